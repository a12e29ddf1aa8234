"""What a video's frames are like, from the log of decoding one."""

import re
import secrets
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from tensor_restore.errors import InputError
from tensor_restore.media.video.ffmpeg import FROM_STDIN, Ffmpeg

_SIDE_DATA = re.compile(r" *side data - ([^:]*)")
# ffmpeg fails if H.264's own messages state a 3-D layout that the container states too.
WITHOUT_SEI = "filter_units=remove_types=6"  # A bitstream filter.
_FLAT = re.compile(r"type - (2D|unspecified)\b")
_EXTRAS = {
    "icc profile": "ICC profile",
    "mastering display": "HDR mastering-display data",
    "content light": "HDR light levels",
    "dolby vision": "Dolby Vision data",
    "hdr dynamic": "dynamic HDR data",
    "closed captions": "closed captions",
    "spherical": "360° projection",
    "stereo": "3-D layout",
}
VIEWING = _EXTRAS["spherical"], _EXTRAS["stereo"]  # These can be carried.


class FrameLog:
    """A filter that logs each frame, and the means to pick its lines out of the log."""

    def __init__(self) -> None:
        # A name that no tag inside the file can imitate.
        self._name = f"showinfo@{secrets.token_hex(4)}"
        self.filter = f"{self._name}=checksum=0"

    def wrote(self, origin: str) -> bool:
        return self._name in origin

    def fields(self, origin: str, text: str) -> dict[str, str]:
        ours = self.wrote(origin) and text.startswith(("n:", "color_range:", "config in"))
        return dict(re.findall(r"(\w+): *([^\s,]+)", text)) if ours else {}


@dataclass(frozen=True)
class Picture:
    """The first frame, as displayed. `tags` are the known arguments of the `setparams` filter."""

    height: int
    width: int
    format: str
    aspect: str
    field_order: str  # "tff", "bff", or nothing.
    chroma_location: str
    tags: dict[str, str]
    time_base: Fraction
    rate: Fraction
    extras: tuple[str, ...]  # What rides on the frames, and cannot pass through a pipe.
    options: tuple[str, ...]  # What ffmpeg needs before its input, to decode it.


def first_picture(path: Path, stream: str, options: tuple[str, ...] = ()) -> Picture:
    log, found, extras = FrameLog(), dict[str, str](), set[str]()

    def listen(origin: str, level: str, text: str) -> None:
        found.update(log.fields(origin, text) | found)
        if log.wrote(origin) and (side_data := _SIDE_DATA.match(text)) and not _FLAT.search(text):
            extras.add(side_data[1].lower())

    # More threads would decode more frames ahead.
    arguments = [
        "-threads",
        "1",
        *options,
        *FROM_STDIN,
        "-map",
        stream,
        "-vf",
        log.filter,
        "-frames:v",
        "1",
    ]
    with closing(Ffmpeg([*arguments, "-f", "null", "-"], path, listen)) as run:
        failure = run.failure()
    if failure and "File exists" in failure and not options:
        return first_picture(path, stream, ("-bsf:v", WITHOUT_SEI))
    if not {"fmt", "s", "sar", "i", "frame_rate", "time_base"} <= set(found):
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
        field_order={"T": "tff", "B": "bff"}.get(found["i"], ""),
        chroma_location=found.get("cl", "unspecified"),
        tags={tag: value for tag, value in tags.items() if value not in ("unknown", "reserved")},
        time_base=Fraction(found["time_base"]),
        rate=Fraction(frames, seconds) if frames and seconds else Fraction(25),
        extras=tuple(name for word, name in _EXTRAS.items() if any(word in one for one in extras)),
        options=options,
    )
