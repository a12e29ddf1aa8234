"""Writes pictures and arrays."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.media.sink import Sink, source_bits
from tensor_restore.media.source import Frame, Source
from tensor_restore.media.stills import png
from tensor_restore.media.stills.npy import ArrayFrames
from tensor_restore.settings import Encoding

_DEPTHS: dict[int, DTypeLike] = {8: np.uint8, 16: np.uint16, 32: np.float32}
_JPEG_SEGMENT = 65_500


class _Pictures(Sink):
    def _choose_depth(self, encoding: Encoding, depths: tuple[int, ...], usual: DTypeLike) -> None:
        if encoding.bit_depth not in (None, *depths):
            raise InputError(f"--bit-depth must be {' or '.join(map(str, depths))} for this format")
        self.hold(_DEPTHS[encoding.bit_depth] if encoding.bit_depth else usual)
        if self.dtype.kind == "u" and not encoding.bit_depth:
            self.note_depth(8 * self.dtype.itemsize)

    def _with_alpha(self, frame: Frame) -> Array:
        if frame.alpha is None:
            return frame.components[0]
        return np.dstack([frame.components[0], self.store(frame.alpha.astype(np.float64))])


class ArraySink(_Pictures):
    """An array keeps its dtype; a picture becomes floats from 0 to 1."""

    def __init__(self, path: Path, source: Source, encoding: Encoding, dtype: DTypeLike) -> None:
        super().__init__(path, source)
        self._choose_depth(encoding, (8, 16, 32), dtype)
        self.drop(alpha=True, sound=True)
        self._file = ArrayFrames(path, source.axes)

    def write(self, frame: Frame) -> None:
        self._file.write(frame.components[0])

    def finish(self) -> None:
        self._file.finish()

    def close(self) -> None:
        self._file.close()


class TiffSink(_Pictures):
    def __init__(self, path: Path, source: Source, encoding: Encoding) -> None:
        from tensor_restore.media.stills.tiff import TiffPages

        super().__init__(path, source)
        self._choose_depth(encoding, (8, 16, 32), source.dtype)
        self.drop(sound=True)
        size = source.count * int(np.prod(source.shape)) * self.dtype.itemsize
        self._file = TiffPages(path, source.metadata, size)

    def write(self, frame: Frame) -> None:
        self._file.write(self._with_alpha(frame), frame.alpha is not None)

    def finish(self) -> None:
        self._file.finish()

    def close(self) -> None:
        self._file.close()


class StillSink(_Pictures):
    """One picture, as `kind`: png, jpg, webp, bmp or ppm."""

    def __init__(self, path: Path, source: Source, encoding: Encoding, kind: str) -> None:
        super().__init__(path, source)
        self._kind, self._encoding, self._pixels = kind, encoding, list[Array]()
        self.require_grey_or_rgb()
        self._require_single(source.count)
        deep = kind == "png" and source_bits(source) > 8
        self._choose_depth(encoding, (8, 16) if kind == "png" else (8,), "u2" if deep else "u1")
        self.lossy = kind == "jpg" or (kind == "webp" and not encoding.lossless)
        self._alpha = kind in ("png", "webp")
        self.drop(alpha=not self._alpha, metadata=kind in ("bmp", "ppm"), sound=True)
        if max(source.shape[:2]) > {"jpg": 65_500, "webp": 16_383}.get(kind, 2**31):
            raise InputError("the picture is too large for this format; write .png or .tif")
        if kind == "jpg" and encoding.lossless:
            self.warnings.append("JPEG is never lossless")

    def _require_single(self, count: int) -> None:
        if count > 1:
            raise InputError(
                "holds one picture, but the input has more frames; "
                "write .mp4, .tif or .npy, or pick one with --frames 0:1"
            )

    def write(self, frame: Frame) -> None:
        self._pixels.append(self._with_alpha(frame) if self._alpha else frame.components[0])
        self._require_single(len(self._pixels))

    def finish(self) -> None:
        pixels = self._pixels.pop()
        pixels = pixels[..., 0] if pixels.shape[2] == 1 else pixels
        if self._kind == "png":
            self.path.write_bytes(png.encode(pixels, self.source.metadata))
            return
        import imageio.v3 as iio

        encoded = io.BytesIO()
        iio.imwrite(encoded, pixels, plugin="pillow", extension=f".{self._kind}", **self._options())
        self.path.write_bytes(encoded.getbuffer())

    def _options(self) -> dict[str, Any]:
        metadata = self.source.metadata
        options: dict[str, Any] = {
            "icc_profile": metadata.icc,
            "exif": metadata.exif and b"Exif\0\0" + metadata.exif,
            "xmp": metadata.xmp,
            "comment": metadata.comment,
            "dpi": metadata.dpi and tuple(min(dots, 65_535) for dots in metadata.dpi),
        }
        for name in ("exif", "xmp"):
            if self._kind == "jpg" and len(options[name] or b"") > _JPEG_SEGMENT:
                self.warnings.append(f"the input's {name.upper()} is too large for JPEG")
                del options[name]
        options = {name: value for name, value in options.items() if value}
        # Subsampled colour would blur again what has just been sharpened.
        options |= {"quality": self._encoding.quality, "subsampling": 0, "exact": True}
        return options | {"lossless": self._encoding.lossless, "is_batch": False}
