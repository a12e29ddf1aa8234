"""The referee's judgement of a result: how far each cell is from the scene, before and after."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.restoration.learned import runtime
from tensor_restore.restoration.referee.cells import (
    CELL,
    energy_around,
    in_cells,
    tone_of,
    whole_cells,
)
from tensor_restore.restoration.referee.look import look_at
from tensor_restore.restoration.tiling import Tile, blended, overlapping_tiles

_FAINT = 0.012  # Of the contrast.
_SOME_LIKELIHOOD = 0.05  # Nats a frequency. Beyond this, it counts by its logarithm.
# A large picture is judged in tiles of this many cells.
_TILE = 44
# They overlap by this many.
_OVERLAP = 3


@dataclass(frozen=True)
class Attempt:
    """(H, W) brightness in stored values, with white at 1.

    `misfit` is what is `seen`, less the `result` blurred again; the restorer's result has none.
    `likelihood` is the spectrum's for the PSF, if it was measured. `context` is the look's.
    """

    seen: Array
    result: Array
    misfit: Array | None
    likelihood: float | None = None
    context: Array | None = None

    @property
    def given(self) -> Array:
        likelihood = np.arcsinh((self.likelihood or 0) / _SOME_LIKELIHOOD)
        return np.array([self.misfit is None, self.likelihood is not None, likelihood])


class Review(NamedTuple):
    """For each cell: the squared error `before` and `after`; and the log `odds` of taking it."""

    before: Array
    after: Array
    odds: Array


def gain_of(reviews: Iterable[Review]) -> float:
    """In dB, over them all."""
    before, after = np.sum([(one.before.sum(), one.after.sum()) for one in reviews], axis=0)
    return float(10 * np.log10(before / after))


def planes_of(attempt: Attempt, window: tuple[slice, ...] = np.s_[:, :]) -> tuple[Array, Array]:
    """The network's input (5, H, W), which is free of the contrast; and each cell's energy."""
    contrast = np.ptp(attempt.seen[window]) + np.float32(1e-12)
    seen, result = (whole_cells(one[window]) / contrast for one in (attempt.seen, attempt.result))
    tone = tone_of(seen)
    before, after = seen - tone, result - tone
    energy = energy_around((before * before + after * after) / 2, _FAINT)
    scale, misfit = 1 / np.sqrt(energy), np.zeros_like(seen)
    if attempt.misfit is not None:
        misfit = 4 / contrast * whole_cells(attempt.misfit[window]) * scale
    planes = before * scale, after * scale, misfit / (1 + abs(misfit) / 3), np.log(scale / 20)
    return np.stack([*planes, seen - seen.min() - np.float32(0.5)]), in_cells(energy) * contrast**2


def review(attempt: Attempt) -> Review:
    cells = tuple(size // CELL for size in attempt.seen.shape)
    tiles = overlapping_tiles(cells, (_TILE, _TILE), (_OVERLAP, _OVERLAP))

    def of_tile(tile: Tile) -> Array:
        window = tuple(slice(CELL * one.start, CELL * one.stop) for one in tile.window)
        known = attempt.context
        context = look_at(attempt.seen[window]).context if known is None else known[:, *tile.window]
        planes, energy = planes_of(attempt, window)
        before, after, odds = runtime.run("referee_judge", planes, context, attempt.given)[0]
        return np.dstack([np.exp(before) * energy, np.exp(after) * energy, odds])

    answers = blended(np.empty((*cells, 3)), tiles, enumerate(threaded_map(of_tile, tiles)))
    return Review(*np.moveaxis(answers, 2, 0))
