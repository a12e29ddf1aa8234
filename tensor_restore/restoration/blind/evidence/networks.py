"""Runs the small networks in `fitted/`, which `make fit` trains on pictures with a truth."""

import functools
from importlib import resources

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tensor_restore.arrays import Array

STRIDES = 2, 2, 1, 2, 1, 2, 1, 1  # Of a convolutional network's layers.
CELL = 16  # Their product: it answers once for each cell of this many pixels.


@functools.cache
def _layers(name: str) -> list[tuple[Array, Array]]:
    with (resources.files(__package__) / f"fitted/{name}.npz").open("rb") as file:
        stored = [one.astype(np.float32) for one in np.load(file).values()]
    return list(zip(stored[::2], stored[1::2], strict=True))


def head(name: str, figures: Array) -> Array:
    """The answers of a network with one hidden layer, to one row of figures or to many."""
    (first, first_bias), (second, second_bias) = _layers(name)
    return np.asarray(np.tanh(figures @ first + first_bias) @ second + second_bias)


def for_each_cell(name: str, planes: Array) -> Array:
    """A convolutional network's answers: from (H, W, C) to (H / `CELL`, W / `CELL`, answers)."""
    for index, ((weights, bias), stride) in enumerate(zip(_layers(name), STRIDES, strict=True)):
        side, rim = len(weights), (len(weights) - 1) // 2
        padded = np.zeros((len(planes) + 2 * rim, planes.shape[1] + 2 * rim, planes.shape[2]), "f4")
        inside = padded[rim:, rim:][: len(planes), : planes.shape[1]]
        np.maximum(planes, 0 if index else -np.inf, out=inside)
        patches = sliding_window_view(padded, weights.shape[:3])[::stride, ::stride, 0]
        flat = patches.reshape(-1, side * side * padded.shape[2]) @ weights.reshape(-1, len(bias))
        planes = flat.reshape(*patches.shape[:2], -1) + bias
    return planes
