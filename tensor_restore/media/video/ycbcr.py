"""Y′CbCr to and from RGB, where ffmpeg's scaler is not exact.

Above 8 bits it darkens by 1/256, and it encodes full-range chroma half a level low.
"""

from collections.abc import Mapping

import numpy as np

from tensor_restore.arrays import Array, Components, cast
from tensor_restore.media.video.pixel_format import PixelFormat

_BT601 = 0.299, 0.114
_RED_AND_BLUE = {
    "bt709": (0.2126, 0.0722),
    "bt2020nc": (0.2627, 0.0593),
    "bt2020c": (0.2627, 0.0593),
    "ictcp": (0.2627, 0.0593),
    "smpte240m": (0.212, 0.087),
    "fcc": (0.3, 0.11),
}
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
_YCGCO = np.array([[1, 2, 1], [-1, 2, -1], [2, 0, -2]]) / 4


class YCbCr:
    """Between an (H, W, 3) RGB component and three (H, W, 1) planes of the same depth."""

    def __init__(self, tags: Mapping[str, str], bits: int) -> None:
        self.planes = PixelFormat("444", bits)
        red, blue = _RED_AND_BLUE.get(tags.get("colorspace", ""), _BT601)
        luma = np.array([red, 1 - red - blue, blue])
        mix = np.array(
            [luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)]
        )
        if tags.get("colorspace") == "ycgco":
            mix = _YCGCO.copy()
        level, full = 2 ** (bits - 8), tags.get("range") == "pc"
        if not full:
            mix *= np.array([[219], [224], [224]]) * level / self.planes.white
        self._mix = mix.T.astype(np.float32)
        self._zero = np.array([0 if full else 16, 128, 128], np.float32) * level

    def to_rgb(self, planes: Components) -> Components:
        return (self._stored((np.dstack(planes) - self._zero) @ np.linalg.inv(self._mix)),)

    def from_rgb(self, components: Components) -> Components:
        return tuple(np.dsplit(self._stored(components[0] @ self._mix + self._zero), 3))

    def _stored(self, values: Array) -> Array:
        return cast(values, self.planes.dtype, self.planes.white)
