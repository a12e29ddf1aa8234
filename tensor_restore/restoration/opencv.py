"""OpenCV, for its quick filters, warps and optical flow."""

import cv2
import numpy as np

from tensor_restore.arrays import Array

# Our own threads divide the work. Its pool would fight them, and a batch's other workers.
cv2.setNumThreads(1)


def smoothed(plane: Array, sigma: float) -> Array:
    return np.asarray(cv2.GaussianBlur(plane, (0, 0), sigma))


def box_mean(plane: Array, size: int) -> Array:
    return np.asarray(cv2.blur(plane, (size, size)))


def local_range(plane: Array, size: int) -> Array:
    """The largest value less the least, in a square around each pixel."""
    return np.asarray(cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, np.ones((size, size), np.uint8)))


def local_peak(plane: Array, size: int) -> Array:
    return np.asarray(cv2.dilate(plane, np.ones((size, size), np.uint8)))


def grown(mask: Array, reach: int) -> Array:
    square = np.ones((2 * reach + 1, 2 * reach + 1), np.uint8)
    return np.asarray(cv2.dilate(mask.astype(np.uint8), square) > 0)


def resized(plane: Array, height: int, width: int) -> Array:
    """Averaged over each new pixel if it shrinks, and interpolated if it grows."""
    how = cv2.INTER_AREA if width < plane.shape[1] else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(plane, (width, height), interpolation=how))
