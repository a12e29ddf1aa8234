"""Keeps a merged burst from being worse than its best shot."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.burst.joint import Solved
from tensor_restore.restoration.opencv import broadly, smoothed
from tensor_restore.restoration.spectrum.tiles import Tiles

# Where the merge is duller than the best shot, on tiles of this side, it is lifted up to this far.
_SIDE = 48
_MOST_LIFT = 3.0
# Between these values of their coherence, a frequency comes to hold the scene, and not just noise.
_COHERENT = 0.35, 0.65
# Between these values of its sharpness, the best shot comes to count as sharp.
_SHARP = 0.6, 0.85
# Then a change may have this many times the power of its noise, over this σ in pixels. Up to twice,
# the result is no worse than the shot, however wrong the guesses are.
_MOST_NOISE = 1.7
_NOISE_OVER = 4
# In this share of the picture the guesses are right, and so the change is the shot's own noise.
_QUIET = 0.25


def safe_changes(own: list[Array], found: Solved) -> list[Array]:
    """What to add to each of the best shot's `own` (H, W) planes."""
    planes = [_as_sharp_as(own[0], found.planes[0]), *found.planes[1:]]
    changes = [new - old for new, old in zip(planes, own, strict=True)]
    share = _believed(changes[0], found.sharpness)
    return [share * one for one in changes]


def _as_sharp_as(own: Array, merged: Array) -> Array:
    """By the least-squares filter between them, which lifts only what they share."""
    tiles = Tiles(own.shape, _SIDE)
    ours, theirs = tiles.spectra(own), tiles.spectra(merged)

    def cross(first: Array, second: Array) -> Array:
        return smoothed((first * second.conj()).real.mean(axis=(0, 1)), 1) + 1e-9

    shared, power = cross(ours, theirs), cross(theirs, theirs)
    coherence = shared**2 / (power * cross(ours, ours))
    lift = ((shared / power).clip(1, _MOST_LIFT) - 1) * np.interp(coherence, _COHERENT, (0, 1))
    return np.asarray(merged + tiles.joined(theirs * lift.astype(np.float32)))


def _believed(change: Array, sharpness: float) -> Array:
    """(H, W), a share of the change. A sharp shot lacks nothing, so only its noise may change."""
    changed = broadly(change**2, _NOISE_OVER)
    noise = float(np.quantile(changed[::4, ::4], _QUIET))
    as_noise = np.minimum(_MOST_NOISE * noise / (changed + 1e-12), 1)
    return np.asarray(1 - np.float32(np.interp(sharpness, _SHARP, (0, 1))) * (1 - as_noise))
