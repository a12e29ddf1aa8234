"""Reads any video that ffmpeg can: every frame once, upright, with its own timestamp."""

import math
import tempfile
from array import array
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from itertools import dropwhile, islice
from pathlib import Path

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Components, spread_indices
from tensor_restore.errors import FileError, InputError, blaming
from tensor_restore.media.formats import suffix
from tensor_restore.media.source import ArrayLayout, Frame, Source, axes_of, decoding
from tensor_restore.media.stills import png
from tensor_restore.media.tags.colour_tags import cicp_of
from tensor_restore.media.tags.embedded import with_embedded
from tensor_restore.media.tags.metadata import Metadata, bare_exif, take_orientation
from tensor_restore.media.video import combing
from tensor_restore.media.video.container import Container
from tensor_restore.media.video.decoder import INTERLACED, CountRestarted, Decoder, Selection
from tensor_restore.media.video.ffmpeg import Ffmpeg
from tensor_restore.media.video.first_frame import VIEWING, first_picture
from tensor_restore.media.video.pictures import read_floats, read_through_png
from tensor_restore.media.video.pixel_format import PixelFormat
from tensor_restore.media.video.probe import scan, with_steady_clock
from tensor_restore.media.video.tags import says_restored, worth_keeping
from tensor_restore.operators.colour_matrix import ColourMatrix

# Up to here, decoding from the start is quicker than a seek for each sample.
_SHORT_CLIP = 600
# A clip this small is decoded once and held, since sampling it would cost half as much again.
_HELD_FRAMES = 75
_HELD_BYTES = 200 << 20
_ANIMATIONS = ("gif", "apng", "webp_anim")
_PICTURES = ("jpegxl_pipe", "psd_pipe")
_FRAMES_FOR_COMBING = 5
_FRAMES_FOR_ORDER = 250
_KINDS = {
    "qt": "mov",
    "isom": "mp4",
    "iso2": "mp4",
    "mp41": "mp4",
    "mp42": "mp4",
    "avc1": "mp4",
    "M4V": "mp4",
}
_WITH_ALPHA = ("yuva", "ya", "gbrap", "rgba", "argb", "bgra")


class Video(Source):
    """Frames are grey or RGB, unless `keep_yuv` is called. They are read from `file`."""

    pixel_format: PixelFormat
    _held: list[Frame]
    _samples: dict[int, list[Components]]

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._runs, self._scratch, self.file = set[Ffmpeg](), ExitStack(), path
        self._stamps = array("d")  # In ticks.
        try:
            self._probe()
        except BaseException:
            self.close()
            raise
        container, picture = self.container, self.picture
        self.count, self.has_sound = container.packets.count, container.has_sound
        self._use(PixelFormat.holding(picture.format))
        self.shape = self.pixel_format.shapes(picture.height, picture.width)[0]
        self.axes = axes_of(self.count > 1, self.shape[2])
        self.metadata = Metadata(
            cicp=cicp_of(picture.tags),
            video_tags=tuple(worth_keeping(container.tags)),
            uncarried=tuple(one for one in picture.extras if one not in VIEWING),
            viewing=tuple(one for one in picture.extras if one in VIEWING),
        )
        self._find_metadata()
        brand = container.tags.get("major_brand", "")
        self.is_animation = container.format in _ANIMATIONS or brand == "avis"
        self.kind = _KINDS.get(brand) if container.format == "mov" else None
        if suffix(path) in {"matroska": ("mkv", "webm"), "avi": ("avi",)}.get(container.format, ()):
            self.kind = suffix(path)
        self._minds_interlacing = True
        if picture.format.startswith(_WITH_ALPHA) and self._uses_alpha():
            self.warn("the video's alpha channel is dropped")

    def _find_metadata(self) -> None:
        metadata = self.metadata
        if self.container.format == "apng":
            own = png.first_picture_of(self.path.read_bytes())[1]
            metadata = replace(metadata, icc=own.icc, exif=own.exif, xmp=own.xmp)
        elif self.container.tags.get("major_brand") == "avis":
            with decoding("AVIF"), late.Image.open(self.path) as first:
                icc, exif, xmp = map(first.info.get, ("icc_profile", "exif", "xmp"))
            metadata = replace(metadata, icc=icc, exif=bare_exif(exif), xmp=xmp)
        metadata = take_orientation(with_embedded(metadata, self.path))[1]  # ffmpeg has turned it.
        lost = (one for one in metadata.uncarried if not (metadata.icc and one == "ICC profile"))
        self.metadata = replace(metadata, uncarried=tuple(lost))

    def choose_fields(self, asked: str) -> None:
        """Set `field_order`: as `asked`, or else as the file says, or else as its frames show."""
        stated = self.picture.field_order or self.container.main.scan
        self._minds_interlacing = asked == "auto" and not self.picture.field_order
        # Most encoders call every frame progressive, so that flag says nothing.
        if asked != "auto" or stated not in ("", "progressive"):
            order = stated if asked == "auto" else asked
            self.field_order = "" if order == "progressive" or self.shape[0] < 4 else order
        elif (
            self.count > 1
            and not self.is_animation
            and combing.shows_in(self.sample(_FRAMES_FOR_COMBING))
        ):
            start = self.span.start if self.span else 0
            frames = self._numbered(start, start + min(_FRAMES_FOR_ORDER, self.count), quiet=True)
            self.field_order = combing.order_of(frame.components for frame in frames) or ""
            if self.field_order:
                self.notes.append("it is not marked as interlaced, but its frames are combed")
        if self.field_order:
            self._minds_interlacing, self._held, self._samples = False, [], {}
            first = "top" if self.field_order == "tff" else "bottom"
            self.notes.append(
                f"it is interlaced, {first} field first, so each field is restored alone "
                "(--interlace progressive takes whole frames)"
            )

    def _complain(self, text: str) -> None:
        if text != INTERLACED or self._minds_interlacing:
            self.warn(text)

    def _uses_alpha(self) -> bool:
        """ffmpeg gives every GIF and animated WebP an alpha channel."""
        if self.container.format != "webp_anim":
            return self.container.format != "gif"
        with decoding("WebP"), late.Image.open(self.path) as first:
            return bool(np.asarray(first.convert("RGBA"))[..., 3].min() < 255)

    def _probe(self) -> None:
        with ThreadPoolExecutor(1) as aside:  # Nearly always, the first video is the picture.
            likely = aside.submit(first_picture, self.path, Container().stream)
            self.container = scan(self.path)
        if self.container.format in ("mpegts", "mpeg") and self.container.packets.clock_jumps:
            folder = self._scratch.enter_context(
                tempfile.TemporaryDirectory(prefix="tensor-restore-")
            )
            self.file = Path(folder) / "steady"
            with_steady_clock(self.path, self.container, self.file)
            self.container = scan(self.file)
        usual = self.file == self.path and not self.container.chosen
        self.picture = likely.result() if usual else first_picture(self.file, self.container.stream)

    def _use(self, pixel_format: PixelFormat) -> None:
        self._held, self._samples = [], {}
        self.pixel_format, self.steps = pixel_format, pixel_format.steps
        self.dtype = pixel_format.dtype
        self.white = self.peak = pixel_format.white

    def keep_yuv(self) -> None:
        """Give the video's own Y, Cb and Cr if it has them: half the samples, and no conversion."""
        if native := PixelFormat.planar_yuv(self.picture.format):
            self._use(native)

    @property
    def colour_matrix(self) -> ColourMatrix | None:
        """That of its frames, if they are Y, Cb and Cr."""
        own = self.pixel_format
        return ColourMatrix.of(self.picture.tags, own.bits) if own.is_yuv else None

    @property
    def restored_before(self) -> bool:
        return says_restored(self.container)

    def close(self) -> None:
        while self._runs:
            self._runs.pop().close()
        self._scratch.close()

    def _decode(self, selection: Selection, quiet: bool = False) -> Iterator[Frame]:
        stream = self.container.stream
        decoder = Decoder(
            self.file,
            stream,
            self.picture,
            self.pixel_format,
            self._complain,
            self._runs,
            bool(self.field_order),
        )
        with blaming(self.path):
            yield from decoder.frames(selection, quiet)

    def _numbered(self, start: int, stop: int | None, quiet: bool = False) -> Iterator[Frame]:
        """Frames `start` to `stop`. ffmpeg passes over the earlier ones, while its count holds."""
        given = 0
        try:
            expression = f"gte(n,{start})" if start else "1"
            for frame in self._decode(
                Selection(expression, stop and stop - start, counts=start > 0), quiet
            ):
                yield frame
                given += 1
        except CountRestarted:
            yield from islice(self._decode(Selection(most=stop), quiet), start + given, None)

    def frames(self) -> Iterator[Frame]:
        if self._held:
            yield from self._held
            return
        start, stop = (self.span.start, self.span.stop) if self.span else (0, None)
        stamps = array("d")
        for frame in self._numbered(start, stop):
            stamps.append(float((frame.time or 0) / self.picture.time_base))
            yield frame
        if not stamps:
            raise FileError(self.path, "no frame could be decoded")
        self._stamps = stamps

    def time_of(self, number: int) -> Fraction:
        """When that frame is shown: exactly after a pass of `frames`, and else by the index."""
        if self._stamps:
            return math.floor(self._stamps[number]) * self.picture.time_base
        packets, start = self.container.packets, self.span.start if self.span else 0
        if packets.well_timed:
            return int(packets.stamps[start + number]) * packets.tick
        return Fraction(self.container.start) + (start + number) / self.picture.rate

    def times(self) -> list[Fraction]:
        return [self.time_of(number) for number in range(len(self._stamps or ()) or self.count)]

    @property
    def seekable(self) -> bool:
        """Whether its index and timestamps lead straight to any frame."""
        indexed = self.container.format in ("mov", "matroska")
        return indexed and self.container.packets.well_timed and self.span is None

    def frames_from(self, time: Fraction | None) -> Iterator[Frame]:
        """Those of `frames` that are shown at `time` or later."""
        if time is None:
            return self.frames()
        if not self.seekable:
            return dropwhile(lambda frame: (frame.time or 0) < time, self.frames())
        # A little early, since an open group of pictures leans on the one before.
        seek = "-seek_timestamp", "1", "-noaccurate_seek", "-ss", f"{max(float(time) - 0.5, 0):.6f}"
        due = math.ceil(time / self.picture.time_base)
        return self._decode(Selection(f"gte(pts,{due})", options=seek))

    def time_after_span(self) -> Fraction | None:
        """When the first frame after the selected ones is shown, if there is one."""
        if self.span is None or self.span.stop is None:
            return None
        after = list(self._numbered(self.span.stop, self.span.stop + 1, quiet=True))
        return after[0].time if after else None

    def sample(self, wanted: int) -> list[Components]:
        if wanted not in self._samples:
            self._samples[wanted] = self._sampled(wanted)
        return self._samples[wanted]

    def _sampled(self, wanted: int) -> list[Components]:
        size = sum(map(math.prod, self.pixel_format.shapes(*self.shape[:2]))) * self.dtype.itemsize
        if self.count <= _HELD_FRAMES and self.count * size <= _HELD_BYTES:
            self._held = held = list(self.frames())
            return [held[index].components for index in spread_indices(len(held), wanted)]
        first, container = self.span.start if self.span else 0, self.container
        indices = [first + index for index in spread_indices(self.count, wanted)]
        period = (container.duration or 0) / container.packets.count
        found: list[Frame] = []
        if wanted > 1 and period and indices[-1] >= _SHORT_CLIP:
            for index in indices:
                # The nearest key frame will do, and needs no others to be decoded.
                seek = [
                    "-ss",
                    f"{index * period:.3f}",
                    *([] if self.span else ["-noaccurate_seek"]),
                ]
                found += self._decode(Selection(most=1, options=seek), quiet=True)
        elif wanted > 1 and period and not self.span and self.count > 4 * wanted:
            # Passing over B-frames halves the decoding, but then only times identify a frame.
            due = f"{container.start}+(selected_n+0.5)*{period * self.count / wanted:.6f}"
            quick = Selection(f"gte(t,{due})", wanted, ("-skip_frame", "bidir"))
            found += self._decode(quick, quiet=True)
        if wanted > 1 and len(found) < 2:
            indices = indices if indices[-1] < _SHORT_CLIP else spread_indices(_SHORT_CLIP, wanted)
            chosen = "+".join(f"eq(n,{index})" for index in indices)
            found = list(self._decode(Selection(chosen, len(indices)), quiet=True))
        return [frame.components for frame in found or islice(self.frames(), 1)]


def read(path: Path, layout: ArrayLayout) -> Source:
    with path.open("rb") as file:
        head = file.read(16).lstrip(b"\xef\xbb\xbf")
    if head.startswith((b"#EXTM3U", b"ffconcat")):
        raise InputError(
            "is a playlist, and playlists are not followed; name the videos themselves"
        )
    video = Video(path)
    if "f32" in video.picture.format or "f16" in video.picture.format:
        with closing(video):
            return read_floats(path, video.file, video.container.stream, video.picture)
    if video.container.format in _PICTURES:
        with closing(video):
            return read_through_png(path)
    return video
