"""A lens blurs light, but a file stores a curve of it. We take that curve to be sRGB's."""

import numpy as np

from tensor_restore.arrays import Array

# IEC 61966-2-1: a straight toe up to these stored and linear values, and a power law beyond.
_STORED_KNEE, _LINEAR_KNEE, _TOE_SLOPE, _OFFSET, _GAMMA = 0.04045, 0.0031308, 12.92, 0.055, 2.4


def to_linear(stored: Array) -> Array:
    """Both have white at 1."""
    curved = ((np.maximum(stored, _STORED_KNEE) + _OFFSET) / (1 + _OFFSET)) ** _GAMMA
    return np.where(stored > _STORED_KNEE, curved, stored / _TOE_SLOPE)


def to_stored(light: Array) -> Array:
    curved = (1 + _OFFSET) * np.maximum(light, _LINEAR_KNEE) ** (1 / _GAMMA) - _OFFSET
    return np.where(light > _LINEAR_KNEE, curved, light * _TOE_SLOPE)


def light_per_level(light: Array) -> Array:
    """d(light)/d(stored): how much light a step of the stored value is worth."""
    return np.asarray(_GAMMA / (1 + _OFFSET) * np.maximum(light, _LINEAR_KNEE) ** (1 - 1 / _GAMMA))
