"""PNG at every depth. libpng handles the pixels; the chunks around them are handled here."""

import struct
import zlib
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np

from tensor_restore.arrays import Array, as_frames
from tensor_restore.errors import InputError
from tensor_restore.media.sink import Destination, source_bits
from tensor_restore.media.source import ArrayLayout, Source, decoding, require_size
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.stills.sinks import SinglePictureSink
from tensor_restore.media.tags.colour_tags import unusual
from tensor_restore.media.tags.metadata import Metadata, as_text, bare_exif

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_XMP = b"XML:com.adobe.xmp\0\0\0\0\0"
_PIXELS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT")
_ANIMATION = (b"acTL", b"fcTL", b"fdAT")
_CARRIED = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
# These are read into `Metadata`, or describe only the old encoding.
_SPENT = (*_PIXELS, b"iCCP", b"eXIf", b"sBIT", b"bKGD", b"hIST", b"sPLT", b"tIME", b"iDOT")
_INCH = 0.0254


def _chunks(data: bytes) -> tuple[list[tuple[bytes, bytes]], list[bytes]]:
    """The sound chunks, and the names of any damaged ones that the pixels can do without."""
    position, sound, damaged = len(SIGNATURE), list[tuple[bytes, bytes]](), list[bytes]()
    while position + 12 <= len(data):
        length, name = struct.unpack_from(">I4s", data, position)
        if name == b"IEND":
            return sound, damaged
        end = position + 8 + length
        if end + 4 > len(data):
            break
        if zlib.crc32(memoryview(data)[position + 4 : end]) == int.from_bytes(data[end : end + 4]):
            sound.append((name, data[position + 8 : end]))
        elif name in (*_PIXELS, *_ANIMATION) or not name[:1].islower() or not name.isalpha():
            raise InputError("is a damaged PNG file (a checksum is wrong)")
        else:
            damaged.append(name)
        position = end + 4
    raise InputError("is a truncated PNG file")


def _can_be_carried(name: bytes) -> bool:
    """The standard's own rule: a last letter in lower case says "safe to copy"."""
    return name in _CARRIED or (name.isalpha() and name[:1].islower() and name[3:].islower())


def _pack(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def read(path: Path, layout: ArrayLayout) -> Still | None:
    """None for an animation, which is read as video."""
    data = path.read_bytes()
    if b"acTL" in data and b"acTL" in dict(_chunks(data)[0]):
        return None
    pixels, metadata = first_picture_of(data)
    return Still(path, as_frames(pixels, None), metadata, "png")


def first_picture_of(data: bytes) -> tuple[Array, Metadata]:
    with decoding("PNG"):
        chunks, damaged = _chunks(data)
        pixels, metadata = decode([one for one in chunks if one[0] not in _ANIMATION])
    lost = (f"a {name.decode()} chunk whose checksum is wrong" for name in damaged)
    return pixels, replace(metadata, uncarried=(*metadata.uncarried, *lost))


class Writer(SinglePictureSink):
    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source, keeps_alpha=True)
        self.choose_depth((8, 16), np.uint16 if source_bits(source) > 8 else np.uint8)
        self.carry("icc", "exif", "xmp", "dpi", "comment", "png_chunks", "cicp", alpha=True)

    def encode(self, pixels: Array) -> bytes:
        return encode(pixels, self.metadata)


def decode(chunks: list[tuple[bytes, bytes]]) -> tuple[Array, Metadata]:
    """Pixels of 8 or 16 bits; a palette is looked up, and a transparent colour becomes alpha."""
    named = dict(chunks)
    width, height = struct.unpack_from(">II", named[b"IHDR"])
    require_size(height, width)
    # libpng prints its opinion of the other chunks, so it sees only those that make pixels.
    needed = (_pack(*chunk) for chunk in chunks if chunk[0] in _PIXELS)
    pixels = imagecodecs.png_decode(b"".join([SIGNATURE, *needed, _pack(b"IEND", b"")]))
    icc = dpi = None
    if b"iCCP" in named:
        icc = zlib.decompressobj().decompress(named[b"iCCP"].partition(b"\0")[2][1:], 1 << 26)
    if named.get(b"pHYs", b"")[8:] == b"\1":
        across, down = struct.unpack_from(">II", named[b"pHYs"])
        dpi = across * _INCH, down * _INCH
    xmp = next((body for _, body in chunks if body.startswith(_XMP)), b"")
    others = [
        (name, body)
        for name, body in chunks
        if name not in _SPENT and not body.startswith(_XMP) and not (name == b"pHYs" and dpi)
    ]
    return pixels, Metadata(
        icc,
        bare_exif(named.get(b"eXIf")),
        xmp[len(_XMP) :] or None,
        dpi if dpi and min(dpi) > 0 else None,
        png_chunks=tuple(chunk for chunk in others if _can_be_carried(chunk[0])),
        cicp=unusual(*named[b"cICP"][:2]) if b"cICP" in named else None,
        uncarried=tuple(
            f"its {name.decode('latin-1')} chunk"
            for name in dict(others)
            if not _can_be_carried(name)
        ),
    )


def encode(pixels: Array, metadata: Metadata) -> bytes:
    chunks = list(metadata.png_chunks)
    if metadata.cicp and b"cICP" not in dict(chunks):
        chunks.append(
            (b"cICP", bytes([*(code & 255 for code in metadata.cicp), 0, 1]))
        )  # RGB, in full range.
    if metadata.comment:
        chunks.append((b"iTXt", b"Comment" + bytes(5) + as_text(metadata.comment).encode()))
    if metadata.icc:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)))
    if metadata.dpi:
        per_metre = (min(round(dots / _INCH), 2**31 - 1) for dots in metadata.dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif))
    if metadata.xmp:
        chunks.append((b"iTXt", _XMP + metadata.xmp))
    # Photographs hold few long matches: a higher level takes far longer to save a few per cent.
    data = imagecodecs.png_encode(np.ascontiguousarray(pixels), level=2)
    header = len(SIGNATURE) + 25
    return b"".join([data[:header], *(_pack(*chunk) for chunk in chunks), data[header:]])
