"""Writes a film with the source's timing, tags and other tracks."""

import functools
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from fractions import Fraction
from pathlib import Path

from tensor_restore.errors import InputError
from tensor_restore.media.formats import VIDEO_MUXERS
from tensor_restore.media.sink import Destination, Sink
from tensor_restore.media.source import Frame, Source
from tensor_restore.media.tags.xmp import MARK
from tensor_restore.media.video import tags
from tensor_restore.media.video.ffmpeg import Ffmpeg
from tensor_restore.media.video.first_frame import first_picture
from tensor_restore.media.video.probe import list_tracks
from tensor_restore.media.video.reader import Video
from tensor_restore.media.video.writing.encoder import FROM_PIPE, WITH_VIEWING, Encoder, Feed
from tensor_restore.media.video.writing.mp4 import append_xmp, state_layout_once
from tensor_restore.media.video.writing.tracks import Tracks, carry_tracks, fits

# Streams that may move to another container as they are, from these containers.
_MOVABLE = ("h264", "hevc", "av1", "vp8", "vp9", "mpeg4", "mpeg2video", "prores", "ffv1", "mjpeg")
_IN_THE_STREAM = ("video_tags", "viewing", "cicp")
_WELL_TIMED = ("mov", "matroska", "mpegts")


class Writer(Sink):
    """Takes frames one at a time; or else `join`s encoded segments, or `remux`es the source."""

    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source)
        self.path, self.lossy = self.path.absolute(), not self.encoding.lossless
        self._muxer = VIDEO_MUXERS[self.kind]
        self._video = source if isinstance(source, Video) else None
        self._feed: Feed | None = None
        self._scratch = ExitStack()
        self.require_grey_or_rgb()
        self._xmp = source.metadata.xmp if self._muxer in ("mp4", "mov") else None
        carried = ["cicp"] * bool(self._video) + ["xmp"] * bool(self._xmp)
        self.carry("video_tags", "viewing", *carried, sound=True)
        self._of_metadata = list(self.warnings)
        if self._video and self.encoding.fps:
            self.warnings.append("a film keeps its own timing, so --fps is not used")
        if source.field_order and self._muxer == "webm":
            self.warnings.append("VP9 knows no interlacing, so players may show combs; write .mkv")
        self.encoder = encoder = Encoder(source, self.encoding, self._muxer)
        if not self.encoding.bit_depth:
            self.note_depth(encoder.stored.bits)
        if self.lossy and encoder.stored.model == "444":
            self.warnings.append("an odd size needs 4:4:4 H.264, which some browsers do not play")
        self.steady_rate = encoder.rate if self._muxer == "avi" else None
        if self.steady_rate and encoder.uneven:
            self.warnings.append("AVI has no timestamps, so the frames are evenly spaced")
        self.hold(encoder.piped.dtype, encoder.piped.white)

    @functools.cached_property
    def _tracks(self) -> Tracks:
        if self._video is None:
            return Tracks()
        folder = self._scratch.enter_context(tempfile.TemporaryDirectory(prefix="tensor-restore-"))
        tracks = carry_tracks(self._video, self._muxer, self.path, Path(folder))
        self.warnings += tracks.warnings
        return tracks

    def _origin(self, first: Fraction) -> Fraction:
        """Broadcast formats start at an arbitrary time; the others keep their own clock."""
        video, tick = self._video, self.encoder.tick
        if video is None or video.span or first < 0:
            return first
        if video.container.format in ("mov", "matroska"):
            return Fraction(0)
        return min(first, round(Fraction(video.container.start) / tick) * tick)

    def _source_input(self, origin: Fraction) -> list[str]:
        assert self._video is not None
        shifted = ["-itsoffset", f"{float(-origin):.6f}", "-f", self._video.container.format]
        return [
            *shifted,
            "-protocol_whitelist",
            "file",
            "-i",
            f"file:{self._video.file.absolute()}",
        ]

    def _around(self, first: Fraction, picture: Sequence[str], stream: str = "0:0") -> list[str]:
        """ffmpeg's arguments after its first input, whose `stream` gets those in `picture`."""
        video, flags = self._video, "+faststart"
        arguments = self._source_input(self._origin(first)) if video else []
        arguments += ["-map", stream, *self._tracks.arguments, *picture]
        if video:
            container, carried = video.container, self._tracks.carried
            whole = not (video.span and video.span.start)
            arguments += tags.tag_arguments(container, carried, self._muxer, whole)
            arguments += ["-map_chapters", "-1" if video.span else "1"]
            flags += (
                "+use_metadata_tags" if tags.needs_quicktime_keys(container, self._muxer) else ""
            )
            if video.span and carried:
                # Cut the other tracks where the first frame after the piece would begin.
                end = video.time_after_span()
                arguments += ["-ss", "0", *(["-t", f"{float(end - first):.6f}"] if end else [])]
        if self.restored:
            arguments += ["-metadata:s:0", f"encoder={MARK}"]
        if self._muxer in ("mp4", "mov"):
            arguments += ["-movflags", flags, *WITH_VIEWING]
        return [
            *arguments,
            "-avoid_negative_ts",
            "disabled",
            "-f",
            self._muxer,
            f"file:{self.path}",
        ]

    def write(self, frame: Frame) -> None:
        if self._feed is None:
            first = frame.time or Fraction(0)
            arguments = [*FROM_PIPE, *self._around(first, self.encoder.arguments())]
            self._feed = self.encoder.start(arguments, self._origin(first))
        self._feed.write(frame)

    def finish(self) -> None:
        assert self._feed is not None
        self._feed.finish()
        self._check_picture()
        self._check_tags()

    def close(self) -> None:
        if self._feed:
            self._feed.run.close()
        self._scratch.close()

    def join(self, playlist: Path, first: Fraction) -> None:
        """From segments listed in the concat format, which start at the source's time `first`."""
        start = f"{float(first - self._origin(first)):.6f}"
        joined = ["-itsoffset", start, "-f", "concat", "-auto_convert", "0"]
        # From within its folder, since ffmpeg would read a # or a ? in the path as in a URL.
        joined += ["-protocol_whitelist", "file", "-i", f"file:{playlist.name}"]
        labels = self.encoder.labels()
        if self._muxer == "avi" and self.encoder.labels_itself:  # Not as MP4 frames H.264.
            labels += ["-bsf:0", "h264_mp4toannexb", "-tag:0", "H264"]
        picture = self._around(first, ["-c:0", "copy", *labels])
        self._copy([*joined, *picture], playlist.parent)
        self._check_picture()

    def can_remux(self) -> bool:
        video = self._video
        if video is None or video.span or self.encoding.bit_depth:
            return False
        container = video.container
        movable = container.main.codec in _MOVABLE and container.format in _WELL_TIMED
        movable = movable and not self.steady_rate
        # A cut that hides the first frames of a group needs the edit list that it came with.
        movable = movable and container.packets.well_timed and not container.packets.trimmed
        return movable and fits(video, container.main, "copy", self._muxer, self.path)

    def remux(self) -> None:
        """The source's own picture stream, bit for bit."""
        assert self._video is not None
        packets = self._video.container.packets
        first = int(packets.stamps[0]) * packets.tick
        lost = self._of_metadata if self.metadata.names(besides=_IN_THE_STREAM) else []
        self.warnings = lost + self._tracks.warnings
        picture = self._around(first, ["-c:0", "copy"], self._video.container.stream)
        self._copy([*self._source_input(self._origin(first)), *picture])
        self._check_picture(colours=False)

    def _copy(self, arguments: list[str], folder: Path | None = None) -> None:
        with closing(Ffmpeg(["-copyts", *arguments], folder=folder)) as run:
            if failure := run.failure():
                raise InputError(f"writing failed ({failure})")
        self._check_tags()

    def _check_picture(self, colours: bool = True) -> None:
        """Read back what only the container could keep."""
        if self._xmp:
            append_xmp(self.path, self._xmp)
        if self.metadata.viewing and self._muxer == "mp4":
            state_layout_once(self.path)
        wanted = self.encoder.tags if colours and not self.encoder.labels_itself else {}
        usual = ("unknown", "gbr", "tv" if self.encoder.stored.is_yuv else "pc")
        wanted = {tag: value for tag, value in wanted.items() if value not in usual}
        if wanted or self.metadata.viewing:
            found = first_picture(self.path, "0:V:0")
            lost = [name for name in self.metadata.viewing if name not in found.extras]
            lost += [
                f"{tag} ({value})" for tag, value in wanted.items() if found.tags.get(tag) != value
            ]
            if lost:
                self.warnings.append(f"this format has no room for the input's {' or '.join(lost)}")

    def _check_tags(self) -> None:
        if self._video is None:
            return
        container, carried = self._video.container, self._tracks.carried
        every = container.tags, *(track.tags for track in container.tracks)
        if (len(carried) or any(map(tags.worth_keeping, every))) and (
            lost := tags.tags_lost(container, carried, list_tracks(self.path))
        ):
            self.warnings.append(f"these tags could not be kept: {', '.join(lost)}")
