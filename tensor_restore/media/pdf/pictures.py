"""A PDF's picture as pixels. pdfium decodes JPEG and JPEG 2000, as a viewer would."""

import io
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.media.source import MAX_PIXELS, require_size

JPEG = "/DCTDecode"
JPEG_2000 = "/JPXDecode"
DAMAGED = "damaged, or in an unknown coding"
# What any stream may inflate to, besides a picture's own samples. A page of a map takes a few MiB.
MOST_INFLATED_BYTES = 64 << 20
_CHANNELS = {"/DeviceGray": 1, "/CalGray": 1, "/DeviceRGB": 3, "/CalRGB": 3}
_SPECIAL = "in ink, a palette or other special colours"
# After this marker, JPEG 2000 states its width, height, channels and the first one's depth less 1.
_SIZE_MARKER = b"\xff\x4f\xff\x51"
_SIZE_FIELDS = struct.Struct(">8x2I24xHB")


class Unreadable(Exception):
    """Its argument says what kind of picture it is, to follow the word "picture"."""


@contextmanager
def inflating_at_most(size: int) -> Iterator[None]:
    """Within it, qpdf gives up on a stream that inflates to more bytes."""
    limits = late.pikepdf.settings.set_qpdf_limits
    before = limits(flate_max_memory=size, run_length_max_memory=size, png_max_memory=size)
    try:
        yield
    finally:
        limits(**before)


def _listed(stream: Any, key: str) -> list[Any]:
    value = stream.get(key, late.pikepdf.Array())
    return list(value) if isinstance(value, late.pikepdf.Array) else [value]


def filters_of(stream: Any) -> list[str]:
    return list(map(str, _listed(stream, "/Filter")))


def _channels(space: Any) -> int | None:
    if not isinstance(space, late.pikepdf.Array):
        return _CHANNELS.get(str(space))
    return int(space[1].N) if space[0] == "/ICCBased" else _CHANNELS.get(str(space[0]))


def require_allowed_size(height: int, width: int) -> None:
    try:
        require_size(height, width)
    except InputError:
        raise Unreadable(f"of over {MAX_PIXELS // 10**6} megapixels") from None


def pixels_of(stream: Any) -> Array:
    """(H, W, C) in the picture's own colour space, of 8 or 16 bits. Raises `Unreadable`."""
    coding, bits = ["", *filters_of(stream)][-1], stream.get("/BitsPerComponent")
    space = stream.get("/ColorSpace")
    if stream.get("/ImageMask") or not (coding == JPEG_2000 or bits in (8, 16)):
        raise Unreadable("of fewer than 8 bits")
    try:
        keyed = isinstance(stream.get("/Mask"), late.pikepdf.Array)  # Some values are transparent.
        if keyed or not (_channels(space) in (1, 3) or (coding == JPEG_2000 and space is None)):
            raise Unreadable(_SPECIAL)
        shape = int(stream.Height), int(stream.Width), _channels(space) or 3
        require_allowed_size(*shape[:2])
        if coding in (JPEG, JPEG_2000):
            return _by_pdfium(stream, coding, _channels(space))
        count, dtype = int(np.prod(shape)), np.dtype(f"u{bits // 8}")
        with inflating_at_most(count * dtype.itemsize + MOST_INFLATED_BYTES):
            data = stream.read_bytes(late.pikepdf.StreamDecodeLevel.specialized)
        return np.frombuffer(data, dtype.newbyteorder(">"), count).astype(dtype).reshape(shape)
    except (late.pikepdf.PdfError, RuntimeError, ValueError, AttributeError, TypeError) as error:
        raise Unreadable(DAMAGED) from error


def _by_pdfium(stream: Any, coding: str, channels: int | None) -> Array:
    """It is shown the picture alone, in a device's colours, so that it converts no value."""
    pikepdf, filters = late.pikepdf, _listed(stream, "/Filter")
    options = [*_listed(stream, "/DecodeParms"), *[None] * len(filters)][: len(filters)]
    with pikepdf.new() as alone, inflating_at_most(MOST_INFLATED_BYTES):
        options = [pikepdf.Object.parse(one.unparse(True) if one else b"<<>>") for one in options]
        outer = [pikepdf.Name(one) for one in filters_of(stream)[:-1]]
        wrapped = alone.make_stream(stream.read_raw_bytes(), Filter=outer, DecodeParms=options[:-1])
        data = wrapped.read_bytes(pikepdf.StreamDecodeLevel.specialized)
        channels = _checked_channels(data, coding, channels)
        picture = alone.make_stream(
            data,
            Subtype=pikepdf.Name.Image,
            Width=int(stream.Width),
            Height=int(stream.Height),
            BitsPerComponent=8,
            ColorSpace=pikepdf.Name.DeviceRGB if channels == 3 else pikepdf.Name.DeviceGray,
            Filter=pikepdf.Name(coding),
            DecodeParms=options[-1],
        )
        page = alone.add_blank_page()
        page.Resources = pikepdf.Dictionary(XObject={"/Picture": picture})
        page.Contents = alone.make_stream(b"/Picture Do")
        alone.save(file := io.BytesIO(), stream_decode_level=pikepdf.StreamDecodeLevel.none)
    with closing(late.pypdfium2.PdfDocument(file.getvalue())) as document:
        bitmap = next(document[0].get_objects()).get_bitmap()
        pixels: Array = np.atleast_3d(bitmap.to_numpy())
        return pixels[..., 2::-1].copy() if channels == 3 else pixels[..., :1].copy()


def _checked_channels(data: bytes, coding: str, stated: int | None) -> int:
    """pdfium would fill a cut JPEG with grey, and drop the depth and alpha of a JPEG 2000."""
    if coding == JPEG:
        if data.rfind(b"\xff\xd9") < data.rfind(b"\xff\xda") or not stated:
            raise Unreadable(DAMAGED)
        return stated
    header = data[data.index(_SIZE_MARKER) :][: _SIZE_FIELDS.size].ljust(_SIZE_FIELDS.size)
    width, height, channels, depth = _SIZE_FIELDS.unpack(header)
    require_allowed_size(height, width)
    if depth >= 8 or channels not in (1, 3) or stated not in (None, channels):
        raise Unreadable("in an unusual JPEG 2000")
    return int(channels)
