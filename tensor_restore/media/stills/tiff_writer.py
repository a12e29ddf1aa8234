"""Writes TIFF a page at a time, deflated. The first page carries the metadata."""

import math
from typing import Any

import tifffile

from tensor_restore.media.sink import Destination
from tensor_restore.media.source import Frame, Source
from tensor_restore.media.stills.sinks import PictureSink
from tensor_restore.media.stills.tiff_tags import FirstPageTags

_CLASSIC_BYTES = 3_500_000_000  # Classic TIFF ends at 4 GiB, tags included.


class Writer(PictureSink):
    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source)
        self.choose_depth((8, 16, 32), source.dtype)
        self.carry("icc", "exif", "xmp", "dpi", "iptc", alpha=True)
        self._big = source.count * math.prod(source.shape) * self.dtype.itemsize > _CLASSIC_BYTES
        self._writer = tifffile.TiffWriter(self.path, byteorder="<", bigtiff=self._big)
        self._tags: FirstPageTags | None = None

    def write(self, frame: Frame) -> None:
        pixels, has_alpha = self.with_alpha(frame), frame.alpha is not None
        options: dict[str, Any] = {"software": False}
        if self._tags is None:
            self._tags = FirstPageTags(self.metadata, self._big)
            self.warnings += self._tags.warnings
            options = self._tags.options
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
            **options,
        )

    def close(self) -> None:
        self._writer.close()

    def finish(self) -> None:
        assert self._tags is not None
        self.close()
        self._tags.append_directories(self.path)
