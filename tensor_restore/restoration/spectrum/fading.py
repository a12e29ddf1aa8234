"""A film's weights suit its usual frame. One that is fainter or noisier needs heavier ones."""

from collections.abc import Sequence

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.spectrum.sky import scatter
from tensor_restore.restoration.spectrum.spectrum import cut_tiles

_TILE = 64
_SAMPLED_PIXELS = 1 << 15
# A power may change by this factor with no effect. Compression alone does that between frames.
_TOLERATED = 3.0
_SMALLEST_FRAME = 8


def _powers(component: Array) -> tuple[float, float]:
    """The variance of its scene and that of its noise, which is at least the rounding's."""
    side = min(_TILE, *component.shape[:2])
    tiles = cut_tiles(component, (side, side), _SAMPLED_PIXELS).astype(np.float32)
    whole = float(tiles.var(axis=(1, 2)).mean())
    if side < _SMALLEST_FRAME or not whole:
        return whole, 0.0
    noise = (scatter(np.diff(np.diff(tiles, 2, 1), 2, 2)) / 6) ** 2
    noise = max(noise, 1 / 12 if component.dtype.kind != "f" else 1e-6 * whole)
    return max(whole - noise, noise / 100), noise


def usual_powers(frames: Sequence[Array]) -> list[float]:
    """Of the scene and of the noise, in the (H, W, C) frames from which weights were chosen."""
    scenes, noises = np.transpose([_powers(frame) for frame in frames])
    return [float(np.median(scenes)), float(noises.max())]


def excess_of_noise(component: Array, usual: Sequence[float]) -> float:
    """How many times heavier this frame's weights should be. It is 1 for most frames."""
    scene, noise = _powers(component)
    if not (scene and usual[1]):
        return 1.0
    return max(usual[0] / scene / _TOLERATED, 1) * max(noise / usual[1] / _TOLERATED, 1)
