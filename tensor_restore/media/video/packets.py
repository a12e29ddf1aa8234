"""Counts and times a video's packets, without decoding them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from tensor_restore.media.source import require_size

_EDITED_OUT = 4  # AV_PKT_FLAG_DISCARD.
# A steady rate, rounded to the container's clock, stays within this ratio of intervals.
_STEADY_RATIO = 1.5


@dataclass(frozen=True)
class Packets:
    """`end` is when the last one is over, in seconds."""

    count: int = 0
    end: Fraction = Fraction(0)
    variable_rate: bool = False


def count_packets(listing: Iterable[bytes]) -> Packets:
    """From the lines of ffmpeg's `framecrc` muxer."""
    time_base, count, end, last, shortest, longest = Fraction(1), 0, 0, None, math.inf, 0
    for line in listing:
        if line.startswith(b"#tb"):
            time_base = Fraction(line.split()[-1].decode())
        elif size := re.match(rb"#dimensions 0: (\d+)x(\d+)", line):
            require_size(int(size[2]), int(size[1]))
        elif not line.startswith(b"#"):
            flags = re.search(rb"F=0x(\w+)", line)
            count += not (flags and int(flags[1], 16) & _EDITED_OUT)
            dts, pts, duration = map(int, line.split(b",")[1:4])
            end = max(end, max(dts, pts) + duration)
            if last is not None:
                shortest, longest = min(shortest, dts - last), max(longest, dts - last)
            last = dts
    return Packets(count, end * time_base, longest > _STEADY_RATIO * shortest)
