"""`--method auto`: one weight per channel for the whole clip, and the cheapest exact filter."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array, Components, Shape
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import subsampled
from tensor_restore.restoration.model.colour import from_planes, to_planes
from tensor_restore.restoration.solve.linear.filters import PlaneFilter, filter_family
from tensor_restore.restoration.spectrum.fading import excess_of_noise, usual_powers
from tensor_restore.restoration.spectrum.measured_spectrum import MeasuredSpectrum
from tensor_restore.restoration.spectrum.weight import choose_weight
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.sequence import FrameSequence, Store
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.linear.cg import Convergence
from tensor_restore.solvers.solution import Curve, Step, StopReason

_TINY_FRAME_MU = 0.01
# A faint frame's weights rise by this factor at a time, up to so many times.
_WEIGHT_STEP = 6
_MOST_STEPS = 5
_KEPT_FILTERS = 2


@dataclass(frozen=True)
class Weighing:
    """One component's μ for each channel, how it was chosen, and whether float32 will do."""

    weights: list[float]
    curve: Curve | None
    noise_level: float | None
    too_sharp: bool
    single: bool


def weigh_component(
    sequence: FrameSequence, index: int, kernel: Array, settings: Settings, found: bool
) -> Weighing:
    spectrum = MeasuredSpectrum(sequence, index, kernel)
    noise_level, curve = settings.noise_level, None
    fixed = settings.param is not None and not isinstance(settings.param, str)
    weights = [float(settings.param or 0) if fixed else _TINY_FRAME_MU] * spectrum.channels
    if not fixed and (powers := spectrum.powers(settings.noise_level, found)):
        chosen = [choose_weight(one, settings) for one in powers]
        weights, curve = [mu for mu, _ in chosen], chosen[0][1]
        noise_level = spectrum.noise_level(powers) if noise_level is None else noise_level
    weights = [mu / settings.strength**2 for mu in weights]
    # Single precision is enough while its rounding, amplified, stays far below the noise.
    exacting = min(weights) < 1e-6 or (fixed and sequence.sample[0][index].dtype.itemsize > 4)
    single = not exacting and 1e-10 < spectrum.unit < 1e10
    return Weighing(weights, curve, noise_level, spectrum.too_sharp, single)


class ComponentFilters:
    """The filters for one component of every frame."""

    def __init__(
        self, kernel: Array, frame: Shape, settings: Settings, weights: list[float], single: bool
    ) -> None:
        self._dtype = np.float32 if single else np.float64
        self.engine, make = filter_family(kernel, frame, settings, single)
        distinct = list(dict.fromkeys(weights))
        made: dict[float, PlaneFilter] = dict(
            zip(distinct, threaded_map(make, distinct), strict=True)
        )
        self._filters = [made[mu] for mu in weights]

    def restore(self, component: Array) -> tuple[Array, list[Convergence]]:
        if component.shape[2] == 1:  # Most of a video is, and it needs no copy of its own.
            plane, run = self._filters[0].restore(component[..., 0], self._dtype)
            return plane[..., None], [run]
        planes, runs = to_planes(component, self._dtype), []
        for channel, plane in enumerate(planes):
            plane[:], run = self._filters[channel % len(self._filters)].restore(plane, self._dtype)
            runs.append(run)
        return from_planes(planes), runs


class FadingFilters:
    """Filters that follow each frame's noise, given the `usual` powers of scene and noise.

    A frame between two weights takes a blend of both results, so that nothing jumps.
    """

    def __init__(
        self,
        make: Callable[[list[float]], ComponentFilters],
        weights: list[float],
        usual: list[float],
    ) -> None:
        self._usual, self._make, self._weights = usual, make, weights
        self._plain = make(weights)
        self._heavier = functools.lru_cache(_KEPT_FILTERS)(self._made)
        self.engine = self._plain.engine

    def _made(self, step: int) -> ComponentFilters:
        return self._make([mu * _WEIGHT_STEP**step for mu in self._weights])

    def restore(self, component: Array) -> tuple[Array, list[Convergence]]:
        excess = excess_of_noise(component, self._usual) if self._usual else 1.0
        step, rest = divmod(min(math.log(excess, _WEIGHT_STEP), _MOST_STEPS), 1)
        result, runs = (self._heavier(int(step)) if step else self._plain).restore(component)
        if rest:
            result += rest * (self._heavier(int(step) + 1).restore(component)[0] - result)
        return result, runs


class TikhonovPlan:
    def __init__(
        self,
        sequence: FrameSequence,
        kernel: Array,
        settings: Settings,
        diagnostics: Diagnostics,
        watch: Stopwatch,
        found: bool,
    ) -> None:
        self._diagnostics, self._watch = diagnostics, watch
        self._threads = sequence.frames_at_once(settings.memory)

        def prepare(index: int) -> tuple[Weighing, FadingFilters]:
            own, frame = (
                subsampled(kernel, sequence.steps[index]),
                sequence.sample[0][index].shape[:2],
            )
            one = weigh_component(sequence, index, own, settings, found)
            follows = sequence.is_film and sequence.count > 1 and settings.param is None
            usual = usual_powers([x[index] for x in sequence.sample]) if follows else []
            make = functools.partial(ComponentFilters, own, frame, settings, single=one.single)
            return one, FadingFilters(make, one.weights, usual)

        count = len(sequence.steps)
        weighings, self._components = zip(*threaded_map(prepare, range(count), count), strict=True)
        first = weighings[0]
        diagnostics.engine, diagnostics.curve = self._components[0].engine, first.curve
        diagnostics.noise_level = first.noise_level
        if first.too_sharp:
            diagnostics.notes.append(
                "the picture has finer detail than this blur would leave; "
                "if the result rings or loses detail, try a smaller PSF"
            )
        diagnostics.mu_per_channel = tuple(mu for one in weighings for mu in one.weights)

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        @self._watch.running()
        def restore(components: Components) -> tuple[Components, list[Convergence]]:
            pairs = zip(self._components, components, strict=True)
            results = [filters.restore(component) for filters, component in pairs]
            return tuple(store(values) for values, _ in results), [
                run for _, runs in results for run in runs
            ]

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
