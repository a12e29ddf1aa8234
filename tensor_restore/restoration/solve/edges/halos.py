"""Holds down the rings that a PSF's error draws in the dark around anything bright.

An error of a few per cent of a window's light is more than all the light of the wall beside it.
"""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.opencv import box_mean, local_peak, smoothed

# Light below this share of the brightest nearby is all error.
_DROWNED = 0.05
# Above this share, none of it is.
_CLEAR = 0.15
# Rings outlast the PSF, so "nearby" is this many times as wide.
_REACH_PER_EXTENT = 2
_LEAST_REACH = 41
# What is drowned stays above this share of the darkest light nearby.
_DARKEST = 0.85
# It stays below this many times its own.
_BRIGHTEST = 1.2
_GRAIN = 1.5  # σ in pixels, so that noise does not set the limits.
_BLACK = 1e-3  # Of white, so that light has a logarithm.


def without_halos(result: Array, seen: Array, kernel: Array, extent: int) -> Array:
    """Both are (C, H, W) in linear light, and `extent` is the `kernel`'s."""
    reach = max(_REACH_PER_EXTENT * extent, _LEAST_REACH) | 1
    seen = np.stack([smoothed(plane, _GRAIN) for plane in seen])
    darkest = np.stack([-local_peak(-plane, extent | 1) for plane in seen])
    own = seen.mean(axis=0)
    brightest = box_mean(local_peak(own, reach), reach // 2) + np.float32(1e-6)
    logs = np.log(np.maximum(own, 0) + np.float32(_BLACK))
    along_path = np.exp(cv2.filter2D(logs, -1, kernel.astype(np.float32)))

    def drowned(light: Array) -> Array:
        return np.asarray(np.clip((_CLEAR - light / brightest) / (_CLEAR - _DROWNED), 0, 1))

    result += drowned(darkest.mean(axis=0)) * np.maximum(_DARKEST * darkest - result, 0)
    # A lamp may lie in the dark hollow of its streak. Unlike a ring, it outshines that streak, and
    # its whole path is lit.
    lamp = np.clip(result.max(axis=0) / brightest - 1, 0, 1) * (1 - drowned(along_path))
    result -= drowned(own) * (1 - lamp) * np.maximum(result - _BRIGHTEST * seen, 0)
    return result
