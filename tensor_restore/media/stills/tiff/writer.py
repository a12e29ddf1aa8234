"""Writes TIFF a page at a time. The first page carries the metadata."""

import math
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import tifffile

from tensor_restore.arrays import Array
from tensor_restore.media.sink import Destination
from tensor_restore.media.source import Frame, Source, sizes_of
from tensor_restore.media.stills.sinks import PictureSink
from tensor_restore.media.stills.tiff.hyperstack import imagej_fields, restated_ome
from tensor_restore.media.stills.tiff.tags import FirstPageTags

_CLASSIC_BYTES = 3_500_000_000  # Classic TIFF ends at 4 GiB, tags included.
_IMAGEJ_TYPES = (np.uint8, np.uint16, np.int16, np.float32)


class Writer(PictureSink):
    """Plain pages are deflated as they come.

    A stack, which says what its pages mean, is spooled.
    """

    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source)
        self.choose_depth((8, 16, 32), source.dtype)
        self.carry("icc", "exif", "xmp", "dpi", "iptc", "calibration", alpha=True)
        self._leading = source.axes.partition("H")[0]
        self._first: FirstPageTags | None = None
        self._is_stack = bool(source.metadata.calibration or set(self._leading) - {"T"})
        # Closed by `close`.
        self._spool = tempfile.TemporaryFile(dir=self.path.parent) if self._is_stack else None  # noqa: SIM115
        self._writer = None if self._is_stack else self._open()

    @property
    def _big(self) -> bool:
        samples = self.source.count * math.prod(self.source.shape)
        return samples * self.dtype.itemsize > _CLASSIC_BYTES

    def _open(self, imagej: bool = False) -> Any:
        return tifffile.TiffWriter(
            self.path, byteorder="<", bigtiff=self._big and not imagej, imagej=imagej, ome=False
        )

    def _first_options(self) -> dict[str, Any]:
        self._first = FirstPageTags(self.metadata, self._big)
        self.warnings += self._first.warnings
        return self._first.options

    def _layout(self, samples: int) -> dict[str, Any]:
        has_alpha = self.source.has_alpha
        colours = 3 if samples - has_alpha == 3 else 1
        return {
            "photometric": "rgb" if colours == 3 else "minisblack",
            "planarconfig": "contig" if samples > 1 else None,
            "extrasamples": [0] * (samples - colours - has_alpha) + [2] * has_alpha or None,
            "resolution": self.metadata.dpi,
            "iccprofile": self.metadata.icc,
        }

    def _deflated(self) -> dict[str, Any]:
        return {
            "compression": "zlib",
            "predictor": self.dtype.kind == "u" and self.dtype.itemsize <= 2,
        }

    def write(self, frame: Frame) -> None:
        pixels = self.with_alpha(frame)
        if self._spool:
            pages = np.moveaxis(pixels, 2, 0) if "C" in self._leading else pixels
            self._spool.write(np.ascontiguousarray(pages).data)
            return
        assert self._writer is not None
        options = {"software": False} if self._first else self._first_options()
        options = options | self._layout(pixels.shape[2]) | self._deflated()
        self._writer.write(
            pixels if pixels.shape[2] > 1 else pixels[..., 0], metadata=None, **options
        )

    def _write_stack(self) -> None:
        sizes, calibration = sizes_of(self.source), self.metadata.calibration
        samples = 1 if "C" in self._leading else sizes["C"] + self.source.has_alpha
        page = (sizes["H"], sizes["W"], samples)[: 2 + (samples > 1)]
        imagej = (
            bool(calibration and calibration.fields is not None) and self.dtype in _IMAGEJ_TYPES
        )
        imagej = imagej and (samples == 1 or self.dtype == np.uint8)
        order = "".join(sorted(self._leading, key="TZC".index)) if imagej else self._leading
        options = self._first_options() | self._layout(samples)
        axes = {"axes": order + "YXS"[: len(page)]}
        if calibration and calibration.xml:
            options |= {
                "description": restated_ome(calibration.xml, sizes, order, self.dtype),
                "metadata": None,
            }
        else:
            options |= {
                "metadata": imagej_fields(calibration) | axes if calibration and imagej else axes
            }
        if calibration and calibration.resolution:
            options |= {
                "resolution": calibration.resolution,
                "resolutionunit": None if self.metadata.dpi else 1,
            }
        if calibration and calibration.fields is not None and not imagej:
            self.warnings.append(
                "ImageJ has no such sample type, so its units and names are dropped"
            )
        options |= {} if imagej else self._deflated()
        shape = (*(sizes[axis] for axis in order), *page)
        with self._open(imagej) as writer:
            writer.write(
                self._spooled(order, sizes, page), shape=shape, dtype=self.dtype, **options
            )

    def _spooled(self, order: str, sizes: dict[str, int], page: tuple[int, ...]) -> Iterator[Array]:
        assert self._spool is not None
        size, spooled = math.prod(page) * self.dtype.itemsize, sorted(order, key="TZC".index)
        for place in np.ndindex(*(sizes[axis] for axis in order)):
            index = 0
            for axis in spooled:
                index = index * sizes[axis] + place[order.index(axis)]
            self._spool.seek(index * size)
            yield np.frombuffer(self._spool.read(size), self.dtype).reshape(page)

    def close(self) -> None:
        for file in (self._writer, self._spool):
            if file:
                file.close()

    def finish(self) -> None:
        if self._spool:
            self._write_stack()
        self.close()
        assert self._first is not None
        self._first.append_directories(self.path)
