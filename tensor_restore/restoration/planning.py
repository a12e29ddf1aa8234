"""Given the PSF: in which light, and with which solver?"""

import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.errors import InputError
from tensor_restore.operators.kernels import spread, trimmed
from tensor_restore.restoration.camera.light import LinearLightPlan, in_linear_light
from tensor_restore.restoration.deconvolution.refine import RefinedPlan
from tensor_restore.restoration.deconvolution.tikhonov import TikhonovPlan
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.sequence import FrameSequence, Plan
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings

_ALWAYS_QUICK = 129  # A PSF up to this wide is allowed on any picture.


def plan_solve(
    sequence: FrameSequence,
    settings: Settings,
    diagnostics: Diagnostics,
    watch: Stopwatch,
    stars: bool = False,
) -> Plan:
    assert settings.psf is not None
    if needs_whole_tensor(settings) or stars:
        from tensor_restore.restoration.tensors.plan import TensorPlan

        if settings.refine:
            diagnostics.notes.append(
                "--refine is for ordinary pictures, and has no part in this solve"
            )
        if settings.light != "linear":
            return TensorPlan(sequence, settings, diagnostics, stars)
        diagnostics.light = "linear"
        return LinearLightPlan(
            TensorPlan(in_linear_light(sequence), settings, diagnostics), sequence.white
        )
    kernel = trimmed(settings.psf.kernel())
    _require_fit(kernel, sequence.sample[0][0].shape[:2])
    linear = _is_linear(sequence, kernel, settings, diagnostics)
    diagnostics.light = "linear" if linear else "stored"
    if _needs_edges_kept(sequence, kernel, settings, diagnostics):
        from tensor_restore.restoration.deconvolution.edge_preserving import EdgePreservingPlan

        return EdgePreservingPlan(sequence, kernel, settings, diagnostics, watch)
    if not linear:
        return _linear_solve(sequence, kernel, settings, diagnostics, watch)
    plan = _linear_solve(in_linear_light(sequence), kernel, settings, diagnostics, watch)
    return LinearLightPlan(plan, sequence.white)


def needs_whole_tensor(settings: Settings) -> bool:
    """Whether the problem reaches across planes or channels, or is not a linear one."""
    psf = settings.psf
    across = psf is not None and (psf.is_volume or psf.kind == "channels")
    bounded = settings.noise == "poisson" or settings.non_negative
    return across or bounded or settings.channel_mix is not None


def _require_fit(kernel: Array, frame: Shape) -> None:
    """A wider blur leaves nothing of the picture, and its solve would take very long to say so."""
    down, across = spread(kernel)
    if np.greater((down, across), np.maximum(2 * np.array(frame) + 1, _ALWAYS_QUICK)).any():
        raise InputError(
            f"the PSF is {across}x{down} pixels, over twice the {frame[1]}x{frame[0]} picture; "
            "its sizes are in pixels"
        )


def _is_linear(
    sequence: FrameSequence, kernel: Array, settings: Settings, diagnostics: Diagnostics
) -> bool:
    if settings.light != "auto" or settings.method != "auto" or not sequence.is_photo:
        return settings.light == "linear"
    from tensor_restore.restoration.finding.light import blurred_in_linear_light

    return blurred_in_linear_light(
        sequence.sample[0][0], sequence.white, kernel, sequence.unobserved
    )


def _needs_edges_kept(
    sequence: FrameSequence, kernel: Array, settings: Settings, diagnostics: Diagnostics
) -> bool:
    """Where one filter would ring: a guessed PSF with zeros, holes, or clipped lamps."""
    stated = settings.param is not None or settings.penalty is not None
    if settings.method != "auto" or stated or settings.chosen_boundary != "open":
        return False
    assert settings.psf is not None
    linear = diagnostics.light == "linear"
    if diagnostics.psf_estimated and settings.psf.kind != "gaussian":
        return True
    if settings.refine and linear:
        return True
    if sequence.count > 1:
        return False
    from tensor_restore.restoration.camera.highlights import has_lamps

    # Its weights are for pictures. Measurements may have any range, so their holes are filled.
    picture = sequence.is_photo or sequence.white in (1, 255)
    holes = picture and sequence.unobserved is not None
    return holes or has_lamps(sequence.sample[0][0], kernel, sequence.white, linear)


def _linear_solve(
    sequence: FrameSequence,
    kernel: Array,
    settings: Settings,
    diagnostics: Diagnostics,
    watch: Stopwatch,
) -> Plan:
    plan: Plan
    if settings.method == "auto":
        plan = TikhonovPlan(sequence, kernel, settings, diagnostics, watch)
    else:
        from tensor_restore.restoration.krylov.engines import plan_krylov

        plan = plan_krylov(sequence, kernel, settings, diagnostics, watch)
    return RefinedPlan(plan, sequence, kernel, settings, watch) if settings.refine else plan
