"""Reads any video that ffmpeg can: every frame once, upright, with its own timestamp."""

import math
import queue
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from tensor_restore.arrays import Components, spread_indices
from tensor_restore.cores import thread_count
from tensor_restore.errors import InputError, blaming
from tensor_restore.media.source import ArrayLayout, Frame, Source, axes_of
from tensor_restore.media.video.ffmpeg import EXACT_SCALING, FROM_STDIN, Ffmpeg
from tensor_restore.media.video.first_frame import FrameLog, first_picture
from tensor_restore.media.video.pixel_format import PixelFormat
from tensor_restore.media.video.probe import scan
from tensor_restore.media.video.ycbcr import YCbCr

# Up to here, decoding from the start is quicker than a seek for each sample.
_SHORT_CLIP = 600


class Video(Source):
    """Frames are grey or RGB, unless `keep_yuv` is called."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._runs: set[Ffmpeg] = set()
        self.container = scan(path)
        self.picture = picture = first_picture(path, self.container.stream)
        self.count = self.container.packets.count
        self.has_sound = self.container.has_sound
        self._use(PixelFormat.holding(picture.format))
        self.shape = self.pixel_format.shapes(picture.height, picture.width)[0]
        self.axes = axes_of(self.count > 1, self.shape[2])
        if picture.interlaced:
            self.warn("is interlaced: its fields are treated as one picture; deinterlace it first")
        transparent = picture.format.startswith(("yuva", "ya", "gbrap", "rgba", "argb", "bgra"))
        if transparent and self.container.format != "gif":
            self.warn("the video's alpha channel is dropped")
        if picture.has_profile:
            self.warn("its ICC profile is dropped")
        if "f32" in picture.format or "f16" in picture.format:
            self.warn("its floating-point samples are clipped to white and rounded to 16 bits")

    def _use(self, pixel_format: PixelFormat) -> None:
        self.pixel_format, self.steps = pixel_format, pixel_format.steps
        self.dtype, self.white, self.peak = (
            pixel_format.dtype,
            pixel_format.white,
            pixel_format.white,
        )

    def keep_yuv(self) -> None:
        """Give the video's own Y, Cb and Cr if it has them: half the samples, and no conversion."""
        if native := PixelFormat.planar_yuv(self.picture.format):
            self._use(native)

    def close(self) -> None:
        while self._runs:
            self._runs.pop().close()

    def frames(self) -> Iterator[Frame]:
        if self.span is None:
            return self._decode()
        skip = f"select=gte(n\\,{self.span.start})"
        return self._decode(skip, most=self.span.stop and self.span.stop - self.span.start)

    def time_after_span(self) -> Fraction | None:
        """When the first frame after the selected ones is shown, if there is one."""
        if self.span is None or self.span.stop is None:
            return None
        after = list(self._decode(f"select=gte(n\\,{self.span.stop})", most=1, required=False))
        return after[0].time if after else None

    def sample(self, wanted: int) -> list[Components]:
        first, container = self.span.start if self.span else 0, self.container
        indices = [first + index for index in spread_indices(self.count, wanted)]
        period = (container.duration or 0) / container.packets.count
        found: list[Frame] = []
        if wanted > 1 and period and indices[-1] >= _SHORT_CLIP:
            for index in indices:
                seek = "-ss", f"{index * period:.3f}"
                found += self._decode(most=1, options=seek, required=False)
        elif wanted > 1 and period and not self.span and self.count > 4 * wanted:
            # Passing over B-frames halves the decoding, but then only times identify a frame.
            due = f"{container.start}+(selected_n+0.5)*{period * self.count / wanted:.6f}"
            quick = "-skip_frame", "bidir"
            found += self._decode(f"select=gte(t\\,{due})", wanted, quick, required=False)
        if wanted > 1 and len(found) < 2:
            indices = indices if indices[-1] < _SHORT_CLIP else spread_indices(_SHORT_CLIP, wanted)
            chosen = "+".join(f"eq(n\\,{index})" for index in indices)
            found = list(self._decode(f"select={chosen}", len(indices), required=False))
        return [frame.components for frame in found or self._decode(f"select=gte(n\\,{first})", 1)]

    def _decode(
        self,
        selection: str = "null",
        most: int | None = None,
        options: Sequence[str] = (),
        required: bool = True,
    ) -> Iterator[Frame]:
        height, width = self.shape[:2]
        log, stamps = FrameLog(), queue.SimpleQueue[dict[str, str]]()

        def listen(origin: str, level: str, text: str) -> None:
            fields = log.fields(origin, text)
            if "pts" in fields or level == "end":
                stamps.put(fields)

        conversion, piped, matrix = self._conversion()
        filters = f"{selection},{log.filter},{conversion}"
        threads = str(thread_count())
        arguments = ["-threads", threads, *options, *FROM_STDIN, "-filter_threads", threads]
        # Counted afresh on the way out: the raw muxer complains of repeated timestamps.
        arguments += ["-map", self.container.stream, "-vf", f"{filters},setpts=N/TB"]
        arguments += ["-fps_mode", "passthrough"]
        arguments += ["-frames:v", str(most)] if most else []
        size = sum(map(math.prod, piped.shapes(height, width))) * self.dtype.itemsize
        with blaming(self.path):
            run = Ffmpeg([*arguments, "-threads", "1", "-f", "rawvideo", "-"], self.path, listen)
            self._runs.add(run)
            frame = None
            try:
                while len(raw := run.pipe.read(size)) == size:
                    components = piped.unpack(np.frombuffer(raw, self.dtype), height, width)
                    components = matrix.to_rgb(components) if matrix else components
                    frame = self._stamped(components, stamps.get(), frame)
                    yield frame
                if failure := run.failure():
                    raise InputError(f"decoding failed ({failure})")
            finally:
                self._runs.discard(run)
                run.close()
            if frame is None and required:
                raise InputError("no frame could be decoded")
            if run.errors and required:
                self.warn(f"is damaged in places, so some frames may be wrong ({run.errors[0]})")

    def _conversion(self) -> tuple[str, PixelFormat, YCbCr | None]:
        """ffmpeg's filters, what they send down the pipe, and any step from that to RGB."""
        picture, wanted = self.picture, self.pixel_format
        scale = f"scale={picture.width}:{picture.height}:{EXACT_SCALING}"
        if wanted.is_yuv:  # Under its own name, which says whether it is full range.
            return f"{scale},format={picture.format}", wanted, None
        if wanted.model == "rgb" and wanted.bits > 8 and picture.format.startswith("yuv"):
            matrix = YCbCr(picture.tags, wanted.bits)
            return f"{scale},format={matrix.planes.name}", matrix.planes, matrix
        return f"{scale},format={wanted.name}", wanted, None

    def _stamped(
        self, components: Components, stamp: dict[str, str], previous: Frame | None
    ) -> Frame:
        if not stamp:
            raise InputError("ffmpeg gave a frame without a timestamp")
        if stamp["s"] != f"{self.shape[1]}x{self.shape[0]}":
            self.warn("its size changes part-way; every frame is scaled to the size of the first")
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


def read(path: Path, layout: ArrayLayout) -> Video:
    with path.open("rb") as file:
        head = file.read(16).lstrip(b"\xef\xbb\xbf")
    if head.startswith((b"#EXTM3U", b"ffconcat")):
        raise InputError(
            "is a playlist, and playlists are not followed; name the videos themselves"
        )
    return Video(path)
