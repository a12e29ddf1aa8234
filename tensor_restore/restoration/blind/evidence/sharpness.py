"""Whether a picture has sharp edges in every direction. Blur spoils at least one."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.blind.evidence.pyramid import Pyramid
from tensor_restore.restoration.opencv import smoothed

_FINE, _COARSE = 0.6, 1.8  # σ of the two smoothings, in pixels.
_DIRECTIONS, _TILE, _TILES, _CELL = 8, 128, 32, 16
_STEEPEST_CELLS = 12


def edge_sharpness(pyramid: Pyramid) -> tuple[float, float]:
    """How much steeper the steepest slopes are when barely smoothed, in the softest direction.

    And their isotropy: the least steep direction over the steepest.
    """
    plane, mask = pyramid.plane(min(pyramid.lights), 0), pyramid.unobserved(0)
    windows = pyramid.best_windows(0, _TILE, _TILES)
    fine, coarse = (
        np.hstack([_steepest(plane[w], None if mask is None else mask[w], sigma) for w in windows])
        for sigma in (_FINE, _COARSE)
    )
    fine, coarse = (np.sort(cells)[:, -_STEEPEST_CELLS:].mean(axis=1) for cells in (fine, coarse))
    if not coarse.all():  # A blank, or bare stripes: nothing there is blurred.
        return np.inf, 1.0
    return float(np.min(fine / coarse)), float(fine.min() / fine.max())


def _steepest(tile: Array, unobserved: Array | None, sigma: float) -> Array:
    """The largest slope in each cell, for each direction: shape (directions, cells)."""
    smooth = smoothed(tile, sigma)
    down, across = cv2.Scharr(smooth, -1, 0, 1), cv2.Scharr(smooth, -1, 1, 0)
    turns = (np.pi * np.arange(_DIRECTIONS, dtype=np.float32) / _DIRECTIONS)[:, None, None]
    slopes = abs(np.sin(turns) * down + np.cos(turns) * across)
    if unobserved is not None:
        slopes *= cv2.dilate(unobserved.astype(np.uint8), np.ones((5, 5), np.uint8)) == 0
    rows, columns = (size // _CELL for size in tile.shape)
    strips = slopes[:, : rows * _CELL, : columns * _CELL].reshape(_DIRECTIONS, rows, _CELL, -1)
    return np.asarray(strips.max(axis=2).reshape(_DIRECTIONS, -1, _CELL).max(axis=2))
