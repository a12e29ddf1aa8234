"""The affine map from R′G′B′ to a video's Y′CbCr, as its tags define it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from tensor_restore.arrays import Array

_BT601 = 0.299, 0.114
_RED_AND_BLUE = {
    "bt709": (0.2126, 0.0722),
    "bt2020nc": (0.2627, 0.0593),
    "bt2020c": (0.2627, 0.0593),
    "ictcp": (0.2627, 0.0593),
    "smpte240m": (0.212, 0.087),
    "fcc": (0.3, 0.11),
}
_YCGCO = np.array([[1, 2, 1], [-1, 2, -1], [2, 0, -2]]) / 4


@dataclass(frozen=True, eq=False)
class ColourMatrix:
    """Y′CbCr is R′G′B′ @ `mix` + `zero`, with both in levels of the same depth."""

    mix: Array
    zero: Array

    @classmethod
    def of(cls, tags: Mapping[str, str], bits: int) -> Self:
        red, blue = _RED_AND_BLUE.get(tags.get("colorspace", ""), _BT601)
        luma = np.array([red, 1 - red - blue, blue])
        mix = np.array(
            [luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)]
        )
        if tags.get("colorspace") == "ycgco":
            mix = _YCGCO.copy()
        level, full = 2 ** (bits - 8), tags.get("range") == "pc"
        if not full:
            mix *= np.array([[219], [224], [224]]) * level / (2**bits - 1)
        zero = np.array([0 if full else 16, 128, 128], np.float32) * level
        return cls(mix.T.astype(np.float32), zero)

    def to_rgb(self, ycbcr: Array) -> Array:
        """(H, W, 3) floats, which may lie outside the range."""
        return np.asarray((ycbcr - self.zero) @ np.linalg.inv(self.mix))

    def from_rgb(self, rgb: Array) -> Array:
        return np.asarray(rgb @ self.mix + self.zero)
