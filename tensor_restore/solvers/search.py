"""One-dimensional searches over μ, on a logarithmic scale."""

from collections.abc import Callable

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.solvers.solution import Curve


def minimise(name: str, function: Callable[[Array], Array], low: float, high: float) -> Curve:
    """The μ in [low, high] that minimises a vectorised function.

    A grid comes first, because GCV is flat and can have several minima.
    """
    grid = np.geomspace(low, high, int(5 * np.log10(high / low)) + 3)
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
    for _ in range(9):
        grid = np.geomspace(low, high, 65)
        index = int(np.clip(np.searchsorted(function(grid), target), 1, 64))
        low, high = grid[index - 1], grid[index]
    return float(low)
