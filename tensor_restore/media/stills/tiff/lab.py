"""CIE L*a*b* under D50, to and from sRGB. What sRGB lacks lies beyond 0 or 1, and survives."""

from typing import Any

import numpy as np

from tensor_restore.arrays import Array, cast
from tensor_restore.operators.curve import to_linear, to_stored

LAB = CIELAB, ICCLAB = 8, 9
# The primaries of sRGB's ICC profile. Each row is divided by its sum, which is the white's.
_TO_XYZ = np.array([[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7141]])
_TO_XYZ /= _TO_XYZ.sum(axis=1, keepdims=True)
_TO_LAB = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]])
_BLACK = (16, 0, 0)
_KNEE = 6 / 29


def _units(dtype: np.dtype[Any]) -> Array:
    top = np.iinfo(dtype).max
    return np.array([top / 100, (top + 1) / 256, (top + 1) / 256])


def to_rgb(pixels: Array, photometric: int) -> Array:
    """From a TIFF's (H, W, 3) integers, to float32."""
    stored, half = pixels.astype(np.float32), (np.iinfo(pixels.dtype).max + 1) / 2
    signed = pixels[..., 1:].view(f"i{pixels.itemsize}")
    stored[..., 1:] = signed if photometric == CIELAB else stored[..., 1:] - half
    roots = np.float32((stored / _units(pixels.dtype) + _BLACK) @ np.linalg.inv(_TO_LAB).T)
    xyz = np.where(roots > _KNEE, roots**3, 3 * _KNEE**2 * (roots - 4 / 29))
    light = (xyz @ np.linalg.inv(_TO_XYZ).T).astype(np.float32)
    return np.asarray(np.sign(light) * to_stored(abs(light)))


def from_rgb(rgb: Array, dtype: np.dtype[Any]) -> Array:
    """As `CIELAB` holds them in this unsigned type."""
    xyz = (np.sign(rgb) * to_linear(abs(rgb))) @ _TO_XYZ.T
    roots = np.where(xyz > _KNEE**3, np.cbrt(xyz), xyz / (3 * _KNEE**2) + 4 / 29)
    stored = (roots @ _TO_LAB.T - _BLACK) * _units(dtype)
    colours = cast(stored[..., 1:].copy(), np.dtype(f"i{dtype.itemsize}")).view(dtype)
    return np.dstack([cast(stored[..., :1].copy(), dtype), colours])
