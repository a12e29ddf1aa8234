"""`--method auto`: one weight per channel for the whole clip, and the cheapest exact filter."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import subsampled
from tensor_restore.restoration.colour import from_planes, to_planes
from tensor_restore.restoration.deconvolution.filters import PlaneFilter, filter_family
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.estimation.measured_spectrum import MeasuredSpectrum
from tensor_restore.restoration.estimation.weight import choose_weight
from tensor_restore.restoration.sequence import FrameSequence, Store
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.cg import Convergence
from tensor_restore.solvers.solution import Step, StopReason

_TINY_FRAME_MU = 0.01


class _ComponentFilters:
    """The filters for one component of every frame."""

    def __init__(
        self, sequence: FrameSequence, index: int, kernel: Array, settings: Settings, guessed: bool
    ) -> None:
        first = sequence.sample[0][index]
        spectrum = MeasuredSpectrum(sequence, index, kernel)
        self.noise_level, self.curve = settings.noise_level, None
        fixed = settings.param is not None and not isinstance(settings.param, str)
        weights = [float(settings.param or 0) if fixed else _TINY_FRAME_MU] * spectrum.channels
        if not fixed and (powers := spectrum.powers(settings.noise_level, guessed)):
            weights, curves = map(
                list, zip(*(choose_weight(p, settings) for p in powers), strict=True)
            )
            self.curve = curves[0]
            if self.noise_level is None:
                self.noise_level = spectrum.noise_level(powers)
        self.too_sharp = spectrum.too_sharp
        self.weights = [mu / settings.strength**2 for mu in weights]
        # Single precision is enough while its rounding, amplified, stays far below the noise.
        exacting = min(self.weights) < 1e-6 or (fixed and first.dtype.itemsize > 4)
        single = not exacting and 1e-10 < spectrum.unit < 1e10
        self._dtype = np.float32 if single else np.float64
        self.engine, make = filter_family(kernel, first.shape[:2], settings, single)
        distinct = list(dict.fromkeys(self.weights))
        made: dict[float, PlaneFilter] = dict(
            zip(distinct, threaded_map(make, distinct), strict=True)
        )
        self._filters = [made[mu] for mu in self.weights]

    def restore(self, component: Array, report: Callable[[Convergence], None]) -> Array:
        planes = to_planes(component, self._dtype)
        for channel, plane in enumerate(planes):
            plane[:], run = self._filters[channel % len(self._filters)].restore(plane)
            report(run)
        return from_planes(planes)


class TikhonovPlan:
    def __init__(
        self,
        sequence: FrameSequence,
        kernel: Array,
        settings: Settings,
        diagnostics: Diagnostics,
        watch: Stopwatch,
    ) -> None:
        self._diagnostics, self._watch = diagnostics, watch
        self._threads = sequence.frames_at_once(settings.memory)
        self._components = [
            _ComponentFilters(
                sequence, index, subsampled(kernel, steps), settings, diagnostics.psf_estimated
            )
            for index, steps in enumerate(sequence.steps)
        ]
        first = self._components[0]
        diagnostics.engine, diagnostics.curve = first.engine, first.curve
        diagnostics.noise_level = first.noise_level
        if first.too_sharp:
            diagnostics.notes.append(
                "the picture has finer detail than this blur would leave; "
                "if the result rings or loses detail, try a smaller PSF"
            )
        diagnostics.mu_per_channel = tuple(
            mu for component in self._components for mu in component.weights
        )

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        @self._watch.running()
        def restore(components: Components) -> tuple[Components, list[Convergence]]:
            runs: list[Convergence] = []
            pairs = zip(self._components, components, strict=True)
            return tuple(
                store(plan.restore(component, runs.append)) for plan, component in pairs
            ), runs

        for components, runs in threaded_map(restore, frames, self._threads):
            for run in runs:
                self._record(run)
            yield components

    def _record(self, run: Convergence) -> None:
        """The diagnostics tell of the plane that took the most steps."""
        diagnostics = self._diagnostics
        if len(run.residuals) > diagnostics.iterations or not run.converged:
            diagnostics.iterations = len(run.residuals)
            diagnostics.stop_reason = (
                StopReason.CONVERGED if run.converged else StopReason.MAX_ITERATIONS
            )
            mu = diagnostics.mu_per_channel[0]
            diagnostics.history = tuple(
                Step(k, mu, size) for k, size in enumerate(run.residuals, 1)
            )
