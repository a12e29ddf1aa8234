"""A PDF, whose parts are its pages' pictures. One is decoded at a time."""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.errors import InputError, missing_extra
from tensor_restore.media.pdf import layout
from tensor_restore.media.pdf.pictures import (
    DAMAGED,
    MOST_INFLATED_BYTES,
    Unreadable,
    inflating_at_most,
    pixels_of,
    require_allowed_size,
)
from tensor_restore.media.source import (
    ArrayLayout,
    Frame,
    IndexedSource,
    Source,
    decoding,
)
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.tags.metadata import Metadata
from tensor_restore.media.tags.xmp import with_mark

MARK = "/TensorRestored"
_SMALLEST_SCAN = 64  # Pixels. Anything narrower is a rule, a bullet or a logo.
_SIGNED = 1  # In a form's flags.


class Scan(Still):
    """`strips` has each of its objects in the PDF that may be replaced, with the rows it holds."""

    def __init__(
        self, path: Path, strips: list[tuple[Any, slice]], pixels: Array, name: str
    ) -> None:
        marked = Metadata(xmp=with_mark(None, any(MARK in stream for stream, _ in strips)))
        super().__init__(path, pixels[None], marked, "pdf")
        self.strips, self.part_name = strips, name


def _joined(streams: list[Any]) -> tuple[Array, list[slice]]:
    """The pixels of a scan, and the rows of each of its strips. Raises `Unreadable`."""
    require_allowed_size(sum(int(one.Height) for one in streams), int(streams[0].Width))
    strips = list(map(pixels_of, streams))
    if len({(one.shape[1:], one.dtype) for one in strips}) > 1:
        raise Unreadable(DAMAGED)
    cuts = accumulate(map(len, strips), initial=0)
    pixels = np.concatenate(strips) if len(strips) > 1 else strips[0]
    return pixels, [slice(*pair) for pair in pairwise(cuts)]


def _pictures(count: int) -> str:
    return f"{count} picture{'s' * (count > 1)}"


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
        kept, found, small = Counter[str](), 0, 0
        with decoding("PDF"):
            scans = self._scans(kept)
        # A strip that serves in two places, as a blank one may, cannot hold two results.
        uses = Counter(one.objgen for streams in scans.values() for one in streams)
        for name, streams in scans.items():
            if min(sum(int(one.Height) for one in streams), streams[0].Width) < _SMALLEST_SCAN:
                small += 1
                continue
            try:
                pixels, rows = _joined(streams)
            except Unreadable as kind:
                kept[str(kind)] += 1
                continue
            strips = [one for one in zip(streams, rows, strict=True) if uses[one[0].objgen] == 1]
            kept["in strips that are shown in several places"] += len(strips) < len(streams)
            found += 1
            yield Scan(self.path, strips, pixels, name)
        for what, count in (+kept).items():
            self.warn(f"{_pictures(count)} {what} cannot be restored; kept unchanged")
        if small:
            self.notes.append(f"{_pictures(small)} too small to be a scan; kept unchanged")
        if not (found or small or self.warnings):
            self.notes.append("it holds no scan, so it is left as it is")

    def _scans(self, kept: Counter[str]) -> dict[str, list[Any]]:
        """The streams of each, by its name. It comes once, however often it is shown."""
        scans, seen = dict[str, list[Any]](), set[tuple[Any, ...]]()
        for number, page in enumerate(self.pdf.pages, 1):
            try:
                with inflating_at_most(MOST_INFLATED_BYTES), decoding("PDF"):
                    placed = list(layout.placed_on(page))
                    own = layout.scans_among([one for one in placed if one.stream is not None])
            except InputError:
                self.warn(f"page {number} is damaged or too large to read; kept unchanged")
                continue
            kept["written inline"] += sum(one.stream is None for one in placed)
            for place, streams in enumerate(own, 1):
                if (key := tuple(one.objgen for one in streams)) not in seen:
                    seen.add(key)
                    scans[f"page {number}" + f", picture {place}" * (len(own) > 1)] = streams
        shown = {one for key in seen for one in key}
        kept["in a pattern or a note, or on no page that was read"] += len(self._listed() - shown)
        return scans

    def _listed(self) -> set[tuple[int, int]]:
        """All its pictures, less those that are only another's mask or a page's thumbnail."""
        streams = (one for one in self.pdf.objects if isinstance(one, late.pikepdf.Stream))
        pictures = [one for one in streams if one.get("/Subtype") == "/Image"]
        helpers = [one.get(key) for one in pictures for key in ("/SMask", "/Mask")]
        helpers += [page.obj.get("/Thumb") for page in self.pdf.pages]
        return {one.objgen for one in pictures} - {getattr(x, "objgen", None) for x in helpers}

    def close(self) -> None:
        self.pdf.close()


def read(path: Path, layout: ArrayLayout) -> Document:
    try:
        pikepdf, _ = late.pikepdf, late.pypdfium2
    except ImportError:
        raise missing_extra("a PDF", "pdf", "pikepdf pypdfium2") from None
    locked = InputError("is an encrypted PDF; save a copy without its password, and restore that")
    with decoding("PDF"), inflating_at_most(MOST_INFLATED_BYTES):
        try:
            # Mending a file may drop pages without a word.
            pdf = pikepdf.open(path, attempt_recovery=False)
        except pikepdf.PasswordError:
            raise locked from None
        if pdf.is_encrypted:
            pdf.close()
            raise locked
        return Document(path, pdf)
