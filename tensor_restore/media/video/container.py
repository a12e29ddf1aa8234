"""What a video file holds, from ffmpeg's log: the bundle has no ffprobe."""

import re
from dataclasses import dataclass, field

from tensor_restore.media.video.packets import Packets

# A stream inside a group, such as a video with its timecode, is indented and out of order.
_STREAM = re.compile(r" {2,4}Stream #0:(\d+)\S*: (\w+): (\w+)(.*)")
_DURATION = re.compile(r"  Duration: (\d+):(\d+):([\d.]+)(?:, start: (-?[\d.]+))?")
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
    packets: Packets = field(default_factory=Packets)
    piece_only: bool = False
    chosen: int = 0  # Which of `videos` is the picture.

    @property
    def videos(self) -> list[Track]:
        return [track for track in self.tracks if track.kind == "Video"]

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
