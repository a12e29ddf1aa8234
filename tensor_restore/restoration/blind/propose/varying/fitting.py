"""Fits a few numbers to what the gauge has read in each cell."""

from collections.abc import Callable

import numpy as np

from tensor_restore.arrays import Array

_TRIES, _CLIMBS, _NARROWING = 100, 14, 0.77


def interpolated(logs: Array, sizes: Array, wanted: Array, directions: Array | int = 0) -> Array:
    """`logs` (cells, sizes, directions) at the `wanted` sizes (tries, cells)."""
    place = np.log(np.maximum(wanted, sizes[0]) / sizes[0]) / np.log(sizes[1] / sizes[0])
    place = np.minimum(place, len(sizes) - 1.001)
    below, cell = place.astype(int), np.arange(len(logs))
    lower, upper = logs[cell, below, directions], logs[cell, below + 1, directions]
    return np.asarray(lower + (place - below) * (upper - lower))


def climbed(logs: Callable[[Array], Array], start: Array, stride: float) -> tuple[float, Array]:
    """The likeliest of random steps that grow shorter. `logs` rates each try in each cell."""
    rng, best = np.random.default_rng(0), start
    for climb in range(_CLIMBS):
        steps = stride * _NARROWING**climb * rng.standard_normal((_TRIES, len(start)))
        tries = np.vstack([best, best + steps])
        merits = logs(tries).mean(axis=1)
        best = tries[merits.argmax()]
    return float(merits.max()), best
