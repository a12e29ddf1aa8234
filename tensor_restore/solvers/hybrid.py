"""Weighted GCV and the L-curve, which choose μ afresh as a Krylov space grows."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.solvers.projected import Projected
from tensor_restore.solvers.solution import Curve, Step

_SETTLED_MU = 0.02  # The L-curve's corner has been reached once it moves by less than this share.
_FEWEST_STEPS = 8
_FLAT_GCV = 1e-6  # IR Tools' own tolerance, as a share of the first value.


@dataclass(frozen=True)
class Choice:
    y: Array
    curve: Curve
    history: tuple[Step, ...]
    settled: bool


def choose(rule: str, projections: Iterable[Projected], total: float, tol: float | None) -> Choice:
    """Take `projections` of growing size until the rule has settled. `total` is ‖C‖."""
    history: list[Step] = []
    weights: list[float] = []
    for small in projections:
        if rule == "lcurve":
            curve = small.lcurve()
        else:
            weights.append(small.gcv_weight())
            curve = small.weighted_gcv(float(np.mean(weights)))
        mu, steps = curve.chosen, len(small.singular)
        history.append(Step(steps, mu, float(small.residual(mu)) / total))
        moved = abs(np.log(mu / history[-2].mu)) if len(history) > 1 else np.inf
        settled = steps >= _FEWEST_STEPS and moved < (tol or _SETTLED_MU)
        if settled:
            break
    return Choice(small.solve(mu), curve, tuple(history), settled)
