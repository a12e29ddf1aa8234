"""A photo's finished results, as the judge sees them cell by cell."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.operators.field import FieldOperator
from tensor_restore.operators.kernels import rescaled, spread, stacked, trimmed
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.model.capture import Capture, brightness
from tensor_restore.restoration.opencv import box_mean, reduced, resized
from tensor_restore.restoration.referee.cells import in_cells
from tensor_restore.restoration.referee.judge import Attempt, review
from tensor_restore.restoration.restorers.result import Result
from tensor_restore.settings.psf import Psf

# A picture is judged at the size at which its blur is about this many pixels wide.
_USUAL_EXTENT = 16
# But it is judged at no more pixels than this.
_MOST_PIXELS = 13e6
# And it is reduced to no fewer than this.
_FEWEST_PIXELS = 1e5
_STILL_SHOWN = 3.5  # Pixels. The referee takes a narrower blur for none.
TINY = 1e-7  # A squared error that nobody could see, with white at 1.


@dataclass(frozen=True)
class Judged:
    """There are two ways, the exact one and the restorer's. `ways` says which have a result.

    `seen` is (H, W) brightness with white at 1, reduced by `factor`, and `changes` is (2, H, W).
    The rest is for each cell. `before` is the judge's squared error of the input; `after` and the
    log `odds` of being taken are each way's; `expected` is the restorer's own before and after.
    A way that has no result changes nothing.
    """

    ways: Array
    factor: int
    seen: Array
    changes: Array
    before: Array
    after: Array
    odds: Array
    expected: Array

    @classmethod
    def of(cls, frame: Array, capture: Capture, results: list[Result]) -> Self:
        """Any deconvolution comes first among the `results`."""
        factor = judging_factor(frame, results)
        attempts = attempts_of(frame, capture, results, factor)
        reviews, seen = list(map(review, attempts)), attempts[0].seen
        ways = np.array([results[0].candidate is not None, results[-1].candidate is None])
        before = np.mean([one.before for one in reviews], axis=0)
        changes, after = np.zeros((2, *seen.shape), np.float32), np.array([before, before])
        odds, expected = np.zeros_like(after), after.copy()
        changes[ways] = [one.result - seen for one in attempts]
        after[ways] = [before * one.after / one.before for one in reviews]
        odds[ways] = [box_mean(one.odds, 3) for one in reviews]
        if (errors := results[-1].errors) is not None:
            expected[:] = [in_cells(resized(one, *seen.shape)) for one in cv2.split(errors)]
        return cls(ways, factor, seen, changes, before, after, odds, expected)

    @cached_property
    def squares(self) -> Array:
        """(8, rows, columns): the judge's three errors; the power of each way's change, and of
        their difference; and the two errors that the restorer expects.
        """
        exact, learned = self.changes
        powers = (in_cells(one * one) for one in (exact, learned, exact - learned))
        return np.array([self.before, *self.after, *powers, *self.expected], np.float32)

    def shares(self, weights: Array) -> Array:
        """How much of each way's change these (2, rows, columns) `weights` make."""
        return np.asarray(np.average(weights, (1, 2), self.squares[3] + self.squares[4] + TINY))


def judging_factor(frame: Array, results: list[Result]) -> int:
    """A coarser view shows more of a wide blur to each cell, and costs less."""
    pixels, extent = frame[..., 0].size, max(spread(results[0].psf.kernel(), 0.1))
    wanted = max(min(extent / _USUAL_EXTENT, (pixels / _FEWEST_PIXELS) ** 0.5), 1)
    if pixels > _MOST_PIXELS / 3:  # A large one is rounded up, for speed, while its blur shows.
        wanted = max(wanted + 0.6, min(2, extent / _STILL_SHOWN))
    return max(int(wanted), math.ceil((pixels / _MOST_PIXELS) ** 0.5), *(x.factor for x in results))


def attempts_of(
    frame: Array, capture: Capture, results: list[Result], factor: int
) -> list[Attempt]:
    seen, attempts = reduced(brightness(frame, capture, False), factor), []
    for one in results:
        change = one.change @ np.full(frame.shape[2], 1 / frame.shape[2] / capture.span, "f4")
        change = reduced(change.astype(np.float32), factor / one.factor, seen.shape)
        result = (seen + change).clip(min(seen.min(), 0), max(seen.max(), 1))
        misfit = None
        if exact := one.candidate:
            again = _blurred(to_linear(result) if exact.linear else result, one.psf, factor)
            misfit = seen - (to_stored(again) if exact.linear else again)
            misfit *= change != 0  # Outside a region, the PSF says nothing.
        attempts.append(Attempt(seen, result, misfit, exact.likelihood if exact else None))
    return attempts


def _blurred(plane: Array, psf: Psf, factor: int) -> Array:
    if not isinstance(psf, PsfGrid):
        kernel = rescaled(trimmed(psf.kernel()), 1 / factor)[::-1, ::-1].astype(np.float32)
        return np.asarray(cv2.filter2D(plane, -1, kernel, borderType=cv2.BORDER_REFLECT))
    kernels = stacked([rescaled(one, 1 / factor) for row in psf.kernels for one in row])
    grid = kernels.reshape(-1, psf.columns, *kernels.shape[1:])
    return FieldOperator(grid, plane.shape).apply(plane).astype(np.float32)
