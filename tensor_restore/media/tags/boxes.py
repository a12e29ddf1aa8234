"""The boxes of which MP4, HEIC, JPEG 2000 and JPEG XL files are made."""

from collections.abc import Iterator
from typing import IO, NamedTuple

XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")


class Box(NamedTuple):
    """Its content lies from `start` to `end` in the file."""

    name: bytes
    start: int
    end: int


def boxes(file: IO[bytes], start: int, end: int) -> Iterator[Box]:
    """Those that lie side by side from `start`, until `end` or until something is no box."""
    while start + 8 <= end:
        file.seek(start)
        header = file.read(16)
        size, name = int.from_bytes(header[:4]), header[4:8]
        size, skip = (int.from_bytes(header[8:]), 16) if size == 1 else (size or end - start, 8)
        if size < skip or start + size > end or not name[1:].replace(b"_", b"").strip().isalnum():
            return
        yield Box(name, start + skip, start + size)
        start += size


def content(file: IO[bytes], box: Box) -> bytes:
    file.seek(box.start)
    return file.read(box.end - box.start)


def packed(name: bytes, body: bytes) -> bytes:
    return (8 + len(body)).to_bytes(4) + name + body
