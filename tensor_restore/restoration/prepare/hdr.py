"""HDR film and photos: their light is coded again under sRGB's curve, which all else expects."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.operators.curve import HDR_CURVES, to_linear, to_stored
from tensor_restore.restoration.opencv import local_peak
from tensor_restore.restoration.values.sequence import Around, FrameSequence, Plan, Store

# This quantile of the light becomes white. Brighter highlights lie above it, unclipped.
_WHITE_QUANTILE = 0.995
# These curves are far steeper near black than sRGB's, so a small error there would show. A result
# keeps this share of the least light within a square of this many pixels.
_DARKEST = 0.5
_NEARBY = 9


@dataclass(frozen=True)
class Recoding:
    """`white` is the file's largest value, and `light` is what the recoded value 1 stands for."""

    curve: str
    white: float
    light: float

    @classmethod
    def of(cls, sequence: FrameSequence) -> "Recoding":
        values = [frame[0][::4, ::4] for frame in sequence.sample]
        bright = np.quantile(values, _WHITE_QUANTILE, keepdims=True) / sequence.white
        light = HDR_CURVES[sequence.transfer_curve].to_light(bright).item()
        return cls(sequence.transfer_curve, sequence.white, max(light, 1e-6))

    def _light_of(self, values: Array) -> Array:
        coded = np.divide(values, self.white, dtype=np.float32)
        return HDR_CURVES[self.curve].to_light(coded) / np.float32(self.light)

    def recoded(self, frame: Components) -> Components:
        return (to_stored(self._light_of(frame[0])),)

    def restored(self, frame: Array, result: Array) -> Array:
        """Floats in the file's units, from the `frame` as it was read and its recoded `result`."""
        darkest = -np.atleast_3d(local_peak(-self._light_of(frame), _NEARBY))
        light = np.maximum(to_linear(result), _DARKEST * darkest) * np.float32(self.light)
        return HDR_CURVES[self.curve].to_stored(light) * np.float32(self.white)


def recoded(sequence: FrameSequence, recoding: Recoding) -> FrameSequence:
    return replace(sequence.mapped(recoding.recoded), white=1.0, transfer_curve="srgb")


def as_hdr(inner: Plan, recoding: Recoding) -> Plan:
    """For the frames as they are, from a plan for the `recoded` sequence."""
    return Around(inner, recoding.recoded, partial(_merged, recoding), in_floats=True)


def _merged(recoding: Recoding, frame: Components, result: Components, store: Store) -> Components:
    return (store(recoding.restored(frame[0], result[0])),)
