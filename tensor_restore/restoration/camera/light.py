"""A lens blurs light, but a file stores a curve of it. We take that curve to be sRGB's."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.restoration.sequence import FrameSequence, Plan, Store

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


@functools.cache
def _table(white: float, size: int) -> Array:
    return to_linear(np.arange(size, dtype=np.float32) / np.float32(white))


def decoded(values: Array, white: float, linear: bool) -> Array:
    """A file's numbers as float32 with white at 1: as light if `linear`, else as they are."""
    if linear and values.dtype.kind == "u" and values.dtype.itemsize <= 2:
        return np.asarray(_table(white, 256**values.dtype.itemsize)[values])
    scaled = np.asarray(
        np.divide(values, white, dtype=np.result_type(values, np.float32)), np.float32
    )
    return to_linear(scaled) if linear else scaled


def encoded(values: Array, white: float, linear: bool) -> Array:
    """The inverse of `decoded`, before rounding."""
    return np.asarray((to_stored(values) if linear else values) * white)


def _frame_as_light(components: Components, white: float) -> Components:
    return tuple(decoded(component, white, linear=True) for component in components)


def in_linear_light(sequence: FrameSequence) -> FrameSequence:
    return replace(sequence.mapped(lambda frame: _frame_as_light(frame, sequence.white)), white=1.0)


class LinearLightPlan:
    """A plan for the sequence `in_linear_light`, run on stored values."""

    def __init__(self, inner: Plan, white: float) -> None:
        self._inner, self._white = inner, white

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        lights = (_frame_as_light(frame, self._white) for frame in frames)
        return self._inner.run(lights, lambda light: store(encoded(light, self._white, True)))
