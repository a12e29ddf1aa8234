"""Decides what becomes of a video's other tracks in the output's container."""

from contextlib import closing
from pathlib import Path

from tensor_restore.media.video.container import Track
from tensor_restore.media.video.ffmpeg import FROM_STDIN, Ffmpeg
from tensor_restore.media.video.reader import Video

_NAMES = {"Video": "extra video", "Cover": "cover art"}


def carry_tracks(video: Video, muxer: str, scratch: Path) -> tuple[list[str], list[str]]:
    """ffmpeg's arguments to take the tracks from its second input, and warnings for the rest."""
    arguments: list[str] = []
    warnings, carried = [], 0
    for track in video.container.tracks:
        if track is video.container.main:
            continue
        name = f"track {track.index} ({_NAMES.get(track.kind, track.kind.lower())}, {track.codec})"
        codec = next(
            (c for c in _codecs(track, muxer) if _fits(video, track, c, muxer, scratch)), None
        )
        if codec is None:
            warnings.append(f"{name} is dropped")
            continue
        carried += 1
        arguments += ["-map", f"1:{track.index}", f"-c:{carried}", codec]
        if codec != "copy":
            warnings.append(f"{name} does not fit this container, and is re-encoded as {codec}")
            arguments += [f"-q:{carried}", "2"] if codec == "aac" else []
    return arguments, warnings


def _codecs(track: Track, muxer: str) -> tuple[str, ...]:
    if track.kind == "Audio":
        # ffmpeg will put these into MP4 and MOV, but little else can play them there.
        foreign = muxer != "matroska" and track.codec.startswith(("vorbis", "wma"))
        return ("aac",) if foreign else ("copy", "aac")
    if track.kind == "Subtitle":
        return "copy", "srt" if muxer == "matroska" else "mov_text"
    return ()


def _fits(video: Video, track: Track, codec: str, muxer: str, scratch: Path) -> bool:
    """Only ffmpeg knows what its containers take, so ask it to write a moment of the track."""
    if codec == "copy" and track.codec in ("aac", "ac3", "mp3") and video.container.format == "mov":
        return True
    arguments = [*FROM_STDIN, "-map", f"0:{track.index}", "-c", codec, "-frames", "2"]
    with closing(Ffmpeg([*arguments, "-f", muxer, f"file:{scratch}"], video.path)) as run:
        return run.failure() is None
