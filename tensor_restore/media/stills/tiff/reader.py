"""TIFF of any sample type, with its pages as frames."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from tensor_restore.arrays import Array, white_level
from tensor_restore.errors import InputError
from tensor_restore.media.metadata import take_orientation, upright
from tensor_restore.media.source import (
    ArrayLayout,
    Frame,
    IndexedSource,
    decoding,
    require_size,
)
from tensor_restore.media.stills.tiff.hyperstack import PageOrder, calibration_of, page_order
from tensor_restore.media.stills.tiff.tags import describe

_INVERTED, _GREY, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG = (6, 7)
_ORIENTATION = 274


@contextmanager
def _strictly() -> Iterator[None]:
    """tifffile only logs that the chain of pages is cut, and goes on with those that it has."""
    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if "invalid page offset" in record.getMessage() or "corrupted" in record.getMessage():
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        with decoding("TIFF"):
            try:
                yield
            finally:  # The cut explains any other complaint.
                if errors:
                    raise ValueError(errors[0])
    finally:
        logger.removeFilter(keep)


class Tiff(IndexedSource):
    kind = "tif"

    def __init__(self, path: Path, layout: ArrayLayout) -> None:
        super().__init__(path)
        self._unlisted = 0
        self._last: tuple[int, Frame] | None = None
        with _strictly():
            self._file = tifffile.TiffFile(path)
        try:
            with _strictly():
                self._pages = self._list_pages()
                first = self._file.pages[self._pages[0]]
                stored = int(first.tags.valueof(_ORIENTATION, 1))
                self._orientation, self.metadata = take_orientation(describe(path, first), stored)
                order = self._order = self._find_order(first, layout)
            axes = order.axes + (
                "HW" if "C" in order.axes or self.read(0).components[0].shape[2] == 1 else "HWC"
            )
            self.inspect(order.size("T") * order.size("Z"), axes, order.size("Z"))
            self.is_photo = axes in ("HW", "HWC") and self.dtype.kind == "u" and self.shape[2] <= 3
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def _list_pages(self) -> list[int]:
        indices, layouts = [], set()
        for index, page in enumerate(self._file.pages):
            if page.is_reduced or page.is_mask:
                continue
            require_size(page.imagelength, page.imagewidth, page.samplesperpixel)
            ends = np.add(page.dataoffsets, page.databytecounts)
            if ends.max() > self._file.filehandle.size:
                raise InputError("is a truncated TIFF file")
            indices.append(index)
            layouts.add((page.shape, page.dtype, page.photometric))
        if len(layouts) != 1:
            raise InputError("its pages differ in size or type" if layouts else "holds no picture")
        stack = self._file.series[0] if len(indices) == 1 else None
        if stack is not None and stack.is_truncated and stack.dataoffset:
            # ImageJ lists only the first page of a stack that is over 4 GB.
            self._unlisted = stack.size // stack.keyframe.size
            if stack.dataoffset + stack.nbytes > self._file.filehandle.size:
                raise InputError("is a truncated TIFF file")
        elif stack is not None and (stack.is_truncated or stack.keyframe.imagedepth > 1):
            raise InputError("holds a stack in a single page; save it with a page for each frame")
        return indices

    def _find_order(self, first: Any, layout: ArrayLayout) -> PageOrder:
        pages, file = self._unlisted or len(self._pages), self._file
        calibration = calibration_of(file)
        if file.is_ome and (len(file.series) > 1 or file.series[0].is_multifile):
            lost = (
                *self.metadata.uncarried,
                "its OME description, which covers several pictures or files",
            )
            self.metadata = replace(self.metadata, uncarried=lost)
        elif calibration:
            self.metadata = replace(self.metadata, calibration=calibration)
            if file.is_ome and len(file.series[0].pages) == pages:  # They may lie in any order.
                self._pages = [page.index for page in file.series[0].pages]
        if pages == 1:
            return PageOrder("", ())
        return page_order(file.series[0], pages, first.samplesperpixel, layout.axes, layout.volume)

    def read(self, index: int) -> Frame:
        if self._last is None or self._last[0] != index:
            first, *others = map(self._decode_page, self._order.pages_of(index))
            channels = (
                np.dstack([frame.components[0] for frame in (first, *others)]) if others else None
            )
            self._last = index, first if channels is None else Frame((channels,))
        return self._last[1]

    def _decode_page(self, number: int) -> Frame:
        with _strictly():
            if not self._unlisted:
                page = self._file.pages[self._pages[number]]
                # Once it has seen a series, tifffile keeps the tags of only its first page.
                return self._decode(page.keyframe, page.asarray())
            page, handle = self._file.pages[0], self._file.filehandle
            handle.seek(page.dataoffsets[0] + number * page.nbytes)
            return self._decode(
                page, handle.read_array(self._file.byteorder + page.dtype.char, page.size)
            )

    def _decode(self, page: Any, samples: Array) -> Frame:
        planes = samples.reshape(page.shaped)[:, 0]
        pixels = planes.transpose(1, 2, 0, 3).reshape(*planes.shape[1:3], -1)
        kind = (
            _RGB if page.photometric == _YCBCR and page.compression in _JPEG else page.photometric
        )
        # ImageJ keeps a lookup table, which is only for display, as a palette.
        kind = _GREY if kind == _PALETTE and self._file.is_imagej else kind
        if kind not in (_INVERTED, _GREY, _RGB, _PALETTE, _CMYK):
            raise InputError(f"its colours are {page.photometric.name}; save it as RGB or grey")
        if kind == _PALETTE:
            colours = page.colormap.T
            narrow = not (colours % 257).any() or not (colours % 256).any()
            pixels = ((colours >> 8).astype(np.uint8) if narrow else colours)[pixels[..., 0] + 0]
        elif pixels.dtype.kind in "bu" and np.max(page.bitspersample) not in (8, 16, 32, 64):
            wide = np.uint8 if np.max(page.bitspersample) < 8 else np.uint16
            scale = white_level(wide) / (2.0 ** np.array(page.bitspersample) - 1)
            pixels = np.rint(pixels * scale).astype(wide)
        pixels, alpha = upright(pixels, self._orientation), None
        if page.extrasamples and page.extrasamples[-1] in (1, 2) and kind != _PALETTE:
            pixels, alpha = pixels[..., :-1], pixels[..., -1:]
        white = pixels.dtype.type(white_level(pixels.dtype))
        if alpha is not None and page.extrasamples[-1] == 1:
            self.warn("premultiplied alpha was converted to straight alpha")
            straight = pixels / np.where(alpha > 0, alpha, white).astype(np.float64) * white
            pixels = _like(straight, pixels)
        if kind == _INVERTED:
            pixels = white - pixels
        elif kind == _CMYK:
            self.warn("CMYK was converted to RGB, without its colour profile")
            pixels = _like((white - pixels[..., :3]) * (1 - pixels[..., 3:4] / white), pixels)
        return Frame((pixels,), alpha)


def _like(values: Array, pixels: Array) -> Array:
    if pixels.dtype.kind != "f":
        values = np.rint(np.minimum(values, white_level(pixels.dtype)))
    return values.astype(pixels.dtype)


read = Tiff
