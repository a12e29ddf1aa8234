"""Restarted global GMRES with Tikhonov regularisation (the paper's Algorithm 2)."""

import numpy as np

from tensor_restore.arrays import norm
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.hybrid import choose
from tensor_restore.solvers.problem import Problem
from tensor_restore.solvers.processes.arnoldi import arnoldi_process
from tensor_restore.solvers.projected import Projected
from tensor_restore.solvers.solution import Curve, Solution, Step, StopReason
from tensor_restore.solvers.subspace import Subspace, linear_combination


def solve_gmres(problem: Problem, settings: Settings) -> Solution:
    """Each cycle minimises ‖A∗X − C‖² + μ‖L∗(X − X₀)‖² over X₀ + 𝒦ₘ(A, C − A∗X₀), with its own μ.

    A fixed μ penalises X itself, not the update: restarts would otherwise undo it.
    """
    if trivial := problem.trivial_solution(settings):
        return trivial
    param, total = settings.chosen_param, norm(problem.c)
    tol = 1e-6 if settings.tol is None else settings.tol
    budget = settings.max_iterations or settings.restart * settings.max_restarts
    x, residual = np.zeros_like(problem.c), problem.c
    history: list[Step] = []
    first_curve: Curve | None = None
    steps, used_mu = 0, 0.0
    reason = None
    while reason is None:
        basis = Subspace(problem.penalty)
        length = min(settings.restart, budget - steps)
        hessenberg = arnoldi_process(problem.operator, residual, length, basis)
        size = hessenberg.shape[1]
        steps += size
        fixed = param and not isinstance(param, str)
        pull = basis.penalty_products(x, size) if fixed else None
        small = Projected(hessenberg, norm(residual), basis.gram(size), pull)
        if param in ("wgcv", "lcurve"):
            # One cycle: a second would find only noise, and these rules would fit it.
            nested = (
                Projected(hessenberg[: n + 1, :n], total, basis.gram(n)) for n in range(1, size + 1)
            )
            choice = choose(param, nested, problem, settings.tol, whole=True)
            x, last = linear_combination(basis.tensors, choice.y), choice.history[-1]
            return Solution(x, last.mu, last.iteration, StopReason.CONVERGED, (last,), choice.curve)
        if param == "gcv":
            curve = small.gcv()
            first_curve, mu = first_curve or curve, curve.chosen
            if history and mu == curve.mu[-1]:
                history.append(Step(steps, mu, history[-1].residual))
                reason = StopReason.NOTHING_LEFT
                break
        elif param == "discrepancy":
            root = small.discrepancy(settings.eta * problem.noise)
            mu, reason = root or 0.0, None if root is None else StopReason.DISCREPANCY
        else:
            mu = float(param or 0)
        update = linear_combination(basis.tensors, small.solve(mu))
        del basis
        x += update
        residual = problem.c - problem.operator.apply(x)
        used_mu = mu
        history.append(Step(steps, mu, norm(residual) / total))
        if reason is not None:
            break
        if history[-1].residual <= tol or (mu > 0 and norm(update) <= tol * norm(x)):
            reason = StopReason.CONVERGED
        elif mu == 0 and hessenberg[-1, -1] == 0:
            reason = StopReason.CONVERGED if history[-1].residual < 1e-12 else StopReason.BREAKDOWN
        elif len(history) == settings.max_restarts:
            reason = StopReason.MAX_RESTARTS
        elif steps == budget:
            reason = StopReason.MAX_ITERATIONS
    return Solution(x, used_mu, steps, reason, tuple(history), first_curve)
