"""One-dimensional searches over μ, on a logarithmic scale."""

from collections.abc import Callable

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.solvers.solution import Curve

_POINTS_A_DECADE = 5  # The minima of GCV are about a decade wide.


def minimise(name: str, function: Callable[[Array], Array], low: float, high: float) -> Curve:
    """The μ in [low, high] that minimises a vectorised function.

    A grid comes first, because GCV is flat and can have several minima.
    """
    grid = np.geomspace(low, high, int(_POINTS_A_DECADE * np.log10(high / low)) + 3)
    values = function(grid)
    best = int(values.argmin())
    chosen = float(grid[best])
    if 0 < best < len(grid) - 1:
        fine = np.geomspace(grid[best - 1], grid[best + 1], 33)
        near = function(fine)
        best = int(near[1:-1].argmin()) + 1
        left, middle, right = near[best - 1 : best + 2]
        bend = left - 2 * middle + right
        offset = (left - right) / (2 * bend) if bend > 0 else 0.0
        chosen = float(fine[best] * (fine[1] / fine[0]) ** offset)
    return Curve(name, tuple(grid.tolist()), tuple(values.tolist()), chosen)


def crossing(function: Callable[[Array], Array], target: float, low: float, high: float) -> float:
    """The μ in [low, high] at which a rising vectorised function reaches `target`."""

    def excess(log_mu: float) -> float:
        return float(function(np.exp([log_mu]))[0] - target)

    bounds = np.log(low), np.log(high)
    if excess(bounds[0]) >= 0:
        return low
    if excess(bounds[1]) <= 0:
        return high
    return float(np.exp(late.optimize.brentq(excess, *bounds, xtol=1e-14)))
