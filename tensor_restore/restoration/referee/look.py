"""The referee's look at a picture alone: which blur lies in each cell, and in which light?"""

from typing import Literal, NamedTuple

import cv2
import numpy as np
from scipy import special

from tensor_restore.arrays import Array
from tensor_restore.restoration.learned import runtime
from tensor_restore.restoration.referee.cells import energy_around, tone_of, whole_cells

# A cell's classes are: sharp; each σ; each radius; and each length of a path, in each direction.
SIGMAS = np.geomspace(0.6, 4.5, 12)
RADII = np.geomspace(1.3, 11, 16)
LENGTHS = np.geomspace(4, 45, 7)
DIRECTIONS = 6
SIZES = {"gaussian": SIGMAS, "disc": RADII, "path": LENGTHS}
BLURS = {
    "sharp": slice(0, 1),
    "gaussian": slice(1, 13),
    "disc": slice(13, 29),
    "path": slice(29, 71),
}
CLASSES = BLURS["path"].stop
EXTENTS = np.r_[1, 4 * SIGMAS, 2 * RADII, LENGTHS.repeat(DIRECTIONS)]  # Pixels, from end to end.
# Sharp all over; a sharp subject beside softness; and soft by nature.
MEANT = ("sharp", "subject", "natural")
# Out of focus or soft all over; shaken all over; and sharp but for something that moved.
BLURRED = ("round", "shaken", "moved")
KINDS_OF_PICTURE = *MEANT, *BLURRED
_DOUBT = 0.03  # The chance that a cell says nothing true.
# Detail below this share of white is not lifted to the contrast of the rest.
FAINT = 0.008
# The same, for the finest part of the detail.
FAINTEST = 0.002
USUAL_RATIO = 1.5  # The log of the detail over its finest part.
# The referee's own look is the one that its judge reads. The second is deeper, and is slower.
Reader = Literal["referee", "second"]


class Look(NamedTuple):
    """Of the shape (answers, rows, columns), with one row and column for each cell."""

    classes: Array
    odds_of_linear: Array
    context: Array

    @property
    def log_likelihoods(self) -> Array:
        """(rows, columns, `CLASSES`), each over the mean of its cell. None can object by much."""
        chances = special.softmax(np.moveaxis(self.classes, 0, 2), axis=2)
        return np.asarray(np.log(CLASSES * chances + _DOUBT))


def planes_of(plane: Array) -> Array:
    """The network's input (4, H, W), from stored values with white at 1."""
    plane = whole_cells(plane)
    detail, fine = plane - tone_of(plane), plane - cv2.GaussianBlur(plane, (5, 5), 0)
    scale = 1 / np.sqrt(energy_around(detail * detail, FAINT))
    fine_scale = 1 / np.sqrt(energy_around(fine * fine, FAINTEST))
    ratio = np.log(fine_scale / scale) - USUAL_RATIO
    return np.stack([detail * scale, fine * fine_scale, ratio, plane - 0.5])


def look_at(plane: Array, reader: Reader = "referee") -> Look:
    return Look(*runtime.run(f"{reader}_look", planes_of(plane)))


def kinds_of(context: Array, places: Array, reader: Reader) -> dict[str, float]:
    """The chance of each kind, from cells: (cells, C), and (cells, 2) in shares of the frame."""
    (odds,) = runtime.run(f"{reader}_kind", context.T[:, None], places.T[:, None])
    return dict(zip(KINDS_OF_PICTURE, special.softmax(odds).tolist(), strict=True))
