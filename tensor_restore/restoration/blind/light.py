"""`--light auto`: was it the light that was blurred, or the stored values?

Undoing a blur in the wrong one overshoots on one side of every edge. That shows as extra energy in
the slopes, and as light below zero.
"""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import separate, spread
from tensor_restore.restoration.blind.pyramid import brightness
from tensor_restore.restoration.blind.trial import clutter_and_energy, quickly_restored
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.model.curve import to_linear
from tensor_restore.restoration.spectrum.spectrum import cut_tiles

_SMALLEST_FRAME, _TILE, _TILE_PER_EXTENT, _TILES = 48, 160, 3, 2
# The log-odds of linear light, from a logistic fit to photos that were blurred both ways.
_PER_ENERGY, _PER_UNDERSHOOT, _EVEN_ODDS = 29.0, 2.4, 0.8
_SLIGHT_UNDERSHOOT = 1e-3  # Of the mean brightness.
_HOLE_PENALTY = 8  # A tile's strength is scaled by this power of its observed share.


def blurred_in_linear_light(frame: Array, capture: Capture, kernel: Array) -> bool:
    # A Gaussian has no zeros to ring at, so it gives no sign. It is also what editors blur with.
    smooth = min(kernel.shape) > 1 and separate(kernel) is not None
    if smooth or min(frame.shape[:2]) < _SMALLEST_FRAME or kernel.size == 1:
        return False
    side = min(max(_TILE, _TILE_PER_EXTENT * max(spread(kernel))), *frame.shape[:2])
    tiles = cut_tiles(frame, (side, side))
    coarse = tiles[:, ::4, ::4, -1].astype(np.float32)
    strength = sum((abs(np.diff(coarse, axis=axis)) ** 3).mean(axis=(1, 2)) for axis in (1, 2))
    if (unobserved := capture.unobserved) is not None:  # What fills a hole was never blurred.
        observed = cut_tiles(~unobserved[..., None], (side, side)).mean(axis=(1, 2, 3))
        strength = strength * observed**_HOLE_PENALTY
    odds = _EVEN_ODDS
    for tile in (best := tiles[np.argsort(strength)[-_TILES:]]):
        stored, linear = (_faults(tile, capture, kernel, linear) for linear in (False, True))
        odds += float((stored - linear) @ [_PER_ENERGY, _PER_UNDERSHOOT]) / len(best)
    return odds > 0


def _faults(tile: Array, capture: Capture, kernel: Array, linear: bool) -> Array:
    """The logs of the result's energy in slopes of light, and of its undershoot."""
    seen = brightness(tile, capture, linear)
    result = quickly_restored(seen, kernel, linear)
    energy = clutter_and_energy(result.clip(0, 2) if linear else to_linear(result))[1]
    undershoot = np.maximum(-result, 0).mean() / (seen.mean() + 1e-12)
    return np.array([energy, np.log(undershoot + _SLIGHT_UNDERSHOOT)])
