"""Writes an animation as one again, in WebP or PNG. It is read as video."""

import io
from fractions import Fraction
from itertools import pairwise

from PIL import Image, PngImagePlugin

from tensor_restore.arrays import Array
from tensor_restore.media.sink import Destination
from tensor_restore.media.source import Frame, Source
from tensor_restore.media.stills.sinks import PictureSink


class Writer(PictureSink):
    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source)
        self.choose_depth((8,), "u1")
        self.carry("icc", "exif", "xmp")
        self.lossy = self.kind == "webp" and not self.encoding.lossless
        self._pictures, self._times, self._end = list[Image.Image](), list[Fraction](), Fraction(0)

    def write(self, frame: Frame) -> None:
        pixels: Array = frame.components[0]
        self._pictures.append(Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels))
        self._times.append(frame.time or Fraction(0))
        self._end = self._times[-1] + (frame.duration or 0)

    def finish(self) -> None:
        milliseconds = [round(1000 * time) for time in (*self._times, self._end)]
        with Image.open(self.source.path) as original:
            loop = original.info.get("loop", int(original.format == "GIF"))
        first, *rest = self._pictures
        kept, texts = (
            {"icc_profile": self.metadata.icc, "exif": self.metadata.exif},
            PngImagePlugin.PngInfo(),
        )
        if self.metadata.xmp:
            texts.add_itxt("XML:com.adobe.xmp", self.metadata.xmp)
        first.save(
            file := io.BytesIO(),
            self.kind,
            save_all=True,
            append_images=rest,
            duration=[after - before for before, after in pairwise(milliseconds)],
            loop=loop,
            quality=self.encoding.quality,
            lossless=self.encoding.lossless,
            pnginfo=texts,
            xmp=self.metadata.xmp or b"",
            **{name: value for name, value in kept.items() if value},
        )
        self.path.write_bytes(file.getbuffer())
