"""Weighted GCV and the L-curve, which choose μ afresh as a Krylov space grows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array, norm
from tensor_restore.solvers.problem import Problem
from tensor_restore.solvers.projected import Projected
from tensor_restore.solvers.solution import Curve, Step

_SETTLED_MU = 0.02  # A rule has settled once its μ moves by less than this share.
_FEWEST_STEPS = 8


@dataclass(frozen=True)
class Choice:
    y: Array
    curve: Curve
    history: tuple[Step, ...]
    settled: bool


def choose(
    rule: str,
    projections: Iterable[Projected],
    problem: Problem,
    tol: float | None,
    whole: bool = False,
) -> Choice:
    """Take `projections` of growing size until the rule has settled, or fits down to the noise.

    Both rules need small singular values to tell noise from data. A slight blur has none, and they
    would go on to fit all of it. So no μ is taken whose residual is below ε. With `whole`, every
    projection is used.
    """
    history: list[Step] = []
    weights: list[float] = []
    total = norm(problem.c)
    for small in projections:
        if rule == "lcurve":
            curve = small.lcurve()
        else:
            weights.append(small.gcv_weight())
            curve = small.weighted_gcv(float(np.mean(weights)))
        mu, steps = curve.chosen, len(small.singular)
        moved = abs(np.log(mu / history[-1].mu)) if history else np.inf
        settled = bool(steps >= _FEWEST_STEPS and moved < (tol or _SETTLED_MU))
        if small.residual(mu) <= problem.noise < total:
            mu, settled = small.discrepancy(problem.noise) or mu, True
        history.append(Step(steps, mu, float(small.residual(mu)) / total))
        if settled and not whole:
            break
    return Choice(small.solve(mu), replace(curve, chosen=mu), tuple(history), settled)
