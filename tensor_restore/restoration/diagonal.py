"""The diagonal engine: GMRES or GGKB on a whole clip, at the cost of a single plane.

In a basis where A is diagonal, a global Krylov method sees the data only through
w = √(Σ over channels and frames of |ĉ|²). Solving for w gives a filter for every plane.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array, Blocks
from tensor_restore.cores import threaded_map
from tensor_restore.operators.base import DiagonalOperator
from tensor_restore.operators.bases import Basis, FactorBasis, FourierBasis, multiplicity
from tensor_restore.operators.gradient import roughness
from tensor_restore.restoration.clip import Clip, Store
from tensor_restore.restoration.filters import squared_magnitude
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings import Settings
from tensor_restore.solvers.problem import Problem, trace_probe
from tensor_restore.solvers.solution import Solution

_MERGE_ABOVE = 1 << 19
_BINS = 1 << 17
# Coefficients up to this size are kept from the first pass. More would make memory grow with
# the length of a clip.
_KEPT_BYTES = 16 << 20


class _Merger:
    """Merges nearly equal eigenvalues, so that a step no longer costs more for a larger frame.

    The filter is a polynomial in λ, and polynomials vary most evenly in arccos λ.
    """

    def __init__(self, values: Array, energy: Array) -> None:
        self._values = values
        angles = np.arccos(values.ravel() / abs(values).max())
        self._bins = (angles * (_BINS / np.pi)).astype(np.int32)
        total = np.bincount(self._bins, energy.ravel())
        self._used = np.flatnonzero(total)[::-1]
        self.nodes = self.merge(energy * values) / total[self._used]

    def merge(self, energy: Array) -> Array:
        return np.bincount(self._bins, energy.ravel())[self._used]

    def spread(self, gain: Array) -> Array:
        """The gain at every eigenvalue, along the slope at its bin's node."""
        slope = np.gradient(gain, self.nodes) if len(gain) > 1 else np.zeros(1)
        lines = np.zeros((2, _BINS + 1))
        lines[:, self._used] = gain - slope * self.nodes, slope
        bins = self._bins.reshape(self._values.shape)
        return np.asarray(lines[0][bins] + lines[1][bins] * self._values)


class DiagonalPlan:
    """Reads the clip once and solves; `run` is the second pass."""

    def __init__(
        self,
        clip: Clip,
        basis: Basis,
        settings: Settings,
        solve: Callable[[Problem], Solution],
        watch: Stopwatch,
    ) -> None:
        self._basis, self._watch = basis, watch
        self._threads = clip.frames_at_once(settings.memory)
        self._kept: list[Array] | None = []
        energy = np.zeros(basis.values.shape)
        frames = watch.during(clip.frames(), -1)
        for coefficients, more in self._map(self._measure, frames):
            energy += more
            if self._kept is not None:
                self._kept.append(coefficients)
                if len(self._kept) > 1 and len(self._kept) * coefficients.nbytes > _KEPT_BYTES:
                    self._kept = None
        self._gain, self.solution = self._solve(energy, clip, settings, solve)

    def _map(
        self, work: Callable[[Blocks], tuple[Array, ...]], frames: Iterable[Blocks]
    ) -> Iterator[tuple[Array, ...]]:
        return threaded_map(self._watch.running()(work), frames, self._threads)

    def _analyse(self, frame: Array) -> Array:
        return self._basis.analyse(np.ascontiguousarray(frame.transpose(2, 0, 1), np.float64))

    def _measure(self, blocks: Blocks) -> tuple[Array, Array]:
        coefficients = self._analyse(blocks[0])
        energy = squared_magnitude(coefficients[0])
        for plane in coefficients[1:]:
            energy += squared_magnitude(plane)
        if isinstance(self._basis, FourierBasis):
            energy *= multiplicity(self._basis.shape[1])
        return coefficients, energy

    def _solve(
        self, energy: Array, clip: Clip, settings: Settings, solve: Callable[[Problem], Solution]
    ) -> tuple[Array, Solution]:
        values, penalty, probe = self._basis.values, None, None
        if settings.chosen_penalty == "gradient":
            assert not isinstance(self._basis, FactorBasis)
            penalty = DiagonalOperator(np.sqrt(roughness(*self._basis.frequencies)))
        if settings.method == "ggkb" and settings.chosen_param == "gcv":
            probe = self._measure((trace_probe(clip.sample[0][0].shape[:2]),))[1]
        merger = None
        mergeable = penalty is None and not np.iscomplexobj(values) and energy.any()
        if mergeable and settings.engine == "auto" and values.size > _MERGE_ABOVE:
            merger = _Merger(values, energy)
            values, energy = merger.nodes, merger.merge(energy)
            probe = None if probe is None else merger.merge(probe)
        w = np.sqrt(energy).astype(values.dtype, copy=False)
        probe = None if probe is None else np.sqrt(probe).astype(values.dtype, copy=False)
        solution = solve(Problem(DiagonalOperator(values), w, penalty, probe=probe))
        gain = np.divide(solution.x, w, out=np.zeros_like(w), where=w != 0)
        return merger.spread(gain) if merger else gain, replace(solution, x=np.empty(0))

    def run(self, frames: Iterable[Blocks], store: Store) -> Iterator[Blocks]:
        kept, self._kept = self._kept, None

        def restore(blocks: Blocks) -> Blocks:
            coefficients = blocks[0] if kept else self._analyse(blocks[0])
            coefficients *= self._gain
            return (store(self._basis.synthesise(coefficients).transpose(1, 2, 0)),)

        if kept:
            frames = ((ready,) for _, ready in zip(frames, kept, strict=True))
        return self._map(restore, frames)
