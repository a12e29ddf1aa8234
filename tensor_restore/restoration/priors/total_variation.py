"""Total variation: a scene is smooth between few edges, which its colours share."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import light_per_level
from tensor_restore.restoration.opencv import box_mean, local_peak
from tensor_restore.restoration.priors.prior import Prior, Step

# λ is this share of the noise.
_WEIGHT_PER_NOISE = 0.11
# Above this noise, λ must grow faster to keep flat areas clean.
_HEAVY_NOISE = 0.008
_THRESHOLD = 1 / 30  # λ over ADMM's coupling: slopes below this are smoothed as by Tikhonov.
_KNEE_PER_NOISE = 14  # In a faint picture the threshold falls with the noise.
_COLOUR_COUPLING = 4  # Colour holds less detail than brightness.
_DARKEST_LIGHT = 0.01  # Darker areas still take the ringing of their surroundings.
# A pixel's surroundings are at least this many pixels wide.
_LEAST_SURROUNDINGS = 41
# Their brightest light counts with this share.
_PEAK_SHARE = 0.5


def weight_for(noise: float) -> float:
    return float(_WEIGHT_PER_NOISE * noise * max(1.0, noise / _HEAVY_NOISE) ** 0.5)


def level_worth(light: Array, blur_extent: int) -> Array:
    """What a stored level is worth around each pixel of an (H, W) plane of linear light."""
    reach = max(2 * blur_extent, _LEAST_SURROUNDINGS)
    # A PSF's error follows the brightest things nearby, and would ring in the dark around them.
    around = box_mean(light + _PEAK_SHARE * (local_peak(light, reach // 2) - light), reach)
    return light_per_level(np.maximum(around, _DARKEST_LIGHT))


def total_variation(noise: float, steps: int, worth: Array | float = 1.0) -> Prior:
    """λ·Σ worth·|∇X|. In linear light, noise and detail both scale as `level_worth`."""
    knee = min(_THRESHOLD, _KNEE_PER_NOISE * noise)
    threshold = np.asarray(knee * worth, np.float32)

    def shrunk(slopes: Array, level: float) -> Array:
        length = np.einsum("dchw,dchw->hw", slopes, slopes)
        np.maximum(np.sqrt(length, out=length), threshold, out=length)
        return np.asarray(slopes * (1 - np.divide(threshold, length, out=length)))

    coupling = weight_for(noise) / knee
    step = Step(shrunk, noise, (coupling, *[_COLOUR_COUPLING * coupling] * 2))
    return Prior([step] * steps, on_slopes=True, with_duals=True)
