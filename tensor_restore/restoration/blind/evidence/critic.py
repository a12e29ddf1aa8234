"""Looks at a trial beside its input, and says place by place how far each is from the scene."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.blind.evidence.networks import CELL, for_each_cell
from tensor_restore.restoration.blind.evidence.trial import Trial
from tensor_restore.restoration.opencv import box_mean, resized

ERROR_FLOOR = 0.01  # Of a cell's energy. Smaller errors all count alike.
_DETAIL, _AROUND, _FAINT = 9, 21, 0.012  # Widths in pixels, and a share of the contrast.
_SHARES = 0.03, 0.15, 0.5  # Of the cells, by their energy, from the least value up.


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


def cell_errors(trial: Trial) -> Array:
    """(rows, columns, 3): each cell's energy, and its squared error before and after."""
    planes, energy = planes_of(trial)
    return np.dstack([energy, np.exp(for_each_cell("critic", planes)) * energy[..., None]])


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

    def quantiles(self, values: Array) -> Array:
        """Low ones, of a value for each cell. Strong edges count for more."""
        order = np.argsort(values)
        weights = np.cumsum(np.sqrt(self.energy[order]))
        return np.interp(_SHARES, weights / weights[-1], values[order])
