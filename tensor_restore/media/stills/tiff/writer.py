"""Writes TIFF a page at a time. The first page of each part carries its metadata."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from tensor_restore.arrays import Array, white_level
from tensor_restore.media.sink import Destination
from tensor_restore.media.source import Frame, Source, sizes_of
from tensor_restore.media.stills.sinks import PictureSink
from tensor_restore.media.stills.tiff.calibration import OmeDescription, imagej_fields
from tensor_restore.media.stills.tiff.lab import from_rgb
from tensor_restore.media.stills.tiff.tags import FirstPageTags

_CLASSIC_BYTES = 3_500_000_000  # Classic TIFF ends at 4 GiB, tags included.
_LIKELY_GROWTH = 8  # Of a file of several parts, whose later ones are not yet known.
_IMAGEJ_TYPES = (np.uint8, np.uint16, np.int16, np.float32)
_SUBFILE_TYPE = 254
_PAGE = 2
_MASK = 4
_DESCRIPTION = 270
_CARRIED = "icc exif xmp dpi iptc calibration inverted colormap geo extra_samples masks".split()


class _File:
    """What the writers of one file's parts share. It is opened for the first page."""

    def __init__(self, path: Path) -> None:
        self.path, self.pages, self.big = path, 0, False
        self.firsts: dict[int, FirstPageTags] = {}
        self.masks: list[int] = []
        self.ome: OmeDescription | None = None
        self._writer: Any = None

    def write(self, pixels: Any, count: int = 1, imagej: bool = False, **options: Any) -> None:
        self._writer = self._writer or tifffile.TiffWriter(
            self.path, byteorder="<", bigtiff=self.big and not imagej, imagej=imagej, ome=False
        )
        self._writer.write(pixels, **options)
        self.pages += count

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def finish(self) -> None:
        """With the tags that tifffile refuses to write, or that were not yet known."""
        self.close()
        if self.masks or self.ome:
            with tifffile.TiffFile(self.path, mode="r+b", is_ome=False) as file:
                for index in self.masks:
                    file.pages[index].tags[_SUBFILE_TYPE].overwrite(_MASK)
                if self.ome:
                    file.pages[0].tags[_DESCRIPTION].overwrite(self.ome.text())
        for index, tags in self.firsts.items():
            tags.append_directories(self.path, index)


class Writer(PictureSink):
    """Plain pages are deflated as they come. A stack, which says what they mean, is spooled."""

    def __init__(self, destination: Destination, source: Source, file: _File | None = None) -> None:
        super().__init__(destination, source)
        self._destination, self._file = destination, file or _File(self.path)
        self.choose_depth((8, 16, 32), source.dtype)
        if source.metadata.geo and self.dtype.kind == "f":
            self.scale = 1.0  # A map's numbers are quantities.
        self._lab_type = None if self.encoding.bit_depth else source.lab_type
        self.carry(*_CARRIED, alpha=True)
        self._leading, self._begun = source.axes.partition("H")[0], False
        is_stack = source.metadata.calibration or set(self._leading) - set(
            "" if source.part_name else "T"
        )
        self._lab_type = None if is_stack else self._lab_type
        # Closed by `close`.
        self._spool = tempfile.TemporaryFile(dir=self.path.parent) if is_stack else None  # noqa: SIM115

    def following(self, part: Source) -> "Writer":
        return Writer(self._destination, part, self._file)

    def _missing(self) -> float | None:
        """The source's no-data value, as this file holds it."""
        value = self.source.under_mask if self.source.no_data is None else self.source.no_data
        if value is None or self.dtype == self.source.dtype:
            return value
        return float(self.store(np.array([value]))[0])

    def _first_options(self) -> dict[str, Any]:
        file, source, self._begun = self._file, self.source, True
        if not file.pages:
            size = source.count * math.prod(source.shape) * self.dtype.itemsize
            whole = _LIKELY_GROWTH * source.path.stat().st_size if source.has_more_parts else 0
            file.big = max(size, whole) > _CLASSIC_BYTES
        file.firsts[file.pages] = tags = FirstPageTags(
            self.metadata, file.big, self._missing(), self.scale
        )
        self.warnings += tags.warnings
        return tags.options

    def _layout(self, samples: int) -> dict[str, Any]:
        has_alpha, metadata = self.source.has_alpha, self.metadata
        colours = 3 if samples - has_alpha - metadata.extra_samples == 3 else 1
        grey = "miniswhite" if metadata.inverted or self.source.was_inverted else "minisblack"
        colour = "cielab" if self._lab_type else "rgb"
        return {
            "photometric": colour if colours == 3 and grey == "minisblack" else grey,
            "planarconfig": "contig" if samples > 1 else None,
            "extrasamples": [0] * (samples - colours - has_alpha) + [2] * has_alpha or None,
            "resolution": metadata.dpi,
            "iccprofile": metadata.icc,
        }

    def write(self, frame: Frame) -> None:
        pixels = self.with_blanks(frame, self._missing())
        if self.source.was_inverted:
            pixels = np.array(white_level(self.dtype), self.dtype) - pixels
        pixels = from_rgb(pixels, self._lab_type) if self._lab_type else pixels
        pixels = self.beside(pixels, frame.extra, frame.alpha)
        if self._spool:
            pages = np.moveaxis(pixels, 2, 0) if "C" in self._leading else pixels
            self._spool.write(np.ascontiguousarray(pages).data)
            return
        options = {"software": False} if self._begun else self._first_options()
        options = options | self._layout(pixels.shape[2]) | _deflated(pixels.dtype)
        self._file.write(
            pixels if pixels.shape[2] > 1 else pixels[..., 0], metadata=None, **options
        )

    def _write_stack(self) -> None:
        sizes, calibration, file = sizes_of(self.source), self.metadata.calibration, self._file
        beside = self.source.has_alpha + self.metadata.extra_samples
        samples = 1 if "C" in self._leading else sizes["C"] + beside
        page = (sizes["H"], sizes["W"], samples)[: 2 + (samples > 1)]
        described = calibration is not None and calibration.fields is not None
        imagej = described and self.dtype in _IMAGEJ_TYPES and not self.source.part_name
        imagej = imagej and (samples == 1 or self.dtype == np.uint8) and not self.metadata.masks
        order = "".join(sorted(self._leading, key="TZC".index)) if imagej else self._leading
        options = self._first_options() | self._layout(samples) | self._look_up_table(imagej)
        options["metadata"] = {"axes": order + "YXS"[: len(page)]}
        if calibration and calibration.xml:
            file.ome = file.ome or OmeDescription(calibration.xml)
            file.ome.restate(calibration.image, file.pages, sizes, order, self.dtype)
            options |= {"description": None if file.pages else "OME", "metadata": None}
        elif calibration and imagej:
            options["metadata"] |= imagej_fields(calibration, self.scale)
        elif described:
            self.warnings.append("ImageJ has no such layout, so its units and names are dropped")
        if calibration and calibration.resolution:
            options["resolution"] = calibration.resolution
            options["resolutionunit"] = None if self.metadata.dpi else 1
        options |= {} if imagej else _deflated(self.dtype)
        shape = tuple(sizes[axis] for axis in order)
        pages = self._spooled(order, sizes, page)
        file.write(pages, math.prod(shape), imagej, shape=shape + page, dtype=self.dtype, **options)

    def _look_up_table(self, imagej: bool) -> dict[str, Any]:
        """ImageJ's has 256 entries at any depth. Any other must have one for each value."""
        table = np.array(self.metadata.colormap, np.uint16)
        entries = table.shape[-1]
        if entries == (256 if imagej else self.dtype.kind == "u" and 256**self.dtype.itemsize) > 0:
            indexed = self.dtype == np.uint8 or not imagej
            return {"colormap": table} | ({"photometric": "palette"} if indexed else {})
        if entries:
            self.warnings.append(
                "the input's look-up table does not fit this depth, and is dropped"
            )
        return {}

    def _spooled(self, order: str, sizes: dict[str, int], page: tuple[int, ...]) -> Iterator[Array]:
        assert self._spool is not None
        size, spooled = math.prod(page) * self.dtype.itemsize, sorted(order, key="TZC".index)
        for place in np.ndindex(*(sizes[axis] for axis in order)):
            index = 0
            for axis in spooled:
                index = index * sizes[axis] + place[order.index(axis)]
            self._spool.seek(index * size)
            yield np.frombuffer(self._spool.read(size), self.dtype).reshape(page)

    def _write_mask(self, mask: Array) -> None:
        self._file.masks.append(self._file.pages)
        several = mask.shape[2] > 1
        options: dict[str, Any] = {
            "subfiletype": _PAGE,
            "planarconfig": "contig" if several else None,
        }
        if mask.dtype == bool and not several:
            options = {"subfiletype": _MASK}
        self._file.write(
            mask if several else mask[..., 0],
            photometric="mask" if options["subfiletype"] == _MASK else "minisblack",
            metadata=None,
            software=False,
            **options | _deflated(mask.dtype),
        )

    def close(self) -> None:
        self._file.close()
        if self._spool:
            self._spool.close()

    def finish(self) -> None:
        if self._spool:
            self._write_stack()
            self._spool.close()
        for mask in self.metadata.masks:
            self._write_mask(mask())
        if not self.source.has_more_parts:
            self._file.finish()


def _deflated(dtype: np.dtype[Any]) -> dict[str, Any]:
    return {"compression": "zlib", "predictor": dtype.kind == "u" and dtype.itemsize <= 2}
