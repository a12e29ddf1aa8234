"""A PDF, whose parts are its pages' pictures. One is decoded at a time."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.errors import InputError, missing_extra
from tensor_restore.media.metadata import Metadata
from tensor_restore.media.source import (
    ArrayLayout,
    Frame,
    IndexedSource,
    Source,
    decoding,
    require_size,
)
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.xmp import with_mark

MARK = "/TensorRestored"
_SMALLEST_SCAN = 64  # Pixels. Anything narrower is a rule, a bullet or a logo.
_CHANNELS = {"/DeviceGray": 1, "/CalGray": 1, "/DeviceRGB": 3, "/CalRGB": 3}
_SIGNED = 1  # In a form's flags.


class Scan(Still):
    """`stream` is its object in the PDF."""

    def __init__(self, path: Path, stream: Any, pixels: Array, name: str) -> None:
        marked = Metadata(xmp=with_mark(None, MARK in stream))
        super().__init__(path, pixels[None], marked, "pdf")
        self.stream, self.part_name = stream, name


def filters_of(stream: Any) -> list[str]:
    named = stream.get("/Filter", late.pikepdf.Array())
    return list(map(str, named if isinstance(named, late.pikepdf.Array) else [named]))


def _channels(space: Any) -> int | None:
    if not isinstance(space, late.pikepdf.Array):
        return _CHANNELS.get(str(space))
    return int(space[1].N) if space[0] == "/ICCBased" else _CHANNELS.get(str(space[0]))


def _pixels(stream: Any) -> Array | str:
    """(H, W, C); or the kind of picture that it is, if that cannot be restored."""
    shape, bits = (int(stream.Height), int(stream.Width)), stream.get("/BitsPerComponent")
    space, wavelets = stream.get("/ColorSpace"), filters_of(stream) == ["/JPXDecode"]
    require_size(*shape)
    if stream.get("/ImageMask") or not (wavelets or bits in (8, 16)):
        return "of fewer than 8 bits"
    keyed = isinstance(stream.get("/Mask"), late.pikepdf.Array)  # Certain values are transparent.
    usual = _channels(space) in (1, 3) or (wavelets and space is None)
    if keyed or not usual or re.search(r"ColorTransform\W+0", repr(stream.get("/DecodeParms"))):
        return "in ink, a palette or other special colours"
    try:
        if wavelets:
            pixels: Array = late.imagecodecs.jpeg2k_decode(stream.read_raw_bytes())
            plain = pixels.dtype == np.uint8 and pixels.shape in (shape, (*shape, 3))
            return np.atleast_3d(pixels) if plain else "in an unusual JPEG 2000"
        data = stream.read_bytes(late.pikepdf.StreamDecodeLevel.all)
        values = np.frombuffer(
            data, f">u{bits // 8}", shape[0] * shape[1] * (_channels(space) or 1)
        )
    except (late.pikepdf.PdfError, RuntimeError, ValueError):
        return "damaged, or in an unknown coding"
    return values.astype(f"u{bits // 8}").reshape(*shape, -1)


def _pictures(holder: Any, seen: set[tuple[int, int]]) -> Iterator[Any]:
    """Of a page or a form, and of the forms within it. Each comes once, wherever it is shown."""
    for _, one in holder.get("/Resources", {}).get("/XObject", {}).items():
        if isinstance(one, late.pikepdf.Stream) and one.objgen not in seen:
            seen.add(one.objgen)
            if one.get("/Subtype") == "/Form":
                yield from _pictures(one, seen)
            elif one.get("/Subtype") == "/Image" and min(one.Width, one.Height) >= _SMALLEST_SCAN:
                yield one


class Document(IndexedSource):
    """Its own frame is a blank that stands for the whole."""

    def __init__(self, path: Path, pdf: Any) -> None:
        super().__init__(path)
        self.pdf, self.kind = pdf, "pdf"
        self.inspect(1)
        form = pdf.Root.get("/AcroForm", {})
        self.is_signed = bool(int(form.get("/SigFlags", 0)) & _SIGNED) or "/Perms" in pdf.Root
        self.is_signed |= any(one.get("/FT") == "/Sig" for one in form.get("/Fields", ()))

    def read(self, index: int) -> Frame:
        return Frame((np.zeros((1, 1, 1), np.uint8),))

    def parts(self) -> Iterator[Source]:
        seen, kept, found = set[tuple[int, int]](), Counter[str](), 0
        for number, page in enumerate(self.pdf.pages, 1):
            with decoding("PDF"):
                streams = list(_pictures(page.obj, seen))
            for place, stream in enumerate(streams, 1):
                with decoding("PDF"):
                    pixels = _pixels(stream)
                if isinstance(pixels, str):
                    kept[pixels] += 1
                else:
                    found, more = found + 1, f", picture {place}" * (len(streams) > 1)
                    yield Scan(self.path, stream, pixels, f"page {number}{more}")
        for kind, count in kept.items():
            self.warn(f"{count} picture{'s' * (count > 1)} {kind} cannot be read; kept unchanged")
        self.notes += [] if found or kept else ["it holds no scan, so it is left as it is"]

    def close(self) -> None:
        self.pdf.close()


def read(path: Path, layout: ArrayLayout) -> Document:
    try:
        pikepdf = late.pikepdf
    except ImportError:
        raise missing_extra("a PDF", "pdf", "pikepdf") from None
    locked = InputError("is an encrypted PDF; save a copy without its password, and restore that")
    with decoding("PDF"):
        try:
            # Mending a file may drop pages without a word.
            pdf = pikepdf.open(path, attempt_recovery=False)
        except pikepdf.PasswordError:
            raise locked from None
        if pdf.is_encrypted:
            pdf.close()
            raise locked
        return Document(path, pdf)
