"""Frames (H, W, C) to and from the planes (C, H, W) that are filtered one at a time."""

import numpy as np
from numpy.typing import DTypeLike

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map

# Brightness, red–blue and green–magenta. Orthonormal, so white noise stays white. The last two
# hold little detail, and take a much heavier weight than the first.
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
_PIXELS_IN_CACHE = 1 << 16


def _strips(height: int, width: int) -> list[slice]:
    rows = max(1, _PIXELS_IN_CACHE // width)
    return [slice(top, top + rows) for top in range(0, height, rows)]


def to_planes(frame: Array, dtype: DTypeLike) -> Array:
    """A new array of planes: opponent channels for RGB, the channels themselves otherwise."""
    height, width, channels = frame.shape
    if channels != 3:
        return np.array(frame.transpose(2, 0, 1), dtype, order="C")
    planes = np.empty((3, height, width), dtype)
    mix = OPPONENT.astype(dtype)

    def convert(rows: slice) -> None:
        pixels = frame[rows].reshape(-1, 3).astype(dtype, copy=False)
        planes[:, rows] = (mix @ pixels.T).reshape(3, -1, width)

    list(threaded_map(convert, _strips(height, width)))
    return planes


def from_planes(planes: Array) -> Array:
    """The inverse of `to_planes`; it may share memory with `planes`."""
    channels, height, width = planes.shape
    if channels != 3:
        return planes.transpose(1, 2, 0)
    frame = np.empty((height, width, 3), planes.dtype)
    mix = OPPONENT.astype(planes.dtype)

    def convert(rows: slice) -> None:
        np.matmul(planes[:, rows].reshape(3, -1).T, mix, out=frame[rows].reshape(-1, 3))

    list(threaded_map(convert, _strips(height, width)))
    return frame


# Brightness is the mean of R, G and B, so that a grey and a colour picture take the same weight.
_TO_OPPONENT = (OPPONENT / 3**0.5).astype(np.float32)
_TO_RGB = (OPPONENT.T * 3**0.5).astype(np.float32)


def opponent(planes: Array) -> Array:
    return np.tensordot(_TO_OPPONENT, planes, 1) if len(planes) == 3 else planes.copy()


def rgb(planes: Array) -> Array:
    return np.tensordot(_TO_RGB, planes, 1) if len(planes) == 3 else planes
