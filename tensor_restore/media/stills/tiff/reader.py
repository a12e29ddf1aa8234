"""TIFF of any sample type, with its pages as frames."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError, blaming
from tensor_restore.media.formats import head_of
from tensor_restore.media.source import ArrayLayout, Frame, IndexedSource
from tensor_restore.media.stills.tiff.calibration import calibration_of, of_pages
from tensor_restore.media.stills.tiff.lab import LAB
from tensor_restore.media.stills.tiff.order import page_order
from tensor_restore.media.stills.tiff.parts import Part, parts_of, strictly
from tensor_restore.media.stills.tiff.pixels import (
    GREY,
    INVERTED,
    colour_model,
    frame_of,
    interleaved,
)
from tensor_restore.media.stills.tiff.tags import describe, no_data_of
from tensor_restore.media.tags.metadata import take_orientation, upright
from tensor_restore.settings.frame_range import FrameRange

_ORIENTATION = 274


def read(path: Path, layout: ArrayLayout) -> "Tiff":
    with strictly():
        # tifffile works out where ScanImage's pages lie, and may miss the last one. Only a file
        # that has outgrown its offsets needs that.
        listed = head_of(path)[2:4] in (b"*\0", b"\0*") and path.stat().st_size < 1 << 31
        file = tifffile.TiffFile(path, **{"is_scanimage": False} if listed else {})
    try:
        with strictly():
            parts, previews = parts_of(file)
        source = Tiff(path, layout, file, parts)
        if previews:
            source.drop("its previews or pyramid levels, which would show the old picture")
        return source
    except BaseException:
        file.close()
        raise


class Tiff(IndexedSource):
    """The part `number` of a file. Closing any of them closes the file."""

    kind = "tif"

    def __init__(
        self, path: Path, layout: ArrayLayout, file: Any, parts: list[Part], number: int = 0
    ) -> None:
        super().__init__(path)
        self._layout, self._file, self._parts, self._number = layout, file, parts, number
        self._last: tuple[int, Frame] | None = None
        self._asked: FrameRange | None = None
        self._part, self.has_more_parts = parts[number], number + 1 < len(parts)
        if len(parts) > 1:
            self.part_name = f"{'position' if file.is_ome else 'page'} {number + 1}"
        with strictly():
            self._describe(file.pages[self._part.pages[0]].keyframe)
        order, frame = self._order, self.read(0)
        axes = order.axes + (
            "HW" if "C" in order.axes or frame.components[0].shape[2] == 1 else "HWC"
        )
        self.inspect(order.size("T") * order.size("Z"), axes, order.size("Z"))
        self.is_photo = axes in ("HW", "HWC") and self.dtype.kind == "u" and self.shape[2] <= 3
        self.is_photo &= not self.metadata.geo
        if self.lab_type:
            self.is_photo, self.peak = axes == "HWC", 1.0
        if frame.extra is not None:
            self.metadata = replace(self.metadata, extra_samples=frame.extra.shape[2])
            self.notes.append(
                "the samples beside R, G and B, such as infrared, are left as they are"
            )

    def _describe(self, first: Any) -> None:
        file, part = self._file, self._part
        stored = int(first.tags.valueof(_ORIENTATION, 1))
        self._orientation, self.metadata = take_orientation(describe(self.path, first), stored)
        self._unlisted = _unlisted_pages(file, part)
        self._order = page_order(
            part.series, first, self._unlisted or len(part.pages), self._layout
        )
        self._model = colour_model(first, file.is_imagej or file.is_ome or file.is_lsm)
        self.no_data, self.was_inverted = no_data_of(first), self._model == INVERTED
        table = first.colormap if self._model == GREY else None
        self.metadata = replace(
            self.metadata,
            calibration=calibration_of(file, part.image),
            inverted=first.photometric == INVERTED and not self.was_inverted,
            colormap=() if table is None else tuple(map(tuple, table.tolist())),
            masks=tuple(partial(self._mask, index) for index in part.masks),
        )
        self.lab_type = first.dtype if self._model in LAB else None
        # GDAL marks what holds no value with one mask of single bits.
        bits = [n for n in part.masks if file.pages[n].keyframe.dtype == bool]
        holes = self.metadata.geo and len(bits) == len(part.pages) == 1
        self._holes = ~self._mask(bits[0]) if holes else None
        if file.is_ome and not self.metadata.calibration:
            self.drop("its OME description, which covers other files too")
        if self._order.merged:
            self.drop(f"the layout of its pages ({self._order.merged}), which become time points")

    def drop(self, what: str) -> None:
        self.metadata = replace(self.metadata, uncarried=(*self.metadata.uncarried, what))

    def close(self) -> None:
        self._file.close()

    def parts(self) -> Iterator["Tiff"]:
        yield self
        for number in range(self._number + 1, len(self._parts) if self.has_more_parts else 0):
            with blaming(self.path):
                part = Tiff(self.path, self._layout, self._file, self._parts, number)
                if self._asked:
                    part.select(self._asked)
            yield part

    def select(self, span: FrameRange) -> None:
        """Of pages that differ, those pages; of several stacks, the same frames of each."""
        if len(self._parts) > 1 and self._part.series is None:
            if span.start >= len(self._parts):
                raise InputError(f"has {len(self._parts)} pages, so --frames {span} selects none")
            vars(self).update(
                vars(
                    Tiff(self.path, self._layout, self._file, self._parts[: span.stop], span.start)
                )
            )
            return
        super().select(span)
        assert self.span is not None
        self._asked, each = span, self._order.size("C")
        if self.metadata.calibration:
            pages = slice(each * self.span.start, each * (self.span.start + self.count))
            calibration, lost = of_pages(self.metadata.calibration, pages)
            self.metadata = replace(self.metadata, calibration=calibration)
            for what in lost:
                self.drop(what)

    def read(self, index: int) -> Frame:
        if self._last is None or self._last[0] != index:
            frame, *others = map(self._decode_page, self._order.pages_of(index))
            if others:
                frame = Frame((np.dstack([one.components[0] for one in (frame, *others)]),))
            self._last = index, replace(frame, blank=self._blank(frame.components[0]))
        return self._last[1]

    def _blank(self, pixels: Array) -> Array | None:
        blank = None
        if self._holes is not None and self._holes.any():
            blank = np.broadcast_to(self._holes, pixels.shape)
            self.under_mask = float(np.median(pixels[blank]))
        if self.no_data is None:
            return blank
        exact = pixels.dtype.type(self.no_data) if pixels.dtype.kind == "f" else self.no_data
        return np.asarray((pixels == exact) | (False if blank is None else blank))

    def _mask(self, index: int) -> Array:
        with blaming(self.path), strictly():
            page = self._file.pages[index]
            return upright(interleaved(page.keyframe, page.asarray()), self._orientation)

    def _decode_page(self, number: int) -> Frame:
        with strictly():
            page = self._file.pages[self._part.pages[0 if self._unlisted else number]]
            if self._unlisted:
                handle = self._file.filehandle
                handle.seek(page.dataoffsets[0] + number * page.nbytes)
                samples = handle.read_array(self._file.byteorder + page.dtype.char, page.size)
            else:
                samples = page.asarray()
            pixels = upright(interleaved(page.keyframe, samples), self._orientation)
            if self._order.channels_in_page:
                return Frame((pixels,))
            return frame_of(page.keyframe, pixels, self._model, self.warn)


def _unlisted_pages(file: Any, part: Part) -> int:
    """ImageJ lists only the first page of a stack that is over 4 GB. 0 for any other."""
    stack = part.series if len(part.pages) == 1 else None
    if stack is not None and stack.is_truncated and stack.dataoffset:
        if stack.dataoffset + stack.nbytes > file.filehandle.size:
            raise InputError("is a truncated TIFF file")
        return int(stack.size // stack.keyframe.size)
    if (stack is not None and stack.is_truncated) or file.pages[
        part.pages[0]
    ].keyframe.imagedepth > 1:
        raise InputError("holds a stack in a single page; save it with a page for each frame")
    return 0
