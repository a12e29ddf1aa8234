"""Counts and times a video's packets, without decoding them."""

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.media.source import require_size

_EDITED_OUT = 4  # AV_PKT_FLAG_DISCARD.
_NO_TIME = -(1 << 63)
# A steady rate, rounded to the container's clock, stays within this ratio of intervals.
_STEADY_RATIO = 1.5
# ffmpeg takes a longer gap, in seconds, for a new clock.
_LONGEST_GAP = 10
# It lists a step back as a step on that is no longer than this.
_SHORTEST_STEP = Fraction(1, 2000)
_ROW = re.compile(rb"0, *(-?\d+), *(-?\d+), *(-?\d+),(?:.*F=0x([0-9A-Fa-f]+))?")


@dataclass(frozen=True, eq=False)
class Packets:
    """`stamps` says when each is shown, in order and in `tick`s. The other times are in seconds."""

    stamps: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    tick: Fraction = Fraction(1)
    end: Fraction = Fraction(0)
    shortest_step: Fraction = Fraction(0)
    longest_step: Fraction = Fraction(0)
    trimmed: bool = False  # Whether an edit list hides some.

    @property
    def count(self) -> int:
        return len(self.stamps)

    @property
    def variable_rate(self) -> bool:
        return self.longest_step > _STEADY_RATIO * self.shortest_step

    @property
    def clock_jumps(self) -> bool:
        return (
            self.count > 1
            and not _SHORTEST_STEP < self.shortest_step <= self.longest_step < _LONGEST_GAP
        )

    @property
    def well_timed(self) -> bool:
        """Whether each has a time of its own."""
        return bool(self.count and self.stamps[0] != _NO_TIME and np.diff(self.stamps).all())


def count_packets(listing: Iterable[bytes]) -> Packets:
    """From the lines of ffmpeg's `framecrc` muxer."""
    tick, end, shown, decoded = Fraction(1), 0, array("q"), array("q")
    for line in listing:
        if clock := re.match(rb"#tb 0: (\d+/[1-9]\d*)", line):
            tick = Fraction(clock[1].decode())
        elif size := re.match(rb"#dimensions 0: (\d+)x(\d+)", line):
            require_size(int(size[2]), int(size[1]))
        elif row := _ROW.match(line):
            dts, pts, duration = (
                max(_NO_TIME, min(int(n), -1 - _NO_TIME)) for n in row.groups()[:3]
            )
            end = max(end, max(dts, pts) + duration)
            decoded.append(dts)
            if not int(row[4] or b"0", 16) & _EDITED_OUT:
                shown.append(pts)
    steps = np.diff(decoded) if len(decoded) > 1 else np.zeros(1)
    shortest, longest = int(steps.min()) * tick, int(steps.max()) * tick
    return Packets(
        np.sort(np.array(shown, np.int64)),
        tick,
        end * tick,
        shortest,
        longest,
        len(shown) < len(decoded),
    )
