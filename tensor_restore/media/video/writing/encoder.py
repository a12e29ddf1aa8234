"""How frames become an H.264, VP9 or FFV1 stream with the source's depth, colours and shape."""

import functools
import re
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction

from tensor_restore.cores import thread_count
from tensor_restore.errors import InputError
from tensor_restore.media.sink import source_bits
from tensor_restore.media.source import Frame, Source
from tensor_restore.media.video.ffmpeg import EXACT_SCALING, FROM_STDIN, Ffmpeg
from tensor_restore.media.video.first_frame import WITHOUT_SEI
from tensor_restore.media.video.pixel_format import PixelFormat
from tensor_restore.media.video.reader import Video
from tensor_restore.media.video.writing import matroska
from tensor_restore.media.video.ycbcr import UNSCALABLE, YCbCr
from tensor_restore.settings.encoding import Encoding

_STILL_RATE = Fraction(25)
_CRF_A_DOUBLING = 6
_MOST_ZONES = 128
_SUBSAMPLED = re.compile(r"4[124][012]|nv[12]|p[02]1|yuyv|uyvy")
FROM_PIPE = ("-copyts", "-probesize", "32", "-f", "matroska", "-i", "pipe:0")
# MP4's boxes for the 360° projection and the 3-D layout are not in its standard.
WITH_VIEWING = ("-strict", "unofficial")
_VP9_CRF_PER_CRF = 63 / 51
_VP9_SPEEDS = {"ultrafast": 8, "superfast": 7, "veryfast": 6, "faster": 5, "fast": 4, "medium": 2}
_LABELS = {"range": "color_range"}


class Encoder:
    """`piped` is what goes down the pipe, and `stored` what the file holds.

    Each of `spared` is a first frame, the one after the last, and how far to lower their CRF.
    """

    def __init__(self, source: Source, encoding: Encoding, muxer: str) -> None:
        self._source, self._encoding, self._muxer = source, encoding, muxer
        self._video = source if isinstance(source, Video) else None
        self._picture = picture = self._video and self._video.picture
        self.rate = picture.rate if picture else Fraction(encoding.fps or _STILL_RATE)
        self.tick = picture.time_base if picture else 1 / self.rate
        self.uneven = bool(self._video and self._video.container.packets.variable_rate)
        if muxer == "avi" and self._video:  # It has no timestamps, only a rate.
            stamps, tick = self._video.container.packets.stamps, self._video.container.packets.tick
            if self.uneven and self._video.container.packets.well_timed:
                lasting = int(stamps[-1] - stamps[0]) * tick
                self.rate = ((len(stamps) - 1) / lasting).limit_denominator(1001)
            self.tick = 1 / self.rate
        self.spared: list[tuple[int, int, float]] = []
        self.piped, self.stored = self._choose_formats()
        self.tags, self._matrix = self._colour_tags(), None
        inexact = self.stored.bits > 8 or self.tags.get("range") == "pc"
        inexact = inexact or self.tags.get("colorspace") in UNSCALABLE
        if self.piped.model == "rgb" and self.stored.is_yuv and inexact:
            self._matrix = YCbCr(self.tags, self.piped.bits)
            self.piped = self._matrix.planes
        # On the way to RGB, ffmpeg takes chroma as centred. The way back must do the same.
        self._upsampled = bool(
            picture and len(source.steps) == 1 and _SUBSAMPLED.search(picture.format)
        )
        known = picture and picture.chroma_location != "unspecified"
        self._siting = picture.chroma_location if picture and known else None

    def _choose_formats(self) -> tuple[PixelFormat, PixelFormat]:
        source, lossy, asked = self._source, not self._encoding.lossless, self._encoding.bit_depth
        depths = (8, 10) if lossy else (8, 10, 12) if self._muxer == "webm" else (8, 10, 12, 16)
        if asked not in (None, *depths):
            raise InputError(
                "--bit-depth must be 8 or 10 for video; or with --lossless 12, or outside WebM 16"
            )
        bits = asked or next((n for n in depths if n >= source_bits(source)), depths[-1])
        if lossy and source.dtype.kind == "f":
            bits = asked or 8  # Floats have no depth to keep, and 8 bits play everywhere.
        height, width, channels = source.shape
        piped = PixelFormat("rgb" if channels == 3 else "gray", bits)
        if self._video and self._video.pixel_format.is_yuv:
            piped = self._video.pixel_format
        if not lossy:
            if self._muxer == "webm" and piped.model == "gray":
                raise InputError("WebM has no lossless grey; write .mkv")
            return piped, PixelFormat(piped.model, bits)
        odd = (height % (4 if source.field_order else 2) or width % 2) and self._muxer != "webm"
        return piped, PixelFormat("444" if odd else "420", bits)

    def _colour_tags(self) -> dict[str, str]:
        picture = self._picture
        tags = dict(picture.tags) if picture else {}
        if not self.stored.is_yuv:
            tags |= {
                "range": "pc",
                "colorspace": "gbr" if self.stored.model == "rgb" else "unknown",
            }
        elif not picture or tags.get("colorspace") == "gbr" or picture.format == "pal8":
            tags |= {"range": "tv", "colorspace": "bt709"}
        return tags

    def _filters(self) -> str:
        tags = self.tags
        # An untagged source is converted back as it was read, and stays untagged.
        scale = f"scale={EXACT_SCALING}:out_range={tags.get('range', 'tv')}"
        scale += ":interl=1" if self._source.field_order else ""
        scale += f":in_range={tags.get('range', 'tv') if self.piped.is_yuv else 'pc'}"
        if self.piped.model == "rgb" and self.stored.is_yuv:
            scale += f":out_color_matrix={tags.get('colorspace', 'bt601')}"
        if self._siting and not self._upsampled:  # The pipe does not say where chroma lies.
            scale += f":in_chroma_loc={self._siting}:out_chroma_loc={self._siting}"
        labels = {"range": "unknown", "colorspace": "unknown"} | tags
        labels |= {"field_mode": self._source.field_order} if self._source.field_order else {}
        filters = [scale, f"format={self.stored.name}"]
        filters.append("setparams=" + ":".join(f"{tag}={value}" for tag, value in labels.items()))
        filters.append(f"setsar={self._picture.aspect if self._picture else 1}:max=65535")
        return ",".join(filters)

    def _codec(self) -> list[str]:
        encoding, stored = self._encoding, self.stored
        if self._muxer == "webm":
            speed = str(_VP9_SPEEDS.get(encoding.preset, 1))
            rate = ["-b:0", "0", "-crf", str(round(_VP9_CRF_PER_CRF * encoding.crf))]
            rate = ["-lossless", "1"] if encoding.lossless else rate
            return ["libvpx-vp9", "-cpu-used", speed, "-row-mt", "1", *rate]
        if not encoding.lossless:
            return ["libx264", "-preset", encoding.preset, "-crf", str(encoding.crf)]
        height, width = self._source.shape[:2]
        odd = stored.model in ("420", "422") and (
            height % (4 if self._source.field_order else 2) or width % 2
        )
        if self._muxer == "matroska" or stored.bits > 8 or stored.model == "gray" or odd:
            return ["ffv1"]
        return [
            "libx264" if stored.is_yuv else "libx264rgb",
            "-preset",
            encoding.preset,
            "-qp",
            "0",
        ]

    def labels(self) -> list[str]:
        """What the container should say of the stream, where a copy of it might not."""
        siting = {"chroma_sample_location": self._siting} if self.stored.is_yuv else {}
        labels = {_LABELS.get(tag, tag): value for tag, value in self.tags.items()} | siting
        labels["field_order"] = {"tff": "tt", "bff": "bb"}.get(self._source.field_order)
        known = {tag: value for tag, value in labels.items() if value not in (None, "unknown")}
        # The option has another name for it than the filter has.
        values = {tag: "rgb" if value == "gbr" else str(value) for tag, value in known.items()}
        return [word for tag, value in values.items() for word in (f"-{tag}:0", value)]

    @property
    def labels_itself(self) -> bool:
        """Whether the stream holds all its colour tags, whatever its container does."""
        return self._codec()[0].startswith("libx264")

    def arguments(self, first: int = 0, stitchable: bool = False) -> list[str]:
        """For a stream from the frame `first` on.

        `stitchable` streams can follow each other in one track.
        """
        threads, codec = thread_count(), self._codec()
        arguments = ["-filter_threads", str(threads), "-vf", self._filters(), "-c:0", *codec]
        # x264 needs a few more threads than cores to keep them busy.
        arguments += ["-threads", str(threads + threads // 2), "-fps_mode", "passthrough"]
        arguments += ["-enc_time_base:0", str(self.tick), *self.labels()]
        arguments += (
            ["-flags:0", "+ildct+ilme"]
            if self._source.field_order and codec[0] != "libvpx-vp9"
            else []
        )
        tuning = ["stitchable=1"] if stitchable else []
        zones = [
            f"{max(start - first, 0)},{stop - 1 - first},b={2 ** (drop / _CRF_A_DOUBLING):.2f}"
            for start, stop, drop in self.spared
            if stop > first and not self._encoding.lossless
        ]
        tuning += [f"zones={'/'.join(zones[:_MOST_ZONES])}"] if zones else []
        if self.viewing and self.labels_itself:  # ffmpeg cannot read a layout that is stated twice.
            arguments += ["-bsf:0", WITHOUT_SEI]
        if tuning and codec[0].startswith("libx264"):
            arguments += ["-x264-params", ":".join(tuning)]
        # With reordered frames of unequal length, MP4 states the wrong duration.
        in_order = self.uneven and (stitchable or self._muxer != "matroska")
        return arguments + (["-bf", "0"] if in_order or self._muxer == "avi" else [])

    @functools.cached_property
    def viewing(self) -> bytes:
        """ffmpeg has no option for these, so they go down the pipe as it would write them."""
        video = self._video
        if video is None or not video.metadata.viewing:
            return b""
        arguments = [*FROM_STDIN, "-map", video.container.stream, "-c", "copy", "-frames", "1"]
        with closing(Ffmpeg([*arguments, "-f", "matroska", "-"], video.file)) as run:
            return matroska.viewing_elements(run.pipe.read())

    def start(self, arguments: list[str], origin: Fraction) -> "Feed":
        height, width = self._source.shape[:2]
        header = matroska.stream_header(height, width, self.piped.fourcc, self.rate, self.viewing)
        run = Ffmpeg(arguments)
        run.pipe.write(header)
        return Feed(run, self.piped, self._matrix, self.rate, origin, self._muxer == "avi")


@dataclass
class Feed:
    """A running encoder. Frames' times count from `origin`; `steady` ones follow the rate."""

    run: Ffmpeg
    piped: PixelFormat
    matrix: YCbCr | None
    rate: Fraction
    origin: Fraction
    steady: bool
    written: int = 0
    _first: Fraction = Fraction(0)

    def write(self, frame: Frame) -> None:
        time = self.written / self.rate if frame.time is None else frame.time
        self._first = self._first if self.written else time
        if self.steady:
            time, frame = self._first + self.written / self.rate, replace(frame, duration=None)
        parts = self.piped.pack(
            self.matrix.from_rgb(frame.components) if self.matrix else frame.components
        )
        size, duration = sum(part.nbytes for part in parts), frame.duration or 1 / self.rate
        try:
            self.run.pipe.write(matroska.frame_header(size, time - self.origin, duration))
            for part in parts:
                self.run.pipe.write(part.data)
        except OSError as error:
            raise InputError(f"encoding failed ({self.run.failure() or error})") from error
        self.written += 1

    def finish(self) -> None:
        if failure := self.run.failure():
            raise InputError(f"encoding failed ({failure})")
