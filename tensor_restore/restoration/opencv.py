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


def reduced(values: Array, factor: float, shape: tuple[int, ...] | None = None) -> Array:
    """The means of squares of `factor` pixels, from the top left. The last may be incomplete."""
    height, width = shape or (-(-size // int(factor)) for size in values.shape[:2])
    if factor == 1:
        return values
    sizes = zip((height, width), values.shape, strict=False)
    down, across = (max(round(size * factor) - given, 0) for size, given in sizes)
    whole = cv2.copyMakeBorder(values, 0, down, 0, across, cv2.BORDER_REPLICATE)
    whole = whole[: round(height * factor), : round(width * factor)]
    return resized(whole, height, width).reshape(height, width, *values.shape[2:])


def enlarged(values: Array, factor: int, rows: slice, width: int, how: int) -> Array:
    """These `rows` of what was `reduced` by `factor`, at its own size again, as (h, w, C)."""
    if factor == 1:
        return np.atleast_3d(values[rows])
    shift = np.array([[0.5], [rows.start + 0.5]]) / factor - 0.5
    size, how = (width, rows.stop - rows.start), how | cv2.WARP_INVERSE_MAP
    pose = np.hstack([np.eye(2) / factor, shift])
    return np.atleast_3d(cv2.warpAffine(values, pose, size, None, how, cv2.BORDER_REPLICATE))


def broadly(values: Array, sigma: float) -> Array:
    """Nearly `smoothed`, in a time that does not grow with σ."""
    side = round(2.4 * sigma) | 1
    return box_mean(box_mean(values, side), side)
