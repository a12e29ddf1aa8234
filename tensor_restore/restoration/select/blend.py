"""Judges finished results place by place, and blends them with the input as the referee says."""

import math
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from scipy import special

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.operators.field import FieldOperator
from tensor_restore.operators.kernels import rescaled, spread, stacked, trimmed
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.model.capture import Capture, brightness
from tensor_restore.restoration.opencv import box_mean, enlarged, reduced, resized
from tensor_restore.restoration.referee.cells import CELL, in_cells
from tensor_restore.restoration.referee.judge import Attempt, Review, gain_of, review
from tensor_restore.restoration.referee.predicted_gain import squashed
from tensor_restore.restoration.restorers.result import Result
from tensor_restore.restoration.select.change import change_figures
from tensor_restore.settings.psf import Psf

# A picture is judged at the size at which its blur is about this wide; but at no more pixels than
# the first number, and at no fewer than the second.
_USUAL_EXTENT, _MOST_PIXELS, _FEWEST_PIXELS = 16, 13e6, 1e5
_NEGLIGIBLE = 0.03  # A weight below this is none, so that what is sharp keeps its very values.
_STILL_SHOWN = 3.5  # Pixels. The referee takes a narrower blur for none.
_STRIP_ROWS = 256
# The usual error of a blurred picture, over its variance; and the share of it that a blend adds.
_USUAL_ERROR = 0.05
_USUAL_HARM = 0.05


@dataclass(frozen=True)
class Blend:
    """`weights` is (results, rows, columns), for cells of `side` pixels; the rest is the input's.

    `shares` says how much of each result's change is made, and `gain` is the judge's, in dB. The
    `figures` for a better prediction are the judge's, the change's, and whether it is print.
    """

    weights: Array
    side: int
    shares: list[float]
    gain: float
    figures: Array

    @classmethod
    def of(cls, frame: Array, capture: Capture, results: list[Result], prior: Array) -> Self:
        """`prior` is a coarse map of the log odds of keeping the input, with no result seen."""
        factor = judging_factor(frame, results)
        attempts = attempts_of(frame, capture, results, factor)
        reviews = list(map(review, attempts))
        odds = [box_mean(one.odds, 3) for one in reviews]
        weights = special.softmax([resized(prior, *odds[0].shape), *odds], axis=0)
        weights = np.maximum(weights - _NEGLIGIBLE, 0)
        weights = (weights / weights.sum(axis=0))[1:]
        # The error of a blend is at most the same blend of the errors.
        before = np.mean([one.before for one in reviews], axis=0)
        after = before * (1 + np.sum(weights * [x.after / x.before - 1 for x in reviews], axis=0))
        changes = [one.result - one.seen for one in attempts]
        stakes = np.sum([in_cells(one**2) for one in changes], axis=0) + 1e-20
        shares = [float(np.average(one, weights=stakes)) for one in weights]
        gain = 10 * math.log10(before.sum() / after.sum())
        judged = _figures(attempts, changes, reviews, shares, before, after)
        made = change_figures(attempts[0].seen, _made(changes, weights.astype(np.float32)))
        figures = np.r_[squashed(gain), judged, made, capture.printed]
        return cls(weights, CELL * factor, shares, gain, figures)

    def applied(self, frame: Array, results: list[Result]) -> Array:
        """It may overwrite the first result's change."""
        first, width = results[0], frame.shape[1]
        precision = np.result_type(frame, np.float32)
        whole = first.change if first.factor == 1 else np.empty(frame.shape, precision)
        for top in range(0, len(frame), _STRIP_ROWS):
            rows = slice(top, min(top + _STRIP_ROWS, len(frame)))
            whole[rows] = frame[rows] + sum(
                enlarged(weight.astype(np.float32), self.side, rows, width, cv2.INTER_LINEAR)
                * enlarged(one.change, one.factor, rows, width, cv2.INTER_CUBIC)
                for weight, one in zip(self.weights, results, strict=True)
            )
        return whole


def _made(changes: list[Array], weights: Array) -> Array:
    """The blend of these (H, W) `changes`, by the weights of their cells."""
    height, width = changes[0].shape
    each = (enlarged(one, CELL, slice(0, height), width, cv2.INTER_LINEAR) for one in weights)
    return np.asarray(sum(w[..., 0] * change for w, change in zip(each, changes, strict=True)))


def _figures(
    attempts: list[Attempt],
    changes: list[Array],
    reviews: list[Review],
    shares: list[float],
    before: Array,
    after: Array,
) -> Array:
    """Eleven numbers of about unit size. `before` and `after` are each cell's errors."""
    each, error = np.zeros((2, 4)), float(before.mean())
    for attempt, found, share, change in zip(attempts, reviews, shares, changes, strict=True):
        size = np.log10(np.mean(change**2) / error + 1e-3)
        each[int(attempt.misfit is None)] = 1, share, squashed(gain_of([found])), size
    # Two restorers that err in different ways seldom agree on a wrong change.
    lengths = math.prod(float(np.linalg.norm(one)) + 1e-9 for one in changes)
    agreement = np.vdot(*changes) / lengths if len(changes) == 2 else 0.0
    harm = np.maximum(after - before, 0).sum() / before.sum() / _USUAL_HARM
    blurriness = np.log10(error / (np.var(attempts[0].seen) + 1e-12) / _USUAL_ERROR)
    return np.array([harm, blurriness, 2 * agreement, *each.ravel()], np.float32)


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
