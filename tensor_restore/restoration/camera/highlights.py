"""Clipped highlights: a lamp is many times brighter than the white that records it."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.camera.light import decoded

# Noise and JPEG leave a clipped pixel as low as this share of white.
CLIPPED_FROM = 0.95
# Blurred white can leave the clipped area no faster than this share of the PSF's steepest edge.
_GENTLE_SHARE = 0.6
_NOISY_STEP = 0.08  # Of white. A smaller step may be noise.
_FEWEST_STEEP_PIXELS = 20


def clipped(frame: Array, white: float) -> Array:
    """Floats have no ceiling, unless they stop at white."""
    if frame.dtype.kind == "f" and frame.max() > white:
        return np.zeros(frame.shape, bool)
    least = CLIPPED_FROM * white
    return np.asarray(frame >= (least if frame.dtype.kind == "f" else int(least)))


def has_lamps(frame: Array, kernel: Array, white: float, linear: bool) -> bool:
    """Whether some clipped area of an (H, W, C) frame ends too abruptly to be merely white."""
    if frame.dtype not in (np.uint8, np.uint16) or frame.shape[2] > 3:
        return False
    steepest = 2**0.5 * max(kernel.sum(axis=axis).max() for axis in (0, 1))
    gentle = max(_GENTLE_SHARE * steepest, _NOISY_STEP)
    levels = decoded(np.arange(int(white) + 1, dtype=frame.dtype), white, linear)
    least = int(CLIPPED_FROM * white)
    below = int(np.searchsorted(levels, levels[least] - gentle))
    smooth = cv2.blur(np.ascontiguousarray(frame), (3, 3))
    darkest = cv2.erode(smooth, np.ones((3, 3), np.uint8))
    return int(np.count_nonzero((smooth >= least) & (darkest < below))) >= _FEWEST_STEEP_PIXELS
