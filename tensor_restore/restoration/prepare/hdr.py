"""HDR film and photos: their light is coded again under sRGB's curve, which all else expects."""

from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.operators.colour_matrix import ColourMatrix
from tensor_restore.operators.curve import HDR_CURVES, to_linear, to_stored
from tensor_restore.restoration.model.planes import resampled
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
    matrix: ColourMatrix | None
    light: float = 1.0

    @classmethod
    def of(cls, sequence: FrameSequence) -> "Recoding":
        plain = cls(sequence.transfer_curve, sequence.white, sequence.colour_matrix)
        lights = [plain._light_of(plain._coded(frame)[::4, ::4]) for frame in sequence.sample]
        return replace(plain, light=max(float(np.quantile(lights, _WHITE_QUANTILE)), 1e-6))

    def _coded(self, frame: Components) -> Array:
        """(H, W, C) R′G′B′ or grey, from 0 to 1."""
        values = frame[0].astype(np.float32)
        if self.matrix:
            planes = [resampled(one[..., 0].astype(np.float32), values.shape) for one in frame]
            values = self.matrix.to_rgb(np.dstack(planes))
        return np.asarray((values / np.float32(self.white)).clip(0, 1))

    def _light_of(self, coded: Array) -> Array:
        return HDR_CURVES[self.curve].to_light(coded) / np.float32(self.light)

    def recoded(self, frame: Components) -> Components:
        return (to_stored(self._light_of(self._coded(frame))),)

    def restored(self, frame: Components, result: Components, store: Store) -> Components:
        """The `frame` as it was read, plus the change that its recoded `result` stands for."""
        coded = self._coded(frame)
        darkest = -np.atleast_3d(local_peak(-self._light_of(coded), _NEARBY))
        light = np.maximum(to_linear(result[0]), _DARKEST * darkest) * np.float32(self.light)
        change = (HDR_CURVES[self.curve].to_stored(light) - coded) * np.float32(self.white)
        if not self.matrix:
            return (store(frame[0] + change),)
        pairs = zip(frame, np.moveaxis(change @ self.matrix.mix, 2, 0), strict=True)
        return tuple(store(one + resampled(own, one.shape)[..., None]) for one, own in pairs)


def recoded(sequence: FrameSequence, recoding: Recoding) -> FrameSequence:
    sequence = replace(sequence.mapped(recoding.recoded), steps=((1, 1),), colour_matrix=None)
    return replace(sequence, white=1.0, transfer_curve="srgb")


def as_hdr(inner: Plan, recoding: Recoding) -> Plan:
    """For the frames as they are, from a plan for the `recoded` sequence."""
    return Around(inner, recoding.recoded, recoding.restored, in_floats=True)
