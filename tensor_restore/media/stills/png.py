"""PNG at every depth. libpng handles the pixels; the chunks around them are handled here."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import imagecodecs
import numpy as np

from tensor_restore.arrays import Array, as_frames
from tensor_restore.errors import InputError
from tensor_restore.media.metadata import Metadata, bare_exif
from tensor_restore.media.sink import Destination, source_bits
from tensor_restore.media.source import ArrayLayout, Source, decoding, require_size
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.stills.sinks import SinglePictureSink

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_XMP = b"XML:com.adobe.xmp\0\0\0\0\0"
_CARRIED = b"gAMA cHRM sRGB cICP mDCV cLLI pHYs tEXt zTXt iTXt".split()
_INCH = 0.0254


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = len(SIGNATURE)
    while position + 12 <= len(data):
        length, name = struct.unpack_from(">I4s", data, position)
        if name == b"IEND":
            return
        yield name, data[position + 8 : position + 8 + length]
        position += 12 + length
    raise InputError("is a truncated PNG file")


def _pack(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def read(path: Path, layout: ArrayLayout) -> Still | None:
    """None for an animation, which is read as video."""
    data = path.read_bytes()
    if b"acTL" in data[: data.find(b"IDAT")]:
        return None
    with decoding("PNG"):
        pixels, metadata = decode(data)
    return Still(path, as_frames(pixels, None), metadata, "png")


class Writer(SinglePictureSink):
    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source, keeps_alpha=True)
        self.choose_depth((8, 16), np.uint16 if source_bits(source) > 8 else np.uint8)
        self.drop(sound=True)

    def encode(self, pixels: Array) -> bytes:
        return encode(pixels, self.metadata)


def decode(data: bytes) -> tuple[Array, Metadata]:
    """Pixels of 8 or 16 bits; a palette is looked up, and a transparent colour becomes alpha."""
    width, height = struct.unpack_from(">II", data, 16)
    require_size(height, width)
    chunks = list(_chunks(data))
    named = dict(chunks)
    # libpng prints its opinion of the other chunks, so it sees only those that make pixels.
    needed = (_pack(*chunk) for chunk in chunks if chunk[0] in (b"IHDR", b"PLTE", b"tRNS", b"IDAT"))
    pixels = imagecodecs.png_decode(b"".join([SIGNATURE, *needed, _pack(b"IEND", b"")]))
    icc = dpi = None
    if b"iCCP" in named:
        icc = zlib.decompressobj().decompress(named[b"iCCP"].partition(b"\0")[2][1:], 1 << 26)
    if named.get(b"pHYs", b"")[8:] == b"\1":
        across, down = struct.unpack_from(">II", named[b"pHYs"])
        dpi = across * _INCH, down * _INCH
    xmp = next((body for _, body in chunks if body.startswith(_XMP)), b"")
    carried = tuple(
        (name, body)
        for name, body in chunks
        if name in _CARRIED and body != xmp and not (name == b"pHYs" and dpi)
    )
    exif = bare_exif(named.get(b"eXIf"))
    return pixels, Metadata(icc, exif, xmp[len(_XMP) :] or None, dpi, png_chunks=carried)


def encode(pixels: Array, metadata: Metadata) -> bytes:
    chunks = list(metadata.png_chunks)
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
