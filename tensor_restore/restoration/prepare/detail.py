"""How much fine detail a frame has in each direction: quick enough to follow in every frame."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.spectrum.spectrum import cut_tiles

# Detail is read on tiles of this many pixels.
_TILE = 64
# They hold about this many pixels in all.
_BUDGET = 1 << 16
# Pairs of σ in pixels: the first passes over noise, and the second over the blur.
_FOR_FOCUS = 0.8, 3.0
# Resampling a pan softens each frame a little differently too, but only at a finer scale than this.
FOR_SHAKE = 2.0, 5.0
_RIM = 4


def luma(component: Array) -> Array:
    """The (H, W) brightness of a frame's first component, in its own type."""
    return component[..., component.shape[2] // 2]  # Green stands in for a colour frame's.


def detail(component: Array, scales: tuple[float, float] = _FOR_FOCUS) -> Array:
    """The log of fine slopes' energy over coarse ones', along four directions. Gain cancels out."""
    plane = luma(component)[..., None]
    side = min(_TILE, *plane.shape[:2])
    tiles = cut_tiles(plane, (side, side), _BUDGET)[..., 0].astype(np.float32)
    strip = tiles.reshape(-1, side)
    energies = []
    for sigma in scales:
        smooth = cv2.GaussianBlur(strip, (0, 0), sigma)
        inside = np.s_[:, _RIM:-_RIM, _RIM:-_RIM]
        down, across = (
            cv2.Sobel(smooth, -1, dx, 1 - dx).reshape(tiles.shape)[inside].ravel() for dx in (0, 1)
        )
        straight, mixed = np.array([down @ down, across @ across]), down @ across
        energies.append(np.r_[straight, straight.mean() + mixed, straight.mean() - mixed])
    floor = 1e-6 * float(np.ptp(tiles)) ** 2 * tiles.size + 1e-30
    return np.asarray(np.log((energies[0] + floor) / (energies[1] + floor)))
