"""Finds the profile, EXIF, XMP and IPTC that a decoder passes over, in any kind of file."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from tensor_restore import late
from tensor_restore.media.tags.boxes import XMP_UUID, boxes, content
from tensor_restore.media.tags.metadata import Metadata, bare_exif, iptc_resource

Found = Iterator[tuple[str, bytes]]
_ENDS = 1 << 22  # Bytes at either end of a file in which XMP is sought, if its place is not known.
_XMP = re.compile(rb"<x:xmpmeta[\s>].*?</x:xmpmeta>", re.DOTALL)
_UUIDS = {
    XMP_UUID: "xmp",
    b"JpgTiffExif->JP2": "exif",
    bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e"): "exif",
    bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"): "iim",
    bytes.fromhex("09a14e97c0b442e0bebf36df6f0ce36f"): "iim",
    bytes.fromhex("2c4c0100850440b9a03e562148d6dfeb"): "iptc",
}
_OTHER_BOXES = {
    b"jumb": "its content credentials",
    b"jhgm": "its gain map",
    bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03"): "its place on the map (GeoJP2)",
}
_RESOURCES = {1028: "iim", 1039: "icc", 1058: "exif", 1060: "xmp"}
_CHUNKS = {b"ICCP": "icc", b"EXIF": "exif", b"XMP ": "xmp", b"_PMX": "xmp"}
_FILM = re.compile(rb"ftyp(?:mp4|iso|qt  |3gp|avc1)")
_GIF_PROFILE = b"\x21\xff\x0bICCRGBG1012"
_BMP_PROFILE = b"DEBM"


def with_embedded(metadata: Metadata, path: Path) -> Metadata:
    """With what the file holds and `metadata` lacks."""
    fields: dict[str, Any] = {}
    lost = list(metadata.uncarried)
    with path.open("rb") as file:
        try:
            for name, value in _found_in(file, path.stat().st_size):
                if name == "lost":
                    lost.append(value.decode())
                else:
                    name, value = ("iptc", iptc_resource(value)) if name == "iim" else (name, value)
                    fields.setdefault(name, bare_exif(value) if name == "exif" else value)
        except (struct.error, IndexError, RuntimeError):  # The last is Brotli's.
            lost.append("some damaged metadata")
    fields = {name: value for name, value in fields.items() if not getattr(metadata, name)}
    return replace(metadata, uncarried=tuple(dict.fromkeys(lost)), **fields)


def film_in(data: bytes) -> bytes | None:
    """The film that follows the picture in a motion photo."""
    for found in _FILM.finditer(data, 8):
        parts = list(boxes(io.BytesIO(data), found.start() - 4, len(data)))
        if {b"moov", b"mdat"} <= {one.name for one in parts}:
            return data[found.start() - 4 : parts[-1].end]
    return None


def _found_in(file: IO[bytes], size: int) -> Found:
    head = file.read(_ENDS)
    if head[4:8] in (b"ftyp", b"jP  ", b"JXL ", b"moov", b"mdat", b"wide"):
        yield from _in_boxes(file, 0, size)
        return
    if head.startswith(b"8BPS"):
        file.seek(30 + int.from_bytes(head[26:30]))
        yield from _in_resources(file.read(int.from_bytes(file.read(4))))
    elif head.startswith(b"RIFF"):
        yield from _in_chunks(file, size)
    elif head.startswith(b"GIF") and _GIF_PROFILE in head:
        yield "icc", _sub_blocks(head[head.index(_GIF_PROFILE) + len(_GIF_PROFILE) :])
    elif head.startswith(b"BM") and head[70:74] == _BMP_PROFILE:
        offset, length = struct.unpack_from("<II", head, 126)
        file.seek(14 + offset)
        yield "icc", file.read(min(length, size))
    file.seek(max(size - _ENDS, 0))
    if packet := _XMP.search(head) or _XMP.search(file.read()):
        yield "xmp", packet[0]


def _in_boxes(file: IO[bytes], start: int, end: int, depth: int = 0) -> Found:
    for box in boxes(file, start, end):
        if box.name in (b"jp2h", b"moov", b"udta") and depth < 2:
            yield from _in_boxes(file, box.start, box.end, depth + 1)
        elif box.name in (b"uuid", b"colr", b"Exif", b"xml ", b"XMP_", b"brob", *_OTHER_BOXES):
            yield from _in_box(box.name, content(file, box))


def _in_box(name: bytes, body: bytes) -> Found:
    if name == b"brob":
        name, body = body[:4], bytes(late.imagecodecs.brotli_decode(body[4:]))
    elif name == b"uuid":
        name, body = body[:16], body[16:]
    if name in _UUIDS:
        yield _UUIDS[name], body
    elif name in _OTHER_BOXES:
        yield "lost", _OTHER_BOXES[name].encode()
    elif name == b"colr" and body[0] in (2, 3):
        yield "icc", body[3:]
    elif name == b"Exif":
        yield "exif", body[4 + int.from_bytes(body[:4]) :]
    elif name in (b"xml ", b"XMP_"):
        yield ("xmp", body) if b"<rdf:RDF" in body else ("lost", b"its XML box")


def _in_resources(data: bytes) -> Found:
    """Photoshop's. Each has a name and a body, both padded to an even length."""
    place = 0
    while data[place : place + 4] == b"8BIM":
        number, start = int.from_bytes(data[place + 4 : place + 6]), place + 6
        start += (data[start] + 2) // 2 * 2 + 4
        (length,) = struct.unpack_from(">I", data, start - 4)
        if number in _RESOURCES:
            yield _RESOURCES[number], data[start : start + length]
        place = start + length + length % 2


def _in_chunks(file: IO[bytes], size: int) -> Found:
    place = 12
    while place + 8 <= size:
        file.seek(place)
        name, length = struct.unpack("<4sI", file.read(8))
        if name in _CHUNKS:
            yield _CHUNKS[name], file.read(min(length, size))
        place += 8 + length + length % 2


def _sub_blocks(data: bytes) -> bytes:
    parts, place = [], 0
    while length := data[place]:
        parts.append(data[place + 1 : place + 1 + length])
        place += 1 + length
    return b"".join(parts)
