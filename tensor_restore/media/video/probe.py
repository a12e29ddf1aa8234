"""Reads through a video without decoding it, to refuse at once what cannot be read whole."""

import re
from contextlib import closing
from pathlib import Path

from tensor_restore.errors import InputError
from tensor_restore.media.video.container import Container
from tensor_restore.media.video.ffmpeg import FROM_STDIN, Ffmpeg
from tensor_restore.media.video.packets import count_packets

_CUT_SHORT = re.compile(r"partial file|ended prematurely|Packet corrupt|corrupt input packet")
_DURATION_SLACK = 1  # Seconds by which a healthy file may overstate its length.


def scan(path: Path) -> Container:
    """Of the first video; or if that is a poster, of the largest one that moves."""
    first = _scan(path, 0)
    if first.packets.count > 1:
        return first
    others = sorted(range(1, len(first.videos)), key=lambda one: -first.videos[one].pixels)
    moving = (one for one in (_scan(path, number) for number in others) if one.packets.count > 1)
    return next(moving, first)


def _scan(path: Path, chosen: int) -> Container:
    container, complaints = Container(chosen=chosen), list[str]()

    def listen(origin: str, level: str, text: str) -> None:
        container.listen(origin, level, text)
        if level != "info" and (_CUT_SHORT.search(text) or "Estimating" in text):
            complaints.append(text)

    arguments = [*FROM_STDIN, "-map", container.stream, "-c", "copy", "-copyinkf"]
    with closing(Ffmpeg([*arguments, "-f", "framecrc", "-"], path, listen)) as run:
        container.packets = count_packets(run.pipe)
        failure = run.failure()
    _require_video(path, container, run.errors)
    if failure or not container.packets.count or _is_cut_short(container, complaints):
        raise InputError(
            f"is a damaged or truncated video file{f' ({failure})' if failure else ''}"
        )
    return container


def list_tracks(path: Path) -> Container:
    """From the header alone."""
    container = Container()
    with closing(Ffmpeg(FROM_STDIN, path, container.listen)) as run:
        run.failure()  # It complains that it has no output.
    return container


def with_steady_clock(path: Path, container: Container, scratch: Path) -> None:
    """Copy a broadcast stream whose clock starts afresh part-way, as ffmpeg would play it.

    Sound and picture must pass through together, to be moved by the same amount.
    """
    arguments = [word for word in FROM_STDIN if word != "-copyts"]
    arguments += ["-map", "0:V", "-map", "0:a?", "-map", "0:s?", "-c", "copy"]
    muxer = "mpegts" if container.format == "mpegts" else "vob"
    with closing(Ffmpeg([*arguments, "-f", muxer, f"file:{scratch}"], path)) as run:
        if failure := run.failure():
            raise InputError(f"its clock jumps, and could not be mended ({failure})")


def _require_video(path: Path, container: Container, errors: list[str]) -> None:
    if not container.format:
        if any("moov atom" in text or _CUT_SHORT.search(text) for text in errors):
            raise InputError("is a truncated video file, or not a video at all")
        if path.suffix.lower() == ".raw":
            raise InputError(
                "is a headerless .raw, which states no size or layout; save it as TIFF"
            )
        raise InputError("is not an image, video or .npy file that can be read")
    # Given a document, ffmpeg finds any JPEG inside it.
    if container.piece_only or (container.format == "mjpeg" and not _starts_as_jpeg(path)):
        raise InputError("cannot be read whole; export it as PNG, TIFF or JPEG")
    if not container.videos:
        raise InputError("holds sound but no video" if container.has_sound else "holds no video")


def _is_cut_short(container: Container, complaints: list[str]) -> bool:
    # Broadcast captures lose packets as a matter of course, and state no length.
    if any(map(_CUT_SHORT.search, complaints)) and not container.format.startswith("mpeg"):
        return True
    # Matroska ends without a word, so only its stated length tells.
    stated = not any("Estimating" in text for text in complaints) and container.duration
    if container.format != "matroska" or len(container.tracks) > 1 or not stated:
        return False
    return container.packets.end + container.packets.longest_step < stated - _DURATION_SLACK


def _starts_as_jpeg(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\xff\xd8"
