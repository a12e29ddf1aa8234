"""The referee answers once for each cell of a picture."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.opencv import box_mean, resized

CELL = 16  # Pixels.
DETAIL = 9  # Pixels. What a mean over this width takes away is detail.
AROUND = 21  # Pixels. Detail is weighed against that within this width.


def whole_cells(plane: Array) -> Array:
    return plane[: len(plane) // CELL * CELL, : plane.shape[1] // CELL * CELL]


def in_cells(plane: Array) -> Array:
    """The mean of each."""
    return resized(whole_cells(plane), len(plane) // CELL, plane.shape[1] // CELL)


def tone_of(plane: Array) -> Array:
    """Without its detail."""
    return box_mean(box_mean(plane, DETAIL), DETAIL)


def energy_around(squares: Array, floor: float) -> Array:
    mean = box_mean(box_mean(squares, AROUND), AROUND)
    return np.asarray(np.maximum(mean, 0) + np.float32(floor**2))
