"""Just enough Matroska to pipe raw frames to ffmpeg, each with its own time and duration."""

from collections.abc import Iterator
from fractions import Fraction

_NANOSECONDS = 10**9
_UNKNOWN_SIZE = b"\x01" + b"\xff" * 7


def _opening(identifier: str, size: int) -> bytes:
    return bytes.fromhex(identifier) + (size | 1 << 56).to_bytes(8)


def _element(identifier: str, *parts: bytes | int) -> bytes:
    body = b"".join(part.to_bytes(8) if isinstance(part, int) else part for part in parts)
    return _opening(identifier, len(body)) + body


def _children(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Each element's identifier and body. One of unknown size takes all the rest."""
    position = 0
    while position < len(data):
        middle = position + 9 - data[position].bit_length()
        width = 9 - data[middle].bit_length()
        size = int.from_bytes(data[middle : middle + width]) & (1 << 7 * width) - 1
        yield data[position:middle].hex().upper(), data[middle + width : middle + width + size]
        position = middle + width + size


def viewing_elements(file: bytes) -> bytes:
    """The 3-D layout and the 360° projection of the first track of a file that ffmpeg wrote."""
    for identifier in ("18538067", "1654AE6B", "AE", "E0"):  # Segment, tracks, track and video.
        file = next((body for name, body in _children(file) if name == identifier), b"")
    return b"".join(
        _element(name, body)
        for name, body in _children(file)
        # A flat projection only turns the picture, which the decoder has done.
        if name == "53B8" or (name == "7670" and any(dict(_children(body)).get("7671", b"")))
    )


def stream_header(height: int, width: int, fourcc: bytes, rate: Fraction, viewing: bytes) -> bytes:
    """`viewing` is from `viewing_elements`."""
    video = _element(
        "E0", _element("B0", width), _element("BA", height), _element("2EB524", fourcc), viewing
    )
    track = _element(
        "AE",
        _element("D7", 1),  # Track number.
        _element("83", 1),  # Type: video.
        _element("22B59C", b"und"),  # Language.
        _element("86", b"V_UNCOMPRESSED"),
        _element("23E383", round(_NANOSECONDS / rate)),  # Default duration.
        video,
    )
    document = _element("1A45DFA3", _element("4282", b"matroska"))
    segment = bytes.fromhex("18538067") + _UNKNOWN_SIZE
    info = _element("1549A966", _element("2AD7B1", 1))  # One tick is a nanosecond.
    return document + segment + info + _element("1654AE6B", track)


def frame_header(size: int, time: Fraction, duration: Fraction) -> bytes:
    """A cluster of one block, up to where its `size` bytes of pixels begin."""
    block = _element("9B", round(duration * _NANOSECONDS))
    block += _opening("A1", size + 4) + b"\x81\0\0\0"
    cluster = _element("E7", round(time * _NANOSECONDS)) + _opening("A0", len(block) + size) + block
    return _opening("1F43B675", len(cluster) + size) + cluster
