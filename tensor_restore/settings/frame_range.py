"""`--frames A:B`."""

import re
from dataclasses import dataclass

from tensor_restore.errors import SettingError


@dataclass(frozen=True)
class FrameRange:
    """Frames from `start` up to but not including `stop`, counted from 0."""

    start: int = 0
    stop: int | None = None

    @classmethod
    def parse(cls, text: str) -> "FrameRange":
        match = re.fullmatch(r"([0-9]{0,9}):([0-9]{0,9})", text)
        span = match and cls(int(match[1] or 0), int(match[2]) if match[2] else None)
        if not span or (span.stop is not None and span.stop <= span.start):
            raise SettingError(f"frames must be A:B with A below B, such as 0:50, not {text!r}")
        return span

    def within(self, outer: "FrameRange | None") -> "FrameRange":
        """The same frames, counted in the clip from which `outer` was cut."""
        if outer is None:
            return self
        stops = [stop for stop in (self.stop and self.stop + outer.start, outer.stop) if stop]
        return FrameRange(self.start + outer.start, min(stops, default=None))

    def __str__(self) -> str:
        return f"{self.start}:{self.stop or ''}"
