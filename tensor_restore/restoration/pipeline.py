"""A whole restoration: find the PSF, plan, and stream the frames through."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from tensor_restore.arrays import Components
from tensor_restore.cores import blas_threads
from tensor_restore.operators.kernels import trimmed
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.deconvolution.refine import RefinedPlan
from tensor_restore.restoration.deconvolution.tikhonov import TikhonovPlan
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.estimation.gaussian_width import estimate_blur
from tensor_restore.restoration.estimation.measured_spectrum import sample_tiles
from tensor_restore.restoration.krylov.engines import plan_krylov
from tensor_restore.restoration.letterbox import LetterboxedPlan, cropped, find_inside
from tensor_restore.restoration.sequence import FrameSequence, Plan, Store, stored_unchanged
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason


class _Unchanged:
    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        return (stored_unchanged(components, store) for components in frames)


class Restoration:
    """Creating one makes every choice, which may read the clip once; `run` reads it again."""

    def __init__(self, sequence: FrameSequence, settings: Settings) -> None:
        self.diagnostics = Diagnostics(settings.psf)
        self._watch = Stopwatch()
        with blas_threads(1), self._watch.running():
            self._plan = self._plan_inside_letterbox(sequence, settings)

    @property
    def solve_time(self) -> float:
        return self._watch.seconds

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        with blas_threads(1):
            yield from self._watch.during(self._plan.run(self._watch.during(frames, -1), store))

    def _plan_inside_letterbox(self, sequence: FrameSequence, settings: Settings) -> Plan:
        # A stated boundary or μ names a problem on the whole frame, as the paper's methods do.
        free = settings.method == "auto" and settings.boundary is None and settings.param is None
        if not free or (windows := find_inside(sequence)) is None:
            return self._make_plan(sequence, settings)
        inside = cropped(sequence, windows)
        height, width = inside.sample[0][0].shape[:2]
        self.diagnostics.notes.append(
            f"the flat bars around the {width}x{height} picture are left as they are "
            "(--boundary open treats them as part of it)"
        )
        return LetterboxedPlan(self._make_plan(inside, settings), windows)

    def _make_plan(self, sequence: FrameSequence, settings: Settings) -> Plan:
        diagnostics = self.diagnostics
        if diagnostics.psf is None:
            diagnostics.psf_estimated = True
            planes = sample_tiles(sequence, 0, 1)[0]
            sigma, radius = estimate_blur(planes[0] if len(planes) == 3 else planes.mean(axis=0))
            if sigma is None:
                diagnostics.stop_reason = StopReason.ALREADY_SHARP
                diagnostics.notes.append(
                    "the picture looks sharp already, so it is left as it is; "
                    "to sharpen it anyway, try --sigma 0.5"
                )
                return _Unchanged()
            diagnostics.psf = Gaussian.of(sigma)
            diagnostics.notes.append(
                f"no PSF was given; estimated a Gaussian blur of sigma {sigma:g}"
            )
            if radius:
                diagnostics.notes.append(
                    f"the blur looks like a lens out of focus; --psf disc:{radius:g} may do better"
                )
            if settings.method == "auto" and settings.param is None:
                # A stated noise level would vouch for a PSF that is only a guess.
                settings = replace(settings, noise_level=None)
        kernel = trimmed(diagnostics.psf.kernel())
        make = TikhonovPlan if settings.method == "auto" else plan_krylov
        plan: Plan = make(sequence, kernel, settings, diagnostics, self._watch)
        return (
            RefinedPlan(plan, sequence, kernel, settings, self._watch) if settings.refine else plan
        )
