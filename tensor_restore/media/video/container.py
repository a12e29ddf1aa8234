"""What a video file holds, from ffmpeg's log: the bundle has no ffprobe."""

import re
from dataclasses import dataclass, field

from tensor_restore.media.video.packets import Packets

# A stream inside a group, such as a video with its timecode, is indented and out of order.
_STREAM = re.compile(r" {2,4}Stream #0:(\d{1,6})\S*?(?:\((\w+)\))?: (\w+): (\w+)(.*)")
_DURATION = re.compile(r"  Duration: (\d{1,9}):(\d\d):(\d\d\.\d+)(?:, start: (-?\d{1,15}\.\d+))?")
# ffmpeg would give one tile of a large still, or a preview inside a raw photo.
_PIECE_ONLY = re.compile(r"  Stream group \S+ Tile Grid")
_RAW_PHOTO_BRAND = "crx"
_SCANS = {"progressive": "progressive", "top first": "tff", "top coded": "tff"}
_SCANS |= {"bottom first": "bff", "bottom coded": "bff"}
_FLAGS = {
    word: word.replace(" ", "_")
    for word in (
        "default,dub,original,comment,lyrics,karaoke,forced,hearing impaired,visual impaired,"
        "clean effects,captions,descriptions"
    ).split(",")
}


@dataclass(frozen=True)
class Track:
    index: int
    kind: str  # Video, Audio, Subtitle, Data, Attachment or Cover.
    codec: str
    tags: dict[str, str] = field(default_factory=dict, compare=False)
    flags: tuple[str, ...] = ()  # Such as "default" and "forced", by ffmpeg's names.
    scan: str = ""  # "progressive", "tff" or "bff", if it is stated.
    pixels: int = 0  # Of a video's frame.


@dataclass
class Container:
    format: str = ""
    tracks: list[Track] = field(default_factory=list)
    start: float = 0.0
    duration: float | None = None
    packets: Packets = field(default_factory=Packets)
    tags: dict[str, str] = field(default_factory=dict)
    tiled: bool = False
    chosen: int = 0  # Which of `videos` is the picture.

    def __post_init__(self) -> None:
        self._owner: dict[str, str] = self.tags  # Of the next block of tags.
        self._tag_indent: int | None = None
        self._past_input = False

    @property
    def piece_only(self) -> bool:
        return self.tiled or self.tags.get("major_brand") == _RAW_PHOTO_BRAND

    @property
    def videos(self) -> list[Track]:
        return [track for track in self.tracks if track.kind == "Video"]

    @property
    def has_flags(self) -> bool:
        """Whether a track without the flag "default" is meant to be off."""
        return self.format in ("mov", "matroska")

    @property
    def has_sound(self) -> bool:
        return any(track.kind == "Audio" for track in self.tracks)

    @property
    def main(self) -> Track:
        return self.videos[self.chosen]

    @property
    def stream(self) -> str:
        """`main`, as ffmpeg's -map names it."""
        return f"0:V:{self.chosen}"

    def listen(self, origin: str, level: str, text: str) -> None:
        if origin or level != "info" or self._past_input:
            return
        indent = len(text) - len(text.lstrip(" "))
        # Whatever is indented under "Metadata:" is the user's own text, however it reads.
        if self._tag_indent is not None and indent >= self._tag_indent:
            key, _, value = text.strip().partition(": ")
            if indent == self._tag_indent:
                self._owner[key.strip(" :")] = value
            return
        self._tag_indent = None
        if text.strip() == "Metadata:":
            self._tag_indent = indent + 2
        elif text.startswith(("Stream mapping:", "Output #")):
            self._past_input = True
        elif header := re.match(r"Input #0, ([^,]+)", text):
            self.format = self.format or header[1]
        else:
            self._owner = {}
            self._describe(text)

    def _describe(self, text: str) -> None:
        if stream := _STREAM.match(text):
            index, language, kind, codec, rest = stream.groups()
            self._owner = {"language": language} if language not in (None, "und") else {}
            if all(track.index != int(index) for track in self.tracks):
                kind = "Cover" if "(attached pic)" in rest else kind
                flags = tuple(_FLAGS[word] for word in _FLAGS if f" ({word})" in rest)
                scan = next((name for words, name in _SCANS.items() if words in rest), "")
                size = re.search(r", (\d{1,6})x(\d{1,6})\b", rest)
                pixels = int(size[1]) * int(size[2]) if size else 0
                self.tracks.append(Track(int(index), kind, codec, self._owner, flags, scan, pixels))
                self.tracks.sort(key=lambda track: track.index)
        elif clock := _DURATION.match(text):
            self.duration = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
            self.start = float(clock[4] or 0)
        elif _PIECE_ONLY.match(text):
            self.tiled = True
