"""Just enough Matroska to pipe raw frames to ffmpeg, each with its own time and duration."""

from fractions import Fraction

_NANOSECONDS = 10**9
_UNKNOWN_SIZE = b"\x01" + b"\xff" * 7


def _opening(identifier: str, size: int) -> bytes:
    return bytes.fromhex(identifier) + (size | 1 << 56).to_bytes(8)


def _element(identifier: str, *parts: bytes | int) -> bytes:
    body = b"".join(part.to_bytes(8) if isinstance(part, int) else part for part in parts)
    return _opening(identifier, len(body)) + body


def stream_header(height: int, width: int, fourcc: bytes, rate: Fraction) -> bytes:
    video = _element(
        "E0", _element("B0", width), _element("BA", height), _element("2EB524", fourcc)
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
