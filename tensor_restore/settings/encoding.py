"""The output's depth and compression."""

import re
from dataclasses import dataclass
from fractions import Fraction

from tensor_restore.errors import SettingError
from tensor_restore.settings.checks import require_range


@dataclass(frozen=True)
class Encoding:
    """How to write the output. Without `bit_depth`, the input's is kept.

    `fps`, such as "24" or "30000/1001", is for frames that have no rate of their own.
    """

    bit_depth: int | None = None
    lossless: bool = False
    crf: float = 17
    preset: str = "fast"
    quality: int = 95
    fps: str | None = None

    def __post_init__(self) -> None:
        require_range("crf", self.crf, 0, 51)
        require_range("quality", self.quality, 1, 100, whole=True)
        if self.fps is not None:
            if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]{1,3}|/[1-9][0-9]{0,5})?", self.fps):
                raise SettingError(f"fps must be like 24, 29.97 or 30000/1001, not {self.fps!r}")
            require_range("fps", float(Fraction(self.fps)), 0.01, 1000)
