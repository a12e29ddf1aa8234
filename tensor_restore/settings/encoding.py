"""The output's depth and compression."""

from dataclasses import dataclass

from tensor_restore.settings.checks import require_range


@dataclass(frozen=True)
class Encoding:
    """How to write the output. Without `bit_depth`, the input's is kept."""

    bit_depth: int | None = None
    lossless: bool = False
    crf: float = 17
    preset: str = "fast"
    quality: int = 95

    def __post_init__(self) -> None:
        require_range("crf", self.crf, 0, 51)
        require_range("quality", self.quality, 1, 100, whole=True)
