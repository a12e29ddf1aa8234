"""Finds out what a video file holds, from ffmpeg's log: the bundle has no ffprobe."""

import math
import re
import secrets
from contextlib import closing
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from tensor_restore.errors import InputError
from tensor_restore.media.source import require_size
from tensor_restore.media.video.ffmpeg import FROM_STDIN, Ffmpeg

# A stream inside a group, such as a video with its timecode, is indented and out of order.
_STREAM = re.compile(r" {2,4}Stream #0:(\d+)\S*: (\w+): (\w+)(.*)")
_DURATION = re.compile(r"  Duration: (\d+):(\d+):([\d.]+)(?:, start: (-?[\d.]+))?")
_CUT_SHORT = re.compile(r"partial file|ended prematurely|Packet corrupt|corrupt input packet")
# ffmpeg would give one tile of a large still, or a preview inside a raw photo.
_PIECE_ONLY = re.compile(r"^  Stream group \S+ Tile Grid|^    major_brand +: crx")


@dataclass(frozen=True)
class Track:
    index: int
    kind: str  # Video, Audio, Subtitle, Data, Attachment or Cover.
    codec: str


@dataclass
class Container:
    format: str = ""
    tracks: list[Track] = field(default_factory=list)
    start: float = 0.0
    duration: float | None = None
    frame_count: int = 0
    variable_rate: bool = False
    piece_only: bool = False
    chosen: int = 0  # Which of `videos` is the picture.

    @property
    def videos(self) -> list[Track]:
        return [track for track in self.tracks if track.kind == "Video"]

    @property
    def main(self) -> Track:
        return self.videos[self.chosen]

    @property
    def stream(self) -> str:
        """`main`, as ffmpeg's -map names it."""
        return f"0:V:{self.chosen}"

    def listen(self, origin: str, level: str, text: str) -> None:
        if header := re.match(r"Input #0, ([^,]+)", text):
            self.format = self.format or header[1]
        elif stream := _STREAM.match(text):
            kind = "Cover" if "(attached pic)" in stream[4] else stream[2]
            # The output's streams are listed in the same words, and count from 0 again.
            if all(track.index != int(stream[1]) for track in self.tracks):
                self.tracks.append(Track(int(stream[1]), kind, stream[3]))
                self.tracks.sort(key=lambda track: track.index)
        elif clock := _DURATION.match(text):
            self.duration = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
            self.start = float(clock[4] or 0)
        elif _PIECE_ONLY.search(text):
            self.piece_only = True


def scan(path: Path, chosen: int = 0) -> Container:
    """Read every packet without decoding: to count frames, and to refuse a cut file at once."""
    container, complaints = Container(chosen=chosen), set()

    def listen(origin: str, level: str, text: str) -> None:
        container.listen(origin, level, text)
        if level != "info" and (found := re.search(f"{_CUT_SHORT.pattern}|Estimating", text)):
            complaints.add(found[0])

    arguments = [*FROM_STDIN, "-map", container.stream, "-c", "copy", "-copyinkf"]
    with closing(Ffmpeg([*arguments, "-f", "framecrc", "-"], path, listen)) as run:
        time_base, end, last, shortest, longest = Fraction(1), 0, None, math.inf, 0
        for line in run.pipe:
            if line.startswith(b"#tb"):
                time_base = Fraction(line.split()[-1].decode())
            elif size := re.match(rb"#dimensions 0: (\d+)x(\d+)", line):
                require_size(int(size[2]), int(size[1]))
            elif not line.startswith(b"#"):
                flags = re.search(rb"F=0x(\w+)", line)
                container.frame_count += not (flags and int(flags[1], 16) & 4)  # Edited out.
                dts, pts, duration = map(int, line.split(b",")[1:4])
                end = max(end, max(dts, pts) + duration)
                if last is not None:
                    shortest, longest = min(shortest, dts - last), max(longest, dts - last)
                last = dts
        failure = run.failure()
    container.variable_rate = longest > 1.5 * shortest
    kinds = [track.kind for track in container.tracks]
    if not container.format:
        if any("moov atom" in text or _CUT_SHORT.search(text) for text in run.errors):
            raise InputError("is a truncated video file, or not a video at all")
        raise InputError("is not an image, video or .npy file that can be read")
    # Given a document, ffmpeg finds any JPEG inside it.
    if container.piece_only or (container.format == "mjpeg" and not _starts_as_jpeg(path)):
        raise InputError("cannot be read whole; export it as PNG, TIFF or JPEG")
    if "Video" not in kinds:
        raise InputError("holds sound but no video" if "Audio" in kinds else "holds no video")
    # Broadcast captures lose packets as a matter of course, and state no length.
    cut = complaints - {"Estimating"} and not container.format.startswith("mpeg")
    if kinds == ["Video"] and container.duration and "Estimating" not in complaints:
        cut = cut or (container.format == "matroska" and end * time_base < container.duration - 1)
    if cut or failure or not container.frame_count:
        raise InputError(
            f"is a damaged or truncated video file{f' ({failure})' if failure else ''}"
        )
    if container.frame_count == 1 and container.main is not container.videos[-1]:
        return scan(path, len(container.videos) - 1)  # A poster, then the animation.
    return container


def _starts_as_jpeg(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\xff\xd8"


class FrameLog:
    """A filter that logs each frame, and the means to pick its lines out of the log."""

    def __init__(self) -> None:
        # A name that no tag inside the file can imitate.
        self._name = f"showinfo@{secrets.token_hex(4)}"
        self.filter = f"{self._name}=checksum=0"

    def fields(self, origin: str, text: str) -> dict[str, str]:
        return dict(re.findall(r"(\w+): *([^\s,]+)", text)) if self._name in origin else {}


@dataclass(frozen=True)
class Picture:
    """The first frame, as displayed. `tags` are the known arguments of the `setparams` filter."""

    height: int
    width: int
    format: str
    aspect: str
    interlaced: bool
    chroma_location: str
    tags: dict[str, str]
    time_base: Fraction
    rate: Fraction
    mastered: bool
    has_profile: bool


def first_picture(path: Path, stream: str) -> Picture:
    log, found = FrameLog(), dict[str, str]()

    def listen(origin: str, level: str, text: str) -> None:
        found.update(log.fields(origin, text) | found)
        if "mastering display" in text.lower():
            found["mastered"] = "yes"
        if "ICC profile" in text:
            found["profile"] = "yes"

    # More threads would decode more frames ahead.
    arguments = ["-threads", "1", *FROM_STDIN, "-map", stream, "-vf", log.filter, "-frames:v", "1"]
    with closing(Ffmpeg([*arguments, "-f", "null", "-"], path, listen)) as run:
        failure = run.failure()
    if "fmt" not in found:
        raise InputError(f"its video cannot be decoded ({failure or 'no frame came out'})")
    width, height = map(int, found["s"].split("x"))
    names = {"range": "color_range", "colorspace": "color_space"}
    tags = {
        tag: found.get(names.get(tag, tag), "unknown")
        for tag in ("range", "colorspace", "color_primaries", "color_trc")
    }
    frames, seconds = map(int, found["frame_rate"].split("/"))
    return Picture(
        height,
        width,
        format=found["fmt"],
        aspect=found["sar"],
        interlaced=found["i"] != "P",
        chroma_location=found.get("cl", "unspecified"),
        tags={tag: value for tag, value in tags.items() if value not in ("unknown", "reserved")},
        time_base=Fraction(found["time_base"]),
        rate=Fraction(frames, seconds) if frames and seconds else Fraction(25),
        mastered="mastered" in found,
        has_profile="profile" in found,
    )
