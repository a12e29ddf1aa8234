"""One tile's data on a torus: what was seen, how far to trust it, and a guess at the rest."""

from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.operators import torus
from tensor_restore.restoration.colour import OPPONENT

# Brightness is the mean of R, G and B, so that a grey and a colour picture take the same weight.
_TO_OPPONENT = (OPPONENT / 3**0.5).astype(np.float32)
_TO_RGB = (OPPONENT.T * 3**0.5).astype(np.float32)


def opponent(planes: Array) -> Array:
    return np.tensordot(_TO_OPPONENT, planes, 1) if len(planes) == 3 else planes.copy()


def rgb(planes: Array) -> Array:
    return np.tensordot(_TO_RGB, planes, 1) if len(planes) == 3 else planes


@dataclass
class Observation:
    """Planes (C, H, W) are opponent channels with white at 1, as light if `linear`.

    `data` fills the torus, and `seen` its top-left corner. `doubt` runs from 0 for data to 1 for
    a pixel that says nothing. `noise` is that of the stored values; `blur_extent` is in pixels.
    `hasty` says that the picture is so large that time counts for more than the last detail.
    """

    seen: Array
    doubt: Array | None
    data: Array
    transfer: Array
    blur_extent: int
    noise: float
    linear: bool
    hasty: bool = False

    def __post_init__(self) -> None:
        self.shape = self.data.shape[1:]
        self.power = squared_magnitude(self.transfer)

    def of_brightness(self) -> "Observation":
        doubt = self.doubt
        doubt = doubt.mean(axis=0) if doubt is not None and doubt.ndim == 3 else doubt
        return replace(self, seen=self.seen[:1], doubt=doubt, data=self.data[:1])

    def impute(self, blurred: Array) -> None:
        """Take `blurred`, which may be overwritten, wherever nothing was seen."""
        frame = blurred[:, : self.seen.shape[1], : self.seen.shape[2]]
        if self.doubt is None:
            frame[:] = self.seen
        else:
            frame[:] = self.seen + opponent(self.doubt * rgb(frame - self.seen))
        self.data = blurred

    def blurred(self, spectra: Array) -> Array:
        return torus.backward(self.transfer * spectra, self.shape)
