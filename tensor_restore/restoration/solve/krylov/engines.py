"""The paper's methods on pictures: picks the engine, and the noise level if none is given."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from tensor_restore.arrays import Array, Components, norm
from tensor_restore.cores import blas_threads, thread_count
from tensor_restore.errors import SettingError
from tensor_restore.operators.base import Operator
from tensor_restore.operators.bases import Basis, FactorBasis, fast_basis
from tensor_restore.operators.blur import BlurOperator
from tensor_restore.operators.field import FieldOperator
from tensor_restore.operators.gradient import GradientOperator
from tensor_restore.operators.kernels import is_symmetric, separate
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.solve.krylov.diagonal import DiagonalPlan, precision
from tensor_restore.restoration.spectrum.measured_spectrum import MeasuredSpectrum
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.sequence import FrameSequence, Plan, Store
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.ggkb import solve_ggkb
from tensor_restore.solvers.gmres import solve_gmres
from tensor_restore.solvers.problem import Problem, noise_norm
from tensor_restore.solvers.solution import Solution

# To compare the engines: decomposing a factor takes about this many nanoseconds for each n³.
_DECOMPOSE_NS = 0.3
# A dense product takes this many for each term.
_PRODUCT_NS = 0.08
# A matrix-free one takes this many for each sample, besides 1 for each tap.
_SAMPLE_NS = 10
# A matrix-free solve takes about this many products.
_USUAL_PRODUCTS = 60
# Beyond this many taps, a product goes by the FFT and costs no more.
_TAPS_BEFORE_FFT = 40
# Tensors that a matrix-free solve holds at once; for GMRES, besides its basis.
_GGKB_TENSORS = 24
_PENALISED_TENSORS = 100
_GMRES_TENSORS = 12
# A cycle may take this many products of samples, which is a few minutes' worth.
_CYCLE_BUDGET = 2e11
# Each pair of tensors costs as much as this many more samples.
_CALL_COST = 20_000
# A cycle of this many steps is always allowed.
_USUAL_RESTART = 200


def plan_krylov(
    sequence: FrameSequence,
    kernel: Array,
    settings: Settings,
    diagnostics: Diagnostics,
    watch: Stopwatch,
) -> Plan:
    diagnostics.noise_level = settings.noise_level
    if settings.needs_noise and settings.noise_level is None:
        diagnostics.noise_level = MeasuredSpectrum(sequence, 0, kernel).noise_level()
        settings = replace(settings, noise_level=diagnostics.noise_level)
    basis = _choose_basis(kernel, sequence, settings)
    if basis is None:
        return _MatrixFreePlan(sequence, kernel, settings, diagnostics)
    plan = DiagonalPlan(
        sequence, basis, settings, lambda problem: solve_problem(problem, settings), watch
    )
    record_solution(plan.solution, diagnostics)
    return plan


def tensors_held(settings: Settings) -> int:
    """By a matrix-free solve. GGKB cannot do without its whole basis under a penalty."""
    if settings.method == "gmres":
        return settings.restart + _GMRES_TENSORS
    return _PENALISED_TENSORS if settings.chosen_penalty == "gradient" else _GGKB_TENSORS


def solve_problem(problem: Problem, settings: Settings) -> Solution:
    if settings.method == "gmres":
        _require_feasible_cycle(problem.c.size, settings)
    solver = solve_gmres if settings.method == "gmres" else solve_ggkb
    problem = replace(problem, noise=noise_norm(settings.noise_level or 0, norm(problem.c)))
    solution = solver(problem, settings)
    if settings.strength == 1 or not solution.history:
        return solution
    # GMRES takes its weight from the first cycle: the later ones only tidy up.
    mu = solution.history[0].mu if settings.method == "gmres" else solution.mu
    nudged = replace(settings, param=mu / settings.strength**2, tol=settings.tol or 1e-2)
    return solver(problem, nudged)


def _require_feasible_cycle(unknowns: int, settings: Settings) -> None:
    """A cycle of m steps orthogonalises m²/2 pairs of tensors."""
    steps = min(settings.restart, settings.max_iterations or settings.restart, unknowns)
    most = max(_USUAL_RESTART, int((_CYCLE_BUDGET / (unknowns + _CALL_COST)) ** 0.5))
    if steps > most:
        raise SettingError(
            f"a GMRES cycle of {steps} steps would take very long, as its cost grows with "
            f"their square; "
            f"for this picture keep --restart at or below {most}"
        )


def record_solution(solution: Solution, diagnostics: Diagnostics) -> None:
    diagnostics.mu_per_channel = (solution.mu,)
    diagnostics.iterations, diagnostics.stop_reason = solution.iterations, solution.stop_reason
    diagnostics.history, diagnostics.curve = solution.history, solution.curve


def _choose_basis(kernel: Array, sequence: FrameSequence, settings: Settings) -> Basis | None:
    """The diagonal engine's basis; None if there is none, or if matrix-free is cheaper."""
    varies = isinstance(settings.psf, PsfGrid)
    if varies and settings.engine == "diagonal":
        raise SettingError("a field of PSFs has no diagonal form")
    if varies or settings.engine == "matrix-free":
        return None
    boundary, (height, width, channels) = settings.chosen_boundary, sequence.sample[0][0].shape
    if basis := fast_basis(kernel, (height, width), boundary):
        return basis
    taps = separate(kernel)
    # Singular vectors differ between left and right, which GMRES cannot allow.
    suits = settings.method == "ggkb" or is_symmetric(kernel)
    if taps is None or not suits or settings.chosen_penalty != "identity":
        if settings.engine == "diagonal":
            raise SettingError("this PSF, boundary and penalty have no diagonal form")
        return None
    samples = height * width * channels * sequence.count
    dense = _DECOMPOSE_NS * (height**3 + width**3) + _PRODUCT_NS * samples * (height + width)
    taps_used = min(sum(kernel.shape), _TAPS_BEFORE_FFT)
    iterative = _USUAL_PRODUCTS * samples * (_SAMPLE_NS + taps_used)
    fits = 16 * (height**2 + width**2) <= max(settings.memory, 64 << 20)
    if settings.engine == "diagonal" or (fits and dense < iterative):
        with blas_threads(thread_count() if max(height, width) > 1000 else 1):
            return FactorBasis(taps, (height, width), boundary, precision(sequence))
    return None


class _MatrixFreePlan:
    """Iterates on the frames themselves, as many at a time as `settings.memory` allows."""

    def __init__(
        self, sequence: FrameSequence, kernel: Array, settings: Settings, diagnostics: Diagnostics
    ) -> None:
        first = sequence.sample[0][0]
        self._settings, self._diagnostics = settings, diagnostics
        self._blur: Operator = (
            FieldOperator(settings.psf.kernels, first.shape[:2], settings.chosen_boundary)
            if isinstance(settings.psf, PsfGrid)
            else BlurOperator(kernel, first.shape[:2], settings.chosen_boundary)
        )
        self._penalty = None
        if settings.chosen_penalty == "gradient":
            periodic = settings.chosen_boundary == "periodic"
            self._penalty = GradientOperator(self._blur.input_shape, periodic)
        self._size = max(1, settings.memory // (8 * tensors_held(settings) * first.size))
        diagnostics.engine = "matrix-free"
        self._piloted = False
        if sequence.count > self._size and settings.method == "ggkb":
            # A weight for each group would flicker, so frames from all over the clip choose one.
            start = max(0, (len(sequence.sample) - self._size) // 2)
            pilot = self._solve(sequence.sample[start : start + self._size])
            if pilot.iterations:
                record_solution(pilot, diagnostics)
                self._piloted = True
                self._settings = replace(
                    settings, param=pilot.mu, strength=1, max_iterations=pilot.iterations, tol=0
                )

    def _solve(self, group: list[Components]) -> Solution:
        data = np.stack([components[0] for components in group], axis=2, dtype=np.float64)
        return solve_problem(Problem(self._blur, data, self._penalty), self._settings)

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        diagnostics, remaining, groups = self._diagnostics, iter(frames), 0
        height, width = self._blur.output_shape
        top, left = (np.subtract(self._blur.input_shape, (height, width)) // 2).tolist()
        while group := list(islice(remaining, self._size)):
            solution = self._solve(group)
            groups += 1
            # The diagnostics tell of the first group that failed, or else of the first with data.
            news = not diagnostics.iterations or not solution.stop_reason.met
            if news and diagnostics.stop_reason.met and not self._piloted:
                record_solution(solution, diagnostics)
            for index in range(len(group)):
                yield (store(solution.x[top : top + height, left : left + width, index].copy()),)
        if groups > 1:
            diagnostics.frames_per_group = self._size
            diagnostics.notes.append(
                f"solved in {groups} groups of up to {self._size} frames, to stay under --memory"
            )
