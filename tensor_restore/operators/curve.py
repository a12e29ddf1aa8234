"""A lens blurs light, but a file stores a curve of it. That is sRGB's, unless the file is HDR."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tensor_restore.arrays import Array

# IEC 61966-2-1: a straight toe up to these stored and linear values, and a power law beyond.
_STORED_KNEE = 0.04045
_LINEAR_KNEE = 0.0031308
_TOE_SLOPE = 12.92
_OFFSET = 0.055
_GAMMA = 2.4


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


class TransferCurve(NamedTuple):
    """Both take values from 0 to 1 to others in that range."""

    to_light: Callable[[Array], Array]
    to_stored: Callable[[Array], Array]


# ITU-R BT.2100's constants, by its own names: those of PQ, and those of HLG.
_M1 = 2610 / 16384
_M2 = 2523 / 32
_C1 = 107 / 128
_C2 = 2413 / 128
_C3 = 299 / 16
_A = 0.17883277
_B = 0.28466892
_C = 0.55991073


def _pq_to_light(stored: Array) -> Array:
    root = stored.clip(0, 1) ** (1 / _M2)
    return np.asarray((np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1))


def _pq_to_stored(light: Array) -> Array:
    root = np.maximum(light, 0) ** _M1
    return np.asarray(((_C1 + _C2 * root) / (1 + _C3 * root)) ** _M2)


def _hlg_to_light(stored: Array) -> Array:
    return np.where(stored > 1 / 2, (np.exp((stored - _C) / _A) + _B) / 12, stored**2 / 3)


def _hlg_to_stored(light: Array) -> Array:
    curved = _A * np.log(12 * np.maximum(light, 1 / 12) - _B) + _C
    return np.asarray(np.where(light > 1 / 12, curved, np.sqrt(3 * np.maximum(light, 0))))


HDR_CURVES = {
    "pq": TransferCurve(_pq_to_light, _pq_to_stored),
    "hlg": TransferCurve(_hlg_to_light, _hlg_to_stored),
}
