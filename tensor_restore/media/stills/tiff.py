"""TIFF of any sample type, with its pages as frames."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin

from tensor_restore.arrays import Array, white_level
from tensor_restore.errors import InputError
from tensor_restore.media.metadata import Metadata, bare_exif, take_orientation, upright
from tensor_restore.media.sink import Destination
from tensor_restore.media.source import (
    ArrayLayout,
    Frame,
    IndexedSource,
    Source,
    decoding,
    require_size,
)
from tensor_restore.media.stills.sinks import PictureSink

_INVERTED, _GREY, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG = (6, 7)
_ICC, _XMP, _ORIENTATION = 34675, 700, 274
# Description, make, model, software, date, artist and copyright.
_TEXT_TAGS = (270, 271, 272, 305, 306, 315, 33432)
_EXIF_AND_GPS = (34665, 34853)
_INTEROPERABILITY = 40965
_CLASSIC_BYTES = 3_500_000_000  # Classic TIFF ends at 4 GiB, tags included.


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
        self._last: tuple[int, Frame] | None = None
        with _strictly():
            self._file = tifffile.TiffFile(path)
        try:
            with _strictly():
                self._pages = self._list_pages()
                first = self._file.pages[self._pages[0]]
                stored = int(first.tags.valueof(_ORIENTATION, 1))
                self._orientation, self.metadata = take_orientation(self._describe(first), stored)
            self.inspect(len(self._pages))
            self.is_photo = self.count == 1 and self.dtype.kind == "u" and self.shape[2] <= 3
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
        if stack is not None and (stack.is_truncated or stack.keyframe.imagedepth > 1):
            raise InputError("holds a stack in a single page; save it with a page for each frame")
        return indices

    def _describe(self, page: Any) -> Metadata:
        per_inch = {2: 1.0, 3: 2.54}.get(int(page.resolutionunit))
        dpi = None
        if per_inch and 282 in page.tags and min(page.resolution) > 0:
            dpi = page.resolution[0] * per_inch, page.resolution[1] * per_inch
        exif = Image.Exif()
        for tag in _TEXT_TAGS:
            text = page.tags.valueof(tag)
            # Some descriptions state the layout of the pages, which is not carried over.
            if isinstance(text, str) and not text.startswith(("{", "ImageJ=", "<?xml")):
                exif[tag] = text
        if any(tag in page.tags for tag in _EXIF_AND_GPS):
            with self.path.open("rb") as file:
                stored = Image.Exif()
                stored.load_from_fp(file)
                exif.update(_directories(stored))
        xmp = page.tags.valueof(_XMP)
        return Metadata(
            icc=None if page.photometric == _CMYK else page.tags.valueof(_ICC),
            exif=bare_exif(exif.tobytes()) if exif else None,
            xmp=xmp.encode() if isinstance(xmp, str) else xmp,
            dpi=dpi,
        )

    def read(self, index: int) -> Frame:
        if self._last is None or self._last[0] != index:
            with _strictly():
                self._last = index, self._decode(self._file.pages[self._pages[index]])
        return self._last[1]

    def _decode(self, page: Any) -> Frame:
        planes = page.asarray().reshape(page.shaped)[:, 0]
        pixels = planes.transpose(1, 2, 0, 3).reshape(*planes.shape[1:3], -1)
        kind = (
            _RGB if page.photometric == _YCBCR and page.compression in _JPEG else page.photometric
        )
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


def _directories(exif: Image.Exif) -> dict[int, dict[int, Any]]:
    """The EXIF and GPS directories, less a pointer that would not survive the move."""
    found = {tag: dict(exif.get_ifd(tag)) for tag in _EXIF_AND_GPS if tag in exif}
    for directory in found.values():
        directory.pop(_INTEROPERABILITY, None)
    return found


read = Tiff


class Writer(PictureSink):
    """Writes a page at a time, deflated; the first carries the metadata."""

    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source)
        self.choose_depth((8, 16, 32), source.dtype)
        self.drop(sound=True)
        metadata = self.metadata
        self._big = source.count * int(np.prod(source.shape)) * self.dtype.itemsize > _CLASSIC_BYTES
        self._writer = tifffile.TiffWriter(self.path, byteorder="<", bigtiff=self._big)
        exif = Image.Exif()
        exif.load(metadata.exif or b"")
        self._directories = {} if self._big else _directories(exif)
        texts = {tag: exif[tag].encode() for tag in _TEXT_TAGS if isinstance(exif.get(tag), str)}
        self._options = {"description": texts.pop(270, None), "software": texts.pop(305, False)}
        self._tags: list[tuple[Any, ...]] = [(tag, 2, 0, text) for tag, text in texts.items()]
        # tifffile refuses to write pointers, so they stand under the code before until `finish`.
        self._tags += [(tag - 1, 4, 1, 0) for tag in self._directories]
        self._first = True

    def write(self, frame: Frame) -> None:
        pixels, has_alpha = self.with_alpha(frame), frame.alpha is not None
        if self._first and (xmp := self.metadata.xmp):
            self._tags.append((_XMP, 1, len(xmp), xmp))
        colours = 3 if pixels.shape[2] - has_alpha == 3 else 1
        extra = [0] * (pixels.shape[2] - colours - has_alpha) + [2] * has_alpha
        self._writer.write(
            pixels if pixels.shape[2] > 1 else pixels[..., 0],
            photometric="rgb" if colours == 3 else "minisblack",
            planarconfig="contig" if pixels.shape[2] > 1 else None,
            extrasamples=extra or None,
            compression="zlib",
            predictor=pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2,
            resolution=self.metadata.dpi,
            iccprofile=self.metadata.icc,
            metadata=None,
            extratags=self._tags,
            **self._options,
        )
        self._first, self._tags = False, []

    def close(self) -> None:
        self._writer.close()

    def finish(self) -> None:
        self.close()
        with tifffile.TiffFile(self.path) as written:
            places = {tag: written.pages[0].tags[tag - 1].offset for tag in self._directories}
        with self.path.open("r+b") as file:
            for tag, values in self._directories.items():
                directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=tag)
                directory.update(values)
                end = file.seek(0, 2)
                file.write(bytes(end % 2) + directory.tobytes(end + end % 2))
                file.seek(places[tag])
                file.write(struct.pack("<HHII", tag, 4, 1, end + end % 2))
