"""Golub–Kahan with Tikhonov regularisation: the paper's Algorithm 4, and other rules for μ."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array, norm
from tensor_restore.cores import machine_memory
from tensor_restore.operators.base import Operator, StackedOperator
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.hybrid import choose
from tensor_restore.solvers.problem import Problem, trace_probe
from tensor_restore.solvers.processes.golub_kahan import GolubKahan
from tensor_restore.solvers.projected import Projected
from tensor_restore.solvers.quadrature import Quadrature
from tensor_restore.solvers.search import minimise
from tensor_restore.solvers.solution import Curve, Solution, Step, StopReason

MAX_ITERATIONS = 1000
_FEWEST_STEPS = 12  # Before this, an estimate may stand still by chance.


def solve_ggkb(problem: Problem, settings: Settings) -> Solution:
    """min ‖A∗X − C‖² + μ‖L∗X‖² over 𝒦_ℓ(AᵀA, Aᵀ∗C), with ℓ and μ from the rule in `settings`."""
    if trivial := problem.trivial_solution(settings):
        return trivial
    param = settings.chosen_param
    if not isinstance(param, str) and problem.penalty is not None:
        return _stacked(problem, settings, float(param or 0))
    process = _start(problem, problem.c, settings)
    if process.advance() is None:  # Aᵀ∗C = 0, so X = 0 is the minimiser.
        return problem.zero(StopReason.CONVERGED)
    if not isinstance(param, str):
        return _fixed(process, settings, float(param or 0))
    if param in ("wgcv", "lcurve"):
        checks = _checkpoints(process, settings, stored=problem.penalty is not None)
        choice = choose(param, (_project(process) for _ in checks), problem, settings.tol)
        done = choice.settled or process.exhausted
        reason = StopReason.CONVERGED if done else StopReason.MAX_ITERATIONS
        x, mu = process.combine(choice.y), choice.curve.chosen
        return Solution(x, mu, process.steps, reason, choice.history, choice.curve)
    if param == "gcv":
        return _gcv_rule(process, problem, settings)[0]
    if problem.penalty is None:
        return _quadrature_rule(process, settings, problem.noise)
    return _penalised_discrepancy(process, settings, problem.noise)


def _start(problem: Problem, c: Array, settings: Settings) -> GolubKahan:
    # A penalty's Gram matrix needs the whole basis, whatever that takes.
    memory = settings.memory / 2 if problem.penalty is None else machine_memory() / 3
    return GolubKahan(problem.operator, c, memory, problem.penalty)


def _project(process: GolubKahan) -> Projected:
    return Projected(process.bidiagonal(), process.sigma[0], process.basis.gram(process.steps))


def _checkpoints(process: GolubKahan, settings: Settings, stored: bool = False) -> Iterator[None]:
    """Advance, pausing at growing intervals: each check costs an SVD."""
    limit = settings.max_iterations or MAX_ITERATIONS

    def can_advance() -> bool:
        return process.steps < limit and not process.exhausted and not (stored and process.full)

    yield
    while can_advance():
        for _ in range(1 + process.steps // 8):
            if can_advance():
                process.advance()
        yield


def _quadrature_rule(process: GolubKahan, settings: Settings, noise: float) -> Solution:
    """Algorithm 4: solve Gauss(μ) = ε², and stop once Gauss–Radau(μ) ≤ η²ε²."""
    total = process.sigma[0]
    noise = max(noise, 1e-12 * total)
    history: list[Step] = []
    mu = None
    reason: StopReason
    while True:
        bounds = Quadrature(process.rho, process.sigma)
        mu = bounds.gauss_root(noise**2, mu)
        upper = bounds.gauss_radau(mu) ** 0.5
        history.append(Step(process.steps, mu, upper / total, noise / total, upper / total))
        # With η = 1 the bounds meet only up to rounding.
        if upper <= max(settings.eta, 1 + 1e-6) * noise:
            reason = StopReason.DISCREPANCY
        elif process.steps >= (settings.max_iterations or MAX_ITERATIONS):
            reason = StopReason.MAX_ITERATIONS
        elif process.advance() is None:
            reason = StopReason.BREAKDOWN
        else:
            continue
        break
    small = _project(process)
    if reason is StopReason.BREAKDOWN and (root := small.discrepancy(settings.eta * noise)):
        mu, reason = root, StopReason.DISCREPANCY  # The space is whole, so its residual is φ.
    return Solution(process.combine(small.solve(mu)), mu, process.steps, reason, tuple(history))


def _fixed(process: GolubKahan, settings: Settings, mu: float) -> Solution:
    """Iterate until an estimate of the relative error in X is below `tol`."""
    tol = 1e-6 if settings.tol is None else settings.tol
    history = []
    reason = StopReason.MAX_ITERATIONS
    for _ in _checkpoints(process, settings):
        small = _project(process)
        y = small.solve(mu)
        history.append(Step(process.steps, mu, float(small.residual(mu)) / process.sigma[0]))
        # The normal equations' residual is ρ_ℓ₊₁·σ_ℓ₊₁·|y_ℓ|, and ρ_ℓ₊₁ ≤ ‖A‖.
        gradient = small.singular[0] * process.sigma[-1] * abs(y[-1])
        if process.exhausted or gradient <= tol * (mu + small.singular[-1] ** 2) * norm(y):
            reason = StopReason.CONVERGED
            break
    return Solution(process.combine(y), mu, process.steps, reason, tuple(history))


def _stacked(problem: Problem, settings: Settings, mu: float) -> Solution:
    """A fixed μ with a penalty is least squares on [A; √μ·L], whose Krylov space holds X_μ."""
    assert problem.penalty is not None
    stack = StackedOperator(problem.operator, problem.penalty, mu**0.5)
    plain = Problem(stack, stack.right_hand_side(problem.c))
    solution = solve_ggkb(plain, replace(settings, param=0.0))
    history = tuple(replace(step, mu=mu) for step in solution.history)
    return replace(solution, mu=mu, history=history)


def _change(y: Array, previous: Array) -> float:
    """‖X − X′‖/‖X‖ for the solutions of two projected problems."""
    return norm(y - np.pad(previous, (0, len(y) - len(previous)))) / (norm(y) or 1.0)


def _penalised_discrepancy(process: GolubKahan, settings: Settings, noise: float) -> Solution:
    """The Gauss rules do not hold under a penalty: fit μ to each projection until X settles."""
    tol = 1e-3 if settings.tol is None else settings.tol
    history: list[Step] = []
    y, reason = np.zeros(0), StopReason.MAX_ITERATIONS
    for _ in _checkpoints(process, settings, stored=True):
        small = _project(process)
        mu = small.discrepancy(settings.eta * noise) or 0.0
        y, previous = small.solve(mu), y
        history.append(Step(process.steps, mu, float(small.residual(mu)) / process.sigma[0]))
        met = mu > 0 or history[-1].residual < 1e-12
        if process.exhausted or (met and _change(y, previous) <= tol):
            reason = StopReason.DISCREPANCY if met else StopReason.BREAKDOWN
            break
    return Solution(process.combine(y), history[-1].mu, process.steps, reason, tuple(history))


def _gcv_rule(process: GolubKahan, problem: Problem, settings: Settings) -> tuple[Solution, float]:
    """μ from GCV on each projection; and ε, from the residual and the share of noise left in it.

    Under ‖X‖², GCV's μ is too small for X, because it judges A∗X. So the run goes on until ε
    settles, and then returns to the first step whose residual is down to ε.
    """
    tol = 1e-3 if settings.tol is None else settings.tol
    signs = trace_probe(problem.operator.output_shape) if problem.probe is None else problem.probe
    probe, total = _start(problem, signs, settings), process.sigma[0]
    steps: list[tuple[Step, Array, Curve]] = []
    noise, y, reason = np.inf, np.zeros(0), StopReason.MAX_ITERATIONS
    for _ in _checkpoints(process, settings, stored=problem.penalty is not None):
        small = _project(process)
        curve, share = _gcv(small, probe, process.steps)
        residual = float(small.residual(curve.chosen))
        (y, noise), before = (small.solve(curve.chosen), residual / share**0.5), (y, noise)
        steps.append((Step(process.steps, curve.chosen, residual / total), y, curve))
        if problem.penalty is None:
            settled = abs(noise - before[1]) <= 5 * tol * noise and process.steps >= _FEWEST_STEPS
        else:
            settled = _change(y, before[0]) <= tol
        if process.exhausted or settled or residual < 1e-12 * total:
            reason = StopReason.CONVERGED
            break
    if problem.penalty is None and reason is StopReason.CONVERGED and not process.exhausted:
        reached = (k for k, (step, _, _) in enumerate(steps, 1) if step.residual * total <= noise)
        steps = steps[: next(reached, len(steps))]
    last, y, curve = steps[-1]
    history = tuple(step for step, _, _ in steps)
    return Solution(process.combine(y), last.mu, last.iteration, reason, history, curve), noise


def _gcv(small: Projected, probe: GolubKahan, steps: int) -> tuple[Curve, float]:
    """GCV of the full problem, ‖A∗X − C‖² / trace(I − A·A_μ†)², and that trace as a share.

    The projected problem's own trace counts ℓ directions and misses all the others, so a second
    process on random signs estimates the true one (Hutchinson's estimator).
    """
    while probe.steps < steps and probe.advance() is not None:
        pass
    trace = _project(probe)

    def share(mu: Array | float) -> Array:
        return trace.unfitted_energy(mu) / probe.sigma[0] ** 2

    curve = minimise("gcv", lambda mu: (small.residual(mu) / share(mu)) ** 2, *small.mu_range)
    return curve, float(share(curve.chosen))


def estimate_noise(operator: Operator, c: Array) -> float:
    """ε = ‖E‖ for any operator, by way of GCV."""
    problem, settings = Problem(operator, c), Settings(method="ggkb", param="gcv")
    process = _start(problem, c, settings) if c.any() else None
    if process is None or process.advance() is None:
        return 0.0
    return _gcv_rule(process, problem, settings)[1]
