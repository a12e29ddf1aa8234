"""The diagonal engine: GMRES or GGKB on a whole clip, at the cost of a single plane.

In a basis where A is diagonal, a global Krylov method sees the data only through
w = √(Σ over channels and frames of |ĉ|²). Solving for w gives a filter for every plane.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from tensor_restore.arrays import Array, Components, squared_magnitude
from tensor_restore.cores import threaded_map
from tensor_restore.operators.base import DiagonalOperator
from tensor_restore.operators.bases import Basis, FactorBasis, FourierBasis, multiplicity
from tensor_restore.operators.gradient import roughness
from tensor_restore.restoration.solve.krylov.merging import Binned, Folded
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.values.sequence import ALWAYS_WHOLE, FrameSequence, Store
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.problem import Problem, trace_probe
from tensor_restore.solvers.solution import Solution

_BIN_ABOVE = 1 << 19
# Coefficients up to this size are kept from the first pass. More would make memory grow with
# the length of a clip.
_KEPT_BYTES = 16 << 20


def precision(sequence: FrameSequence) -> DTypeLike:
    """Of the transforms. Single is far finer than 8 bits; the solver always works in double."""
    return np.float32 if sequence.sample[0][0].dtype == np.uint8 else np.float64


class DiagonalPlan:
    """Reads the clip once and solves; `run` is the second pass."""

    def __init__(
        self,
        sequence: FrameSequence,
        basis: Basis,
        settings: Settings,
        solve: Callable[[Problem], Solution],
        watch: Stopwatch,
    ) -> None:
        self._basis, self._watch, self._dtype = basis, watch, precision(sequence)
        self._threads = sequence.frames_at_once(settings.memory)
        self._kept: list[Components] = []
        size = np.dtype(self._dtype).itemsize * sequence.count * sequence.sample[0][0].size
        keep = sequence.count == 1 or (size <= _KEPT_BYTES and sequence.count < ALWAYS_WHOLE)

        @watch.running()
        def measure(components: Components) -> tuple[Components, Array]:
            planes = self._analyse(components[0])
            kept = tuple(planes) if keep else ()
            return kept, self._energy(kept or planes)

        energy = np.zeros(basis.values.shape)
        for kept, more in threaded_map(measure, watch.during(sequence.frames(), -1), self._threads):
            energy += more
            if kept:
                self._kept.append(kept)
        gain, self.solution = self._solve(energy, sequence, settings, solve)
        kind = np.result_type(self._dtype, 1j) if np.iscomplexobj(gain) else self._dtype
        self._gain = gain.astype(kind, copy=False)

    def _analyse(self, frame: Array) -> Iterator[Array]:
        """A channel at a time, to keep the working memory small."""
        for plane in frame.transpose(2, 0, 1):
            yield self._basis.analyse(np.ascontiguousarray(plane, self._dtype))

    def _energy(self, planes: Iterable[Array]) -> Array:
        energy = np.zeros(self._basis.values.shape, self._dtype)
        for plane in planes:
            energy += squared_magnitude(plane)
        if isinstance(self._basis, FourierBasis):
            energy *= multiplicity(self._basis.shape[1])
        return energy

    def _solve(
        self,
        energy: Array,
        sequence: FrameSequence,
        settings: Settings,
        solve: Callable[[Problem], Solution],
    ) -> tuple[Array, Solution]:
        values, penalty, probe = self._basis.values, None, None
        if settings.chosen_penalty == "gradient":
            assert not isinstance(self._basis, FactorBasis)
            penalty = DiagonalOperator(np.sqrt(roughness(*self._basis.frequencies)))
        if settings.method == "ggkb" and settings.chosen_param == "gcv":
            probe = self._energy(self._analyse(trace_probe(sequence.sample[0][0].shape[:2])))
            probe = probe.astype(np.float64, copy=False)
        merger = None if penalty else _merger(values, energy, settings.engine == "diagonal")
        if merger:
            values, energy = merger.nodes, merger.merge(energy)
            probe = None if probe is None else merger.merge(probe)
        w = np.sqrt(energy).astype(values.dtype, copy=False)
        probe = None if probe is None else np.sqrt(probe).astype(values.dtype, copy=False)
        solution = solve(Problem(DiagonalOperator(values), w, penalty, probe=probe))
        gain = np.divide(solution.x, w, out=np.zeros_like(w), where=w != 0)
        return merger.spread(gain) if merger else gain, replace(solution, x=np.empty(0))

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        @self._watch.running()
        def restore(job: tuple[Components, Components]) -> Components:
            planes = job[1] or self._analyse(job[0][0])
            restored = (store(self._basis.synthesise(plane * self._gain)) for plane in planes)
            return (np.stack(list(restored), axis=2),)

        jobs = ((components, self._kept.pop(0) if self._kept else ()) for components in frames)
        return threaded_map(restore, jobs, self._threads)


def _merger(values: Array, energy: Array, exact: bool) -> Binned | Folded | None:
    if np.iscomplexobj(values) or not energy.any():
        return None
    if not exact and values.size > _BIN_ABOVE:
        return Binned(values, energy)
    square = values.shape[0] == values.shape[1]
    return Folded(values) if square and np.allclose(values, values.T, rtol=0, atol=1e-15) else None
