"""Looks at a trial beside its input, and says place by place how far each is from the scene.

It is a small convolutional network, which `make fit` trains on pictures with a truth.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tensor_restore.arrays import Array
from tensor_restore.restoration.blind.trial import Trial
from tensor_restore.restoration.opencv import box_mean, resized

STRIDES = 2, 2, 1, 2, 1, 2, 1, 1  # Of the network's layers.
CELL = 16  # Their product: the network answers once for each cell of this many pixels.
ERROR_FLOOR = 0.01  # Of a cell's energy. Smaller errors all count alike.
_DETAIL, _AROUND, _FAINT = 9, 21, 0.012  # Widths in pixels, and a share of the contrast.


def planes_of(trial: Trial) -> tuple[Array, Array]:
    """The network's input (H, W, 5), which is free of the contrast; and each cell's energy."""
    whole = tuple(slice(size // CELL * CELL) for size in trial.seen.shape)
    contrast = np.ptp(trial.seen) + np.float32(1e-12)
    seen, result, misfit = (
        one[whole] / contrast for one in (trial.seen, trial.result, trial.misfit)
    )
    broad = box_mean(box_mean(seen, _DETAIL), _DETAIL)
    before, after = seen - broad, result - broad
    energy = box_mean(box_mean(before * before + after * after, _AROUND), _AROUND) / 2
    energy = np.maximum(energy, 0) + np.float32(_FAINT**2)
    scale = 1 / np.sqrt(energy)
    misfit = 4 * misfit * scale
    tone = seen - seen.min() - np.float32(0.5)
    planes = before * scale, after * scale, misfit / (1 + abs(misfit) / 3), np.log(scale / 20), tone
    return np.dstack(planes), in_cells(energy) * contrast**2


def in_cells(plane: Array) -> Array:
    rows, columns = (size // CELL for size in plane.shape)
    return resized(plane[: rows * CELL, : columns * CELL], rows, columns)


@functools.cache
def fitted(name: str) -> list[tuple[Array, Array]]:
    """The weights and biases of a network's layers."""
    with (resources.files(__package__) / f"fitted/{name}.npz").open("rb") as file:
        stored = [one.astype(np.float32) for one in np.load(file).values()]
    return list(zip(stored[::2], stored[1::2], strict=True))


def _log_errors(planes: Array) -> Array:
    """Before and after, over each cell's energy: shape (rows, columns, 2)."""
    for index, ((weights, bias), stride) in enumerate(zip(fitted("critic"), STRIDES, strict=True)):
        side, rim = len(weights), (len(weights) - 1) // 2
        padded = np.zeros((len(planes) + 2 * rim, planes.shape[1] + 2 * rim, planes.shape[2]), "f4")
        np.maximum(
            planes,
            0 if index else -np.inf,
            out=padded[rim:, rim:][: len(planes), : planes.shape[1]],
        )
        patches = sliding_window_view(padded, weights.shape[:3])[::stride, ::stride, 0]
        flat = patches.reshape(-1, side * side * padded.shape[2]) @ weights.reshape(-1, len(bias))
        planes = flat.reshape(*patches.shape[:2], -1) + bias
    return planes


def cell_errors(trial: Trial) -> Array:
    """(rows, columns, 3): each cell's energy, and its squared error before and after."""
    planes, energy = planes_of(trial)
    return np.dstack([energy, np.exp(_log_errors(planes)) * energy[..., None]])


@dataclass(frozen=True)
class Review:
    """For each cell: its energy, and the squared error expected `before` and `after`."""

    energy: Array
    before: Array
    after: Array

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> Self:
        cells = [cell_errors(trial).reshape(-1, 3) for trial in trials]
        return cls(*np.vstack(cells).T.astype(np.float64))

    @property
    def gain(self) -> float:
        """In dB."""
        return float(10 * np.log10(self.before.sum() / self.after.sum()))
