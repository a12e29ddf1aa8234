"""Writes MP4, MOV and MKV with the source's timing, colour tags and other tracks."""

from fractions import Fraction

from tensor_restore.cores import thread_count
from tensor_restore.errors import InputError
from tensor_restore.media.formats import VIDEO_MUXERS
from tensor_restore.media.sink import Destination, Sink, source_bits
from tensor_restore.media.source import Frame, Source
from tensor_restore.media.video import matroska
from tensor_restore.media.video.ffmpeg import EXACT_SCALING, Ffmpeg
from tensor_restore.media.video.pixel_format import PixelFormat
from tensor_restore.media.video.reader import Video
from tensor_restore.media.video.tracks import carry_tracks
from tensor_restore.media.video.ycbcr import YCbCr

_STILL_RATE = Fraction(25)


class Writer(Sink):
    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source)
        self.path, self.lossy = self.path.absolute(), not self.encoding.lossless
        self._muxer = muxer = VIDEO_MUXERS[self.kind]
        self._video = source if isinstance(source, Video) else None
        self._rate = self._video.picture.rate if self._video else _STILL_RATE
        self._run: Ffmpeg | None = None
        self._written, self._origin = 0, Fraction(0)
        self.require_grey_or_rgb()
        self.drop(alpha=True, metadata=True)
        self._piped, self._stored = self._choose_formats()
        self._tags, self._matrix = self._colour_tags(), None
        inexact = self._stored.bits > 8 or self._tags.get("range") == "pc"
        if self._piped.model == "rgb" and self._stored.is_yuv and inexact:
            self._matrix = YCbCr(self._tags, self._piped.bits)
            self._piped = self._matrix.planes
        self.hold(self._piped.dtype, self._piped.white)
        self._tracks: list[str] = []
        if self._video:
            self._tracks, warnings = carry_tracks(self._video, muxer, self.path)
            self.warnings += warnings
            if self._video.picture.mastered:
                self.warnings.append("HDR mastering-display data is dropped; colour tags are kept")

    def _choose_formats(self) -> tuple[PixelFormat, PixelFormat]:
        """What goes down the pipe, and what the file holds."""
        depths, asked = (8, 10) if self.lossy else (8, 10, 12, 16), self.encoding.bit_depth
        if asked not in (None, *depths):
            raise InputError("--bit-depth must be 8 or 10 for video, or 12 or 16 with --lossless")
        bits = asked or next((n for n in depths if n >= source_bits(self.source)), depths[-1])
        if self.lossy and self.source.dtype.kind == "f":
            bits = asked or 8  # Floats have no depth to keep, and 8 bits play everywhere.
        if not asked:
            self.note_depth(bits)
        height, width, channels = self.source.shape
        piped = PixelFormat("rgb" if channels == 3 else "gray", bits)
        if self._video and self._video.pixel_format.is_yuv:
            piped = self._video.pixel_format
        if not self.lossy:
            return piped, PixelFormat(piped.model, bits)
        if height % 2 or width % 2:
            self.warnings.append("an odd size needs 4:4:4 H.264, which some browsers do not play")
            return piped, PixelFormat("444", bits)
        return piped, PixelFormat("420", bits)

    def _colour_tags(self) -> dict[str, str]:
        picture = self._video and self._video.picture
        tags = dict(picture.tags) if picture else {}
        if not self._stored.is_yuv:
            tags |= {
                "range": "pc",
                "colorspace": "gbr" if self._stored.model == "rgb" else "unknown",
            }
        elif not picture or tags.get("colorspace") == "gbr" or picture.format == "pal8":
            tags |= {"range": "tv", "colorspace": "bt709"}
        return tags

    def _filters(self) -> str:
        picture, tags = self._video and self._video.picture, self._tags
        # An untagged source is converted back as it was read, and stays untagged.
        scale = f"scale={EXACT_SCALING}:out_range={tags.get('range', 'tv')}"
        scale += f":in_range={tags.get('range', 'tv') if self._piped.is_yuv else 'pc'}"
        if self._piped.model == "rgb" and self._stored.is_yuv:
            scale += f":out_color_matrix={tags.get('colorspace', 'bt601')}"
        if picture and self._stored.model == "420" and picture.chroma_location == "left":
            scale += "" if self._piped.model == "420" else ":out_h_chr_pos=0:out_v_chr_pos=128"
        labels = {"range": "unknown", "colorspace": "unknown"} | tags
        filters = [scale, f"format={self._stored.name}"]
        filters.append("setparams=" + ":".join(f"{tag}={value}" for tag, value in labels.items()))
        filters.append(f"setsar={picture.aspect if picture else 1}:max=65535")
        return ",".join(filters)

    def _codec(self) -> list[str]:
        encoding, stored = self.encoding, self._stored
        if self.lossy:
            return ["libx264", "-preset", encoding.preset, "-crf", str(encoding.crf)]
        height, width = self.source.shape[:2]
        odd = stored.model in ("420", "422") and (height % 2 or width % 2)
        if self._muxer == "matroska" or stored.bits > 8 or stored.model == "gray" or odd:
            return ["ffv1"]
        return [
            "libx264" if stored.is_yuv else "libx264rgb",
            "-preset",
            encoding.preset,
            "-qp",
            "0",
        ]

    def _start(self, first: Fraction) -> Ffmpeg:
        video = self._video
        arguments = ["-copyts", "-probesize", "32", "-f", "matroska", "-i", "pipe:0"]
        tick = 1 / self._rate
        if video:
            tick, container = video.picture.time_base, video.container
            # Broadcast formats start at an arbitrary time; the others keep their own clock.
            if video.span or first < 0:
                self._origin = first
            elif container.format not in ("mov", "matroska"):
                self._origin = min(first, round(Fraction(container.start) / tick) * tick)
            arguments += ["-itsoffset", f"{float(-self._origin):.6f}", "-f", container.format]
            arguments += ["-protocol_whitelist", "file", "-i", f"file:{video.path.absolute()}"]
        arguments += ["-map", "0:0", *self._tracks]
        if video:
            arguments += ["-map_metadata", "1", "-map_chapters", "-1" if video.span else "1"]
            if self._stored.model == "420" and video.picture.chroma_location != "unspecified":
                arguments += ["-chroma_sample_location", video.picture.chroma_location]
            if video.span and self._tracks:
                # Cut the other tracks where the first frame after the piece would begin.
                end = video.time_after_span()
                arguments += ["-ss", "0", *(["-t", f"{float(end - first):.6f}"] if end else [])]
        # x264 needs a few more threads than cores to keep them busy.
        threads = thread_count()
        arguments += [
            "-filter_threads",
            str(threads),
            "-vf",
            self._filters(),
            "-c:0",
            *self._codec(),
        ]
        arguments += ["-threads", str(threads + threads // 2), "-fps_mode", "passthrough"]
        arguments += ["-enc_time_base:0", str(tick), "-avoid_negative_ts", "disabled"]
        if self._muxer != "matroska":
            arguments += ["-movflags", "+faststart"]
            # With reordered frames of unequal length, MP4 states the wrong duration.
            arguments += ["-bf", "0"] if video and video.container.packets.variable_rate else []
        self._run = Ffmpeg([*arguments, "-f", self._muxer, f"file:{self.path}"])
        height, width = self.source.shape[:2]
        self._run.pipe.write(matroska.stream_header(height, width, self._piped.fourcc, self._rate))
        return self._run

    def write(self, frame: Frame) -> None:
        time = self._written / self._rate if frame.time is None else frame.time
        run = self._run or self._start(time)
        parts = self._piped.pack(
            self._matrix.from_rgb(frame.components) if self._matrix else frame.components
        )
        size, duration = sum(part.nbytes for part in parts), frame.duration or 1 / self._rate
        try:
            run.pipe.write(matroska.frame_header(size, time - self._origin, duration))
            for part in parts:
                run.pipe.write(part.data)
        except OSError as error:
            raise InputError(f"encoding failed ({run.failure() or error})") from error
        self._written += 1

    def finish(self) -> None:
        assert self._run is not None
        if failure := self._run.failure():
            raise InputError(f"encoding failed ({failure})")

    def close(self) -> None:
        if self._run:
            self._run.close()
