"""A photo's results, mixed with the input cell by cell."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from scipy import special

from tensor_restore.arrays import Array
from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.learned import runtime
from tensor_restore.restoration.opencv import enlarged
from tensor_restore.restoration.referee.cells import CELL
from tensor_restore.restoration.restorers.result import Result
from tensor_restore.restoration.select.figures import (
    blend_figures,
    blurred_cells,
    cell_figures,
    photo_figures,
)
from tensor_restore.restoration.select.judged import Judged

_NEGLIGIBLE = 0.03  # A weight below this is none, so that what is sharp keeps its very values.
# Where the look sees no blur, the log odds of the input rise by this much. The restorer can take a
# sharp highlight for a lamp's streak, and be sure of it.
_SEEN_SHARP = 8.0
_STRIP_ROWS = 256


@dataclass(frozen=True)
class Blend:
    """`weights` is (2, rows, columns), with each way's share of a cell. The input has the rest."""

    judged: Judged
    weights: Array
    of_photo: Array

    @classmethod
    def of(cls, photo: Photo, results: list[Result]) -> Self:
        """A small network gives the odds of each. With `--force`, the input has none."""
        judged = Judged.of(photo.scene.frame, photo.scene.capture, results)
        blurred, of_photo = blurred_cells(photo, judged), photo_figures(photo)
        (odds,) = runtime.run("blend_weights", cell_figures(judged, blurred, of_photo))
        odds[0] += -np.inf if photo.scene.settings.force else _SEEN_SHARP * (1 - blurred)
        weights = np.maximum(special.softmax(odds, axis=0) - _NEGLIGIBLE, 0)
        return cls(judged, np.asarray(weights / weights.sum(axis=0), np.float32)[1:], of_photo)

    @property
    def figures(self) -> Array:
        """What its gain is predicted from."""
        return blend_figures(self.judged, self.weights, self.of_photo)

    def applied(self, frame: Array, results: list[Result]) -> Array:
        """It may overwrite the first result's change."""
        weights, side = self.weights[self.judged.ways], CELL * self.judged.factor
        first, width = results[0], frame.shape[1]
        precision = np.result_type(frame, np.float32)
        whole = first.change if first.factor == 1 else np.empty(frame.shape, precision)
        for top in range(0, len(frame), _STRIP_ROWS):
            rows = slice(top, min(top + _STRIP_ROWS, len(frame)))
            whole[rows] = frame[rows] + sum(
                enlarged(weight, side, rows, width, cv2.INTER_LINEAR)
                * enlarged(one.change, one.factor, rows, width, cv2.INTER_CUBIC)
                for weight, one in zip(weights, results, strict=True)
            )
        return whole
