"""Y′CbCr to and from RGB, where ffmpeg's scaler is not exact.

Above 8 bits it darkens by 1/256, and it encodes full-range chroma half a level low.
"""

from collections.abc import Mapping

import numpy as np

from tensor_restore.arrays import Array, Components, cast
from tensor_restore.media.video.pixel_format import PixelFormat
from tensor_restore.operators.colour_matrix import ColourMatrix

# ffmpeg's scaler refuses these. YCgCo is a matrix too; the others we treat as BT.2020's, which
# is near enough to filter in, and exact on the way back.
UNSCALABLE = (
    "ycgco",
    "ycgco-re",
    "ycgco-ro",
    "bt2020c",
    "ictcp",
    "ipt-c2",
    "smpte2085",
    "chroma-derived-nc",
    "chroma-derived-c",
)


class YCbCr:
    """Between an (H, W, 3) RGB component and three (H, W, 1) planes of the same depth."""

    def __init__(self, tags: Mapping[str, str], bits: int) -> None:
        self.planes = PixelFormat("444", bits)
        self._matrix = ColourMatrix.of(tags, bits)

    def to_rgb(self, planes: Components) -> Components:
        return (self._stored(self._matrix.to_rgb(np.dstack(planes))),)

    def from_rgb(self, components: Components) -> Components:
        return tuple(np.dsplit(self._stored(self._matrix.from_rgb(components[0])), 3))

    def _stored(self, values: Array) -> Array:
        return cast(values, self.planes.dtype, self.planes.white)
