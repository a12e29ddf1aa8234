"""Decides what becomes of a video's other tracks in the output's container."""

import re
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from tensor_restore.media.video.container import Track
from tensor_restore.media.video.ffmpeg import FROM_STDIN, Ffmpeg
from tensor_restore.media.video.reader import Video

_NAMES = {"Video": "extra video", "Cover": "cover art"}
_LONGEST_LEAD_IN = 0.07  # Seconds. An encoder's own delay is no longer.
_SOUND = {
    "mp4": ("aac",),
    "mov": ("aac",),
    "matroska": ("flac", "aac"),
    "webm": ("libopus", "libvorbis"),
    "avi": ("pcm_s16le",),
}
_SUBTITLES = {"matroska": "srt", "webm": "webvtt"}


@dataclass
class Tracks:
    """`arguments` make ffmpeg take the `carried` tracks from its second input."""

    carried: list[Track] = field(default_factory=list)
    arguments: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def carry_tracks(video: Video, muxer: str, scratch: Path, folder: Path) -> Tracks:
    """`scratch` is a file to write trials to, and `folder` takes pictures to be attached."""
    tracks, covers = Tracks(), []
    for track in video.container.tracks:
        # A timecode track holds one number, which travels as a tag.
        if track is video.container.main or (
            track.kind == "Data" and "timecode" in track.tags and muxer in ("mp4", "mov")
        ):
            continue
        if track.kind == "Cover" and muxer == "matroska" and "filename" in track.tags:
            covers.append(track)
            continue
        name = f"track {track.index} ({_NAMES.get(track.kind, track.kind.lower())}, {track.codec})"
        # An edit list hides the sound before a cut, but Matroska has none. Dropping packets is no
        # cure, since players would then skip as much again. So it is cut exactly, by decoding.
        start = (
            _start_of(video, track)
            if track.kind == "Audio" and muxer not in ("mp4", "mov")
            else None
        )
        cut = start is not None and start < -_LONGEST_LEAD_IN and video.container.format == "mov"
        # AVI has no times at all, so sound that starts late needs silence before it.
        late = (
            start is not None
            and muxer == "avi"
            and start - video.container.start > _LONGEST_LEAD_IN
        )
        codecs = _SOUND[muxer] if cut or late else _codecs(track, muxer)
        codec = next((c for c in codecs if fits(video, track, c, muxer, scratch)), None)
        if codec is None:
            tracks.warnings.append(f"{name} is dropped")
            continue
        tracks.carried.append(track)
        place = len(tracks.carried)
        tracks.arguments += ["-map", f"1:{track.index}", f"-c:{place}", codec]
        tracks.arguments += [f"-filter:{place}", "aresample=async=1:first_pts=0"] if late else []
        if codec not in ("copy", track.codec):
            why = (
                "has a cut that this container cannot hide"
                if cut
                else "starts late, which this container cannot say"
                if late
                else "does not fit this container"
            )
            tracks.warnings.append(f"{name} {why}, and is re-encoded as {codec}")
            tracks.arguments += [f"-q:{place}", "2"] if codec == "aac" else []
    for place, track in enumerate(covers, len(tracks.carried) + 1):
        tracks.arguments += _attached(video, track, place, folder / str(place))
    return tracks


def _attached(video: Video, track: Track, place: int, file: Path) -> list[str]:
    """ffmpeg reads an attached picture as a track, and would write it as one."""
    arguments = [*FROM_STDIN, "-map", f"0:{track.index}", "-c", "copy", "-f", "data", "-"]
    with closing(Ffmpeg(arguments, video.file)) as run:
        file.write_bytes(run.pipe.read())
    tags = (
        word
        for key, value in track.tags.items()
        for word in (f"-metadata:s:{place}", f"{key}={value}")
    )
    return ["-attach", f"file:{file}", *tags]


def _start_of(video: Video, track: Track) -> float | None:
    """When its first packet is due, in seconds."""
    arguments = [*FROM_STDIN, "-map", f"0:{track.index}", "-c", "copy", "-frames", "1"]
    with closing(Ffmpeg([*arguments, "-f", "framecrc", "-"], video.file)) as run:
        first = re.search(rb"#tb 0: (\d+)/(\d+).*?\n0, *\S+, *(-?\d+),", run.pipe.read(), re.S)
    return int(first[3]) * int(first[1]) / int(first[2]) if first else None


def _codecs(track: Track, muxer: str) -> tuple[str, ...]:
    if track.kind == "Audio":
        # ffmpeg will put these into MP4 and MOV, but little else can play them there.
        foreign = muxer != "matroska" and track.codec.startswith(("vorbis", "wma"))
        encoders = ("aac",) if muxer == "matroska" else _SOUND[muxer]
        return encoders if foreign and muxer != "webm" else ("copy", *encoders)
    if track.kind == "Subtitle":
        return ("copy", _SUBTITLES.get(muxer, "mov_text")) if muxer != "avi" else ()
    return ("copy",) if track.kind == "Attachment" and muxer == "matroska" else ()


def fits(video: Video, track: Track, codec: str, muxer: str, scratch: Path) -> bool:
    """Only ffmpeg knows what its containers take, so ask it to write a moment of the track."""
    usual = track.codec in ("aac", "ac3", "mp3") and video.container.format == "mov"
    if track.kind == "Attachment" or (codec == "copy" and usual and muxer not in ("webm", "avi")):
        return True
    arguments = [*FROM_STDIN, "-map", f"0:{track.index}", "-c", codec, "-frames", "2"]
    with closing(Ffmpeg([*arguments, "-f", muxer, f"file:{scratch}"], video.file)) as run:
        return run.failure() is None
