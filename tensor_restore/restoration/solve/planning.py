"""Given the PSF: completes the capture, and builds the plan of its route."""

from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.errors import InputError
from tensor_restore.operators.kernels import is_symmetric, spread, subsampled, trimmed
from tensor_restore.progress import no_progress
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.model.field import Uniform, Varying
from tensor_restore.restoration.prepare.describe import has_lamps
from tensor_restore.restoration.priors.total_variation import weight_for
from tensor_restore.restoration.solve.edges.edge_preserving import (
    EdgePreservingPlan,
    EdgePreservingSolver,
)
from tensor_restore.restoration.solve.krylov.engines import plan_krylov
from tensor_restore.restoration.solve.light import LinearLightPlan, in_linear_light
from tensor_restore.restoration.solve.linear.refine import RefinedPlan
from tensor_restore.restoration.solve.linear.tikhonov import TikhonovPlan
from tensor_restore.restoration.solve.route import (
    Route,
    choose_route,
    takes_learned_prior,
)
from tensor_restore.restoration.solve.tensors.plan import TensorPlan
from tensor_restore.restoration.solve.tiled_plan import TiledPlan
from tensor_restore.restoration.spectrum.measured_spectrum import MeasuredSpectrum
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.sequence import FrameSequence, Plan
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason

_ALWAYS_QUICK = 129  # A PSF up to this wide is allowed on any picture.


def plan_solve(
    sequence: FrameSequence,
    capture: Capture,
    settings: Settings,
    diagnostics: Diagnostics,
    watch: Stopwatch,
    found: bool,
) -> Plan:
    """A PSF that was `found` comes with its light, and is never taken to be exact."""
    assert settings.psf is not None
    frame, kernel = sequence.sample[0][0], np.ones((1, 1))
    if not (settings.needs_whole_tensor or capture.scene == "sky"):
        kernel = trimmed(settings.psf.kernel())
        require_fit(kernel, frame.shape[:2])
        if capture.is_still and settings.method == "auto":
            capture = replace(capture, lamps=has_lamps(frame, kernel, capture))
    route = choose_route(capture, settings)
    diagnostics.light = "linear" if capture.in_light else "stored"
    if route is Route.EDGE_PRESERVING:
        diagnostics.learned = takes_learned_prior(capture, settings)
        trusting = diagnostics.learned and settings.refine and not found
        exact = trusting and (settings.noise_level is not None or is_symmetric(kernel))
        capture, diagnostics.noise_level = with_noise(capture, sequence, kernel, settings, exact)
        diagnostics.mu_per_channel = tuple(2 * weight_for(noise) for noise in capture.noise)
        diagnostics.engine, diagnostics.stop_reason = "edge-preserving", StopReason.FIXED_STEPS
        solvers = edge_preserving_solvers(sequence, capture, kernel)
        if isinstance(settings.psf, PsfGrid):
            solvers = [replace(solvers[0], field=Varying(settings.psf, frame.shape[:2]))]
        solvers = [replace(one, learned=diagnostics.learned, trusting=trusting) for one in solvers]
        threads = sequence.frames_at_once(settings.memory // 2)
        progress = sequence.progress if capture.is_still else no_progress
        return EdgePreservingPlan(solvers, threads, watch, progress)
    if isinstance(settings.psf, PsfGrid) and route is not Route.KRYLOV:
        known = replace(settings, light="linear" if capture.in_light else "stored", boundary="open")

        def plan_for(tile: FrameSequence, psf: Psf) -> Plan:
            # As a film's, so that each tile takes the same route.
            own = replace(capture, unobserved=tile.unobserved, is_still=False)
            return plan_solve(tile, own, replace(known, psf=psf), diagnostics, watch, found)

        return TiledPlan(sequence, Varying(settings.psf, frame.shape[:2]), plan_for)
    sequence = in_linear_light(sequence, capture) if capture.in_light else sequence
    plan: Plan
    if route is Route.TENSOR:
        plan = TensorPlan(sequence, settings, diagnostics, capture.scene == "sky")
    elif route is Route.KRYLOV:
        plan = plan_krylov(sequence, kernel, settings, diagnostics, watch)
    else:
        plan = TikhonovPlan(sequence, kernel, settings, diagnostics, watch, found)
    if settings.refine and (route is Route.TENSOR or settings.psf.kind == "field"):
        diagnostics.notes.append("--refine is for ordinary pictures, and has no part in this solve")
    elif settings.refine:
        plan = RefinedPlan(plan, sequence, kernel, settings, watch)
    return LinearLightPlan(plan, capture) if capture.in_light else plan


def with_noise(
    capture: Capture,
    sequence: FrameSequence,
    kernel: Array,
    settings: Settings,
    exact: bool = False,
) -> tuple[Capture, float]:
    """With each component's noise, as the edge-preserving solve weighs it; and the level ν."""
    spectra = [
        MeasuredSpectrum(sequence, index, subsampled(kernel, steps))
        for index, steps in enumerate(sequence.steps)
    ]
    stated, unit = settings.noise_level, capture.span * settings.strength
    noise = tuple(max(spectrum.effective_noise(stated, exact) / unit, 1e-5) for spectrum in spectra)
    return replace(capture, noise=noise), spectra[0].noise_level() if stated is None else stated


def edge_preserving_solvers(
    sequence: FrameSequence, capture: Capture, kernel: Array
) -> list[EdgePreservingSolver]:
    return [
        EdgePreservingSolver(Uniform(subsampled(kernel, steps)), capture, noise)
        for steps, noise in zip(sequence.steps, capture.noise, strict=True)
    ]


def require_fit(kernel: Array, frame: Shape) -> None:
    """A wider blur leaves nothing of the picture, and its solve would take very long to say so."""
    down, across = spread(kernel)
    if np.greater((down, across), np.maximum(2 * np.array(frame) + 1, _ALWAYS_QUICK)).any():
        raise InputError(
            f"the PSF is {across}x{down} pixels, over twice the {frame[1]}x{frame[0]} picture; "
            "its sizes are in pixels"
        )
