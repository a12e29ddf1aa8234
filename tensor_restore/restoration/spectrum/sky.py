"""The sky behind the stars."""

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array

# The σ in pixels that a restored star keeps. A finer one could not be sampled, and would ring.
STAR_CORE = 0.7
# The sky's level is read in cells this many times as wide as the blur.
_CELL_PER_EXTENT = 2
_LEAST_CELL = 16
# Stars are clipped from a cell this many times.
_CLIPPING_ROUNDS = 4
# What lies this many times the noise above its level is a star.
_CLIPPED_AT = 2.5


def scatter(values: Array) -> float:
    """The standard deviation of the bulk, from the median deviation."""
    return 1.4826 * float(np.median(abs(values - np.median(values))))


def pixel_noise(plane: Array) -> float:
    """Its standard deviation, from differences that a blurred scene has next to none of."""
    return scatter(np.diff(np.diff(plane[:1024, :1024].astype(np.float32), 2, 0), 2, 1)) / 6


def sky_level(plane: Array, blur_extent: int = 0) -> Array:
    """A smooth (H, W) map of what is left in cells of the picture once their stars are clipped."""
    cell = max(_CELL_PER_EXTENT * blur_extent, _LEAST_CELL)
    counts = [max(1, size // cell) for size in plane.shape]
    rows, columns = (size // count for size, count in zip(plane.shape, counts, strict=True))
    cells = plane[: counts[0] * rows, : counts[1] * columns].reshape(
        counts[0], rows, counts[1], columns
    )
    values = np.sort(cells.swapaxes(1, 2).reshape(*counts, -1).astype(np.float32))
    kept = np.full((*counts, 1), values.shape[2])
    for _ in range(_CLIPPING_ROUNDS):
        # The dark half holds no stars, so it gives the noise.
        low, level = (
            np.take_along_axis(values, (share * kept).astype(int), 2) for share in (0.16, 0.5)
        )
        kept = np.sum(values <= level + _CLIPPED_AT * (level - low), axis=2, keepdims=True)
    levels = late.ndimage.median_filter(level[..., 0], 3, mode="nearest")
    zoom = np.divide(plane.shape, levels.shape)
    return np.asarray(late.ndimage.zoom(levels, zoom, order=1, mode="nearest", grid_mode=True))
