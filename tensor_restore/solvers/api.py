"""The solvers as researchers call them, for any tensor equation A ∗_N X = C."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tensor_restore.arrays import Array, norm, real_array
from tensor_restore.errors import InputError
from tensor_restore.operators.base import Operator, require_leading
from tensor_restore.operators.einstein import DenseOperator
from tensor_restore.settings.checks import require_range
from tensor_restore.settings.choices import Rule
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.ggkb import estimate_noise, solve_ggkb
from tensor_restore.solvers.gmres import solve_gmres
from tensor_restore.solvers.problem import Problem, noise_norm
from tensor_restore.solvers.processes.arnoldi import arnoldi_process
from tensor_restore.solvers.processes.golub_kahan import GolubKahan
from tensor_restore.solvers.solution import Solution
from tensor_restore.solvers.subspace import Subspace


def gmres(
    a: Operator | ArrayLike,
    c: ArrayLike,
    *,
    param: Rule | float = "gcv",
    noise_level: float | None = None,
    eta: float = 1.1,
    restart: int = 10,
    max_restarts: int = 10,
    max_iterations: int | None = None,
    tol: float | None = None,
    penalty: Operator | None = None,
) -> Solution:
    """Restarted global GMRES with Tikhonov regularisation (Algorithm 2), for a square A.

    `param` is a rule, or μ in min ‖A∗X − C‖² + μ‖L∗X‖²; 0 solves a well-posed system. L is
    `penalty`, or the identity. `noise_level` is ‖E‖/‖C − E‖, and is estimated if it is needed.
    `tol` (1e-6) is relative to ‖C‖.

    >>> gmres(2 * np.eye(6).reshape(2, 3, 2, 3), np.ones((2, 3)), param=0).x.round(9)
    array([[0.5, 0.5, 0.5],
           [0.5, 0.5, 0.5]])
    """
    settings = Settings(
        method="gmres",
        param=param,
        noise_level=noise_level,
        eta=eta,
        restart=restart,
        max_restarts=max_restarts,
        max_iterations=max_iterations,
        tol=tol,
    )
    return solve_gmres(_problem(*_checked(a, c, square=True), penalty, settings), settings)


def ggkb(
    a: Operator | ArrayLike,
    c: ArrayLike,
    *,
    param: Rule | float = "discrepancy",
    noise_level: float | None = None,
    eta: float = 1.1,
    max_iterations: int | None = None,
    tol: float | None = None,
    penalty: Operator | None = None,
) -> Solution:
    """Global Golub–Kahan with Tikhonov regularisation (Algorithm 4), for any A.

    Arguments are as for `gmres`. `tol` bounds the relative error in X for a fixed μ (1e-6), and
    its change between checks for GCV or a penalty (1e-3). `max_iterations` defaults to 1000.
    """
    settings = Settings(
        method="ggkb",
        param=param,
        noise_level=noise_level,
        eta=eta,
        max_iterations=max_iterations,
        tol=tol,
    )
    return solve_ggkb(_problem(*_checked(a, c), penalty, settings), settings)


def arnoldi(a: Operator | ArrayLike, start: ArrayLike, steps: int) -> tuple[Array, Array]:
    """Global Arnoldi (Algorithm 1): V and H̃ with A∗V[j] = Σᵢ H̃[i, j]·V[i].

    V stacks m + 1 orthonormal tensors along its first axis, and H̃ is (m+1)×m. At a breakdown
    m < `steps`, and V[m] and the last row of H̃ are zero.
    """
    operator, first = _checked(a, start, square=True)
    _require_start(first, steps)
    basis = Subspace()
    hessenberg = arnoldi_process(operator, first, steps, basis)
    return np.stack([*basis.tensors, np.zeros_like(first)][: len(hessenberg)]), hessenberg


def golub_kahan(
    a: Operator | ArrayLike, start: ArrayLike, steps: int
) -> tuple[Array, Array, Array]:
    """Global Golub–Kahan (Algorithm 3): U, V and C̃ with A∗V[j] = Σᵢ C̃[i, j]·U[i].

    U stacks ℓ + 1 tensors, V stacks ℓ, and C̃ is (ℓ+1)×ℓ lower bidiagonal. At a breakdown
    ℓ < `steps`; if σ_ℓ₊₁ = 0 caused it, U[ℓ] is zero.
    """
    operator, first = _checked(a, start)
    _require_start(first, steps)
    process = GolubKahan(operator, first, np.inf)
    left = [process.u]
    while process.steps < steps and process.advance() is not None:
        left.append(process.u if process.sigma[-1] else np.zeros_like(first))
    shape = operator.input_shape + first.shape[len(operator.output_shape) :]
    return np.stack(left), np.reshape(process.basis.tensors, (-1, *shape)), process.bidiagonal()


def _checked(a: Operator | ArrayLike, c: ArrayLike, square: bool = False) -> tuple[Operator, Array]:
    operator = a if isinstance(a, Operator) else DenseOperator(a)
    data = np.ascontiguousarray(real_array(c, "the right-hand side"), np.float64)
    require_leading(data, operator.output_shape)
    if square and operator.input_shape != operator.output_shape:
        raise InputError("Arnoldi and GMRES need a square operator; GGKB takes any")
    return operator, data


def _require_start(start: Array, steps: int) -> None:
    require_range("steps", steps, 1, whole=True)
    if not start.any():
        raise InputError("the starting tensor is zero")


def _problem(operator: Operator, c: Array, penalty: Operator | None, settings: Settings) -> Problem:
    problem = Problem(operator, c, penalty)
    if not settings.needs_noise:
        return problem
    if settings.noise_level is None:
        return replace(problem, noise=estimate_noise(operator, c))
    return replace(problem, noise=noise_norm(settings.noise_level, norm(c)))
