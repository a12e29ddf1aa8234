"""One pass of ffmpeg over a video: frames as arrays, each with its own timestamp."""

import math
import queue
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from tensor_restore.arrays import Components
from tensor_restore.cores import thread_count
from tensor_restore.errors import InputError
from tensor_restore.media.source import Frame
from tensor_restore.media.video.ffmpeg import EXACT_SCALING, FROM_STDIN, Ffmpeg
from tensor_restore.media.video.first_frame import FrameLog, Picture
from tensor_restore.media.video.pixel_format import PixelFormat
from tensor_restore.media.video.ycbcr import UNSCALABLE, YCbCr

INTERLACED = (
    "has interlaced frames that are taken whole; `restore --interlace tff` or `bff` parts them"
)


class CountRestarted(Exception):
    """The size or colours changed part-way, at which ffmpeg's filters count from 0 again."""


@dataclass(frozen=True)
class Selection:
    """Which frames: `options` go before the input, `expression` is the `select` filter's.

    A pass that `counts` raises `CountRestarted` if the filter's count cannot be trusted.
    """

    expression: str = "1"
    most: int | None = None
    options: Sequence[str] = ()
    counts: bool = False


@dataclass
class Decoder:
    """`runs` holds the processes that are under way, for the owner to close."""

    path: Path
    stream: str
    picture: Picture
    wanted: PixelFormat
    warn: Callable[[str], None]
    runs: set[Ffmpeg]
    by_fields: bool = False

    def frames(self, selection: Selection, quiet: bool = False) -> Iterator[Frame]:
        """Unless `quiet`, damage gets a warning."""
        height, width = self.picture.height, self.picture.width
        log, stamps = FrameLog(), queue.SimpleQueue[dict[str, str]]()
        set_ups = 0

        def listen(origin: str, level: str, text: str) -> None:
            nonlocal set_ups
            fields = log.fields(origin, text)
            set_ups += "time_base" in fields
            if "pts" in fields or level == "end":
                stamps.put(fields | {"set_ups": str(set_ups)})

        def next_stamp() -> dict[str, str]:
            stamp = stamps.get()
            if selection.counts and int(stamp["set_ups"]) > 1:
                raise CountRestarted
            return stamp

        conversion, piped, matrix = self._conversion()
        size = sum(map(math.prod, piped.shapes(height, width))) * piped.dtype.itemsize
        arguments = self._arguments(selection, f"{log.filter},{conversion}")
        with closing(Ffmpeg(arguments, self.path, listen)) as run:
            self.runs.add(run)
            try:
                frame = None
                while run.pipe.readinto(raw := np.empty(size, np.uint8)) == size:  # type: ignore[attr-defined]
                    components = piped.unpack(raw.view(piped.dtype), height, width)
                    components = matrix.to_rgb(components) if matrix else components
                    frame = self._stamped(components, next_stamp(), frame)
                    yield frame
                if failure := run.failure():
                    raise InputError(f"decoding failed ({failure})")
                if frame is None:
                    next_stamp()
            finally:
                self.runs.discard(run)
        if run.errors and not quiet:
            self.warn(f"is damaged in places, so some frames may be wrong ({run.errors[0]})")

    def _arguments(self, selection: Selection, filters: str) -> list[str]:
        threads = str(thread_count())
        if selection.expression != "1":
            filters = f"select='{selection.expression}',{filters}"
        arguments = ["-threads", threads, *selection.options, *self.picture.options, *FROM_STDIN]
        arguments += ["-filter_threads", threads, "-map", self.stream]
        # Counted afresh on the way out: the raw muxer complains of repeated timestamps.
        arguments += ["-vf", f"{filters},settb=1,setpts=N", "-enc_time_base", "1"]
        arguments += ["-fps_mode", "passthrough"]
        arguments += ["-frames:v", str(selection.most)] if selection.most else []
        return [*arguments, "-threads", "1", "-avioflags", "direct", "-f", "rawvideo", "-"]

    def _conversion(self) -> tuple[str, PixelFormat, YCbCr | None]:
        """ffmpeg's filters, what they send down the pipe, and any step from that to RGB."""
        picture, wanted = self.picture, self.wanted
        scale = f"scale={picture.width}:{picture.height}:{EXACT_SCALING}:interl={self.by_fields:d}"
        if unscalable := picture.tags.get("colorspace") in UNSCALABLE:
            scale = f"setparams=colorspace=unknown,{scale}"
        if wanted.is_yuv:  # Under its own name, which says whether it is full range.
            return f"{scale},format={picture.format}", wanted, None
        from_yuv = wanted.model == "rgb" and picture.format.startswith("yuv")
        if from_yuv and (wanted.bits > 8 or unscalable):
            matrix = YCbCr(picture.tags, wanted.bits)
            scale += f":out_range={picture.tags.get('range', 'tv')}"
            return f"{scale},format={matrix.planes.name}", matrix.planes, matrix
        return f"{scale},format={wanted.name}", wanted, None

    def _stamped(
        self, components: Components, stamp: dict[str, str], previous: Frame | None
    ) -> Frame:
        if "pts" not in stamp:
            raise InputError("ffmpeg gave a frame without a timestamp")
        if stamp["s"] != f"{self.picture.width}x{self.picture.height}":
            self.warn("its size changes part-way; every frame is scaled to the size of the first")
        if stamp.get("i", "P") != "P":
            self.warn(INTERLACED)
        tick = self.picture.time_base
        duration = int(stamp.get("duration", 0)) * tick or 1 / self.picture.rate
        time = None if stamp["pts"] == "NOPTS" else int(stamp["pts"]) * tick
        if previous is None or previous.time is None or previous.duration is None:
            return Frame(components, None, time or Fraction(0), duration)
        if time is None:
            time = previous.time + previous.duration
        elif time <= previous.time:
            self.warn("some timestamps repeat or run backwards, and are moved forward")
            time = previous.time + max(tick, Fraction(1, 1000))
        return Frame(components, None, time, duration)
