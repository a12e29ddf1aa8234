"""What a finished change is like: how large, how fine, and whether it gathers edges."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.analyse.evidence.trial import noise_of
from tensor_restore.restoration.opencv import smoothed

# What a smoothing by this σ in pixels takes away is fine.
_FINE = 1.0
# What a smoothing by this one leaves is coarse.
_COARSE = 3.0
_NO_SHARE = 1e-2  # A share of power below this says nothing more.
# The mean and the spread of each figure's logarithm, over generated pictures.
_USUAL = np.array([1.4, -0.2, -0.8, -0.85, -2.4, -0.13, -0.45])
_SPREAD = np.array([1.0, 0.8, 0.5, 0.5, 0.2, 0.15, 0.2])


def change_figures(seen: Array, change: Array) -> Array:
    """Seven numbers of about unit size, from two (H, W) planes with white at 1."""
    noise, power = noise_of(seen), _power(change)
    shares = [
        power / noise**2,
        power / _power(seen - smoothed(seen, _COARSE)),
        _power(change - smoothed(change, _FINE)) / power,
        _power(smoothed(change, _COARSE)) / power,
    ]
    evenness = _evenness(seen)
    gathering = _evenness((seen + change).clip(0, 1)) / evenness
    logs = np.log10([*np.add(shares, _NO_SHARE), noise, gathering, evenness])
    return np.asarray((logs - _USUAL) / _SPREAD, np.float32)


def _power(plane: Array) -> float:
    return float(np.mean(plane * plane)) + 1e-12


def _evenness(plane: Array) -> float:
    """Of its slopes: 1 if all are alike, and near 0 if they are gathered in a few edges."""
    slopes = cv2.magnitude(*(cv2.Sobel(plane, -1, dx, 1 - dx, ksize=1) for dx in (0, 1)))
    return (float(slopes.mean()) ** 2 + 1e-12) / _power(slopes)
