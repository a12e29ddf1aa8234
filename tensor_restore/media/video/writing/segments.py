"""Pieces of one picture stream, encoded apart, to be joined without encoding again."""

import json
import os
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from pathlib import Path

from tensor_restore.media.disk.atomic import staged
from tensor_restore.media.source import Frame
from tensor_restore.media.video.writing.encoder import FROM_PIPE, WITH_VIEWING, Encoder, Feed
from tensor_restore.media.video.writing.mp4 import state_layout_once

_MICROSECONDS = 10**6


@dataclass(frozen=True)
class Segment:
    """A finished one: the source's time of its first frame, and what its decoding warned of."""

    first: Fraction
    count: int
    warnings: tuple[str, ...] = ()


def _video(folder: Path, number: int) -> Path:
    return folder / f"{number:06}.mp4"


def finished_segment(folder: Path, number: int) -> Segment | None:
    """None unless both the video and its receipt are there, and agree."""
    try:
        receipt = json.loads(_video(folder, number).with_suffix(".json").read_bytes())
        if receipt["count"] and _video(folder, number).stat().st_size != receipt["bytes"]:
            return None
        return Segment(
            Fraction(receipt["first"]), int(receipt["count"]), tuple(receipt["warnings"])
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None


class SegmentWriter:
    """Writes segments one after another. Each finishes in the background, even after Ctrl-C."""

    def __init__(self, folder: Path, encoder: Encoder) -> None:
        self._folder, self._encoder = folder.absolute(), encoder
        self._open: tuple[Feed, Path] | None = None
        self._last: tuple[Future[None], tuple[Feed, Path] | None] | None = None
        self._background = ThreadPoolExecutor(1)

    def write(self, frame: Frame, index: int) -> None:
        """`index` is the frame's number in the whole film."""
        if self._open is None:
            self.wait()  # Two encoders at once would double their share of the memory.
            encoder, path = self._encoder, self._folder / f"{os.urandom(6).hex()}.part"
            arguments = [
                *FROM_PIPE,
                *encoder.arguments(index, stitchable=True),
                "-avoid_negative_ts",
                "disabled",
            ]
            # In the stream's own clock throughout, so that nothing is rounded.
            for clock in ("-video_track_timescale", "-movie_timescale"):
                arguments += [clock, str(encoder.tick.denominator)]
            arguments += [*WITH_VIEWING, "-f", "mp4", f"file:{path}"]
            self._open = encoder.start(arguments, frame.time or Fraction(0)), path
        self._open[0].write(frame)

    def end_segment(self, number: int, warnings: list[str]) -> None:
        self.wait()
        ending = self._background.submit(self._end, self._open, number, list(warnings))
        self._last, self._open = (ending, self._open), None

    def wait(self) -> None:
        if self._last:
            self._last[0].result()

    def _end(self, work: tuple[Feed, Path] | None, number: int, warnings: list[str]) -> None:
        receipt: dict[str, object] = {"first": "0", "count": 0, "warnings": warnings}
        video = _video(self._folder, number)
        if work:
            feed, path = work
            try:
                feed.finish()
            finally:
                feed.run.close()
            if self._encoder.viewing:
                state_layout_once(path)
            with path.open("rb+") as file:
                os.fsync(file.fileno())
            receipt |= {
                "first": str(feed.origin),
                "count": feed.written,
                "bytes": path.stat().st_size,
            }
            path.replace(video)
        with staged(video.with_suffix(".json")) as text:
            text.write_text(json.dumps(receipt))

    def close(self) -> None:
        """A segment that has all its frames is still finished; the one under way is dropped."""
        if self._open:
            self._open[0].run.close()
        self._background.shutdown()
        for work in (self._open, self._last and self._last[1]):
            if work:
                work[1].unlink(missing_ok=True)


def write_playlist(folder: Path, segments: list[Segment], rate: Fraction | None) -> Path:
    """For ffmpeg's concat demuxer. Each start is rounded on its own, so errors do not add up.

    With a `rate`, the segments' own times are ignored.
    """
    if rate:
        counts = accumulate((one.count for one in segments), initial=0)
        segments = [replace(one, first=n / rate) for one, n in zip(segments, counts, strict=False)]
    filled = [(number, one.first) for number, one in enumerate(segments) if one.count]
    starts = [round((first - filled[0][1]) * _MICROSECONDS) for _, first in filled]
    lengths = [f"duration {after - before}us\n" for before, after in pairwise(starts)]
    entries = zip(filled, [*lengths, ""], strict=True)
    path = folder / "playlist.txt"
    path.write_text(
        "".join(f"file {_video(folder, n).name}\n{length}" for (n, _), length in entries)
    )
    return path
