"""What the writers of pictures and arrays share."""

from abc import abstractmethod

import numpy as np
from numpy.typing import DTypeLike

from tensor_restore.arrays import Array, white_level
from tensor_restore.errors import InputError
from tensor_restore.media.sink import Destination, Sink
from tensor_restore.media.source import Frame, Source

_DEPTHS: dict[int, DTypeLike] = {8: np.uint8, 16: np.uint16, 32: np.float32}
_NO_BLANKS = "this format cannot mark NaN or no-data pixels, so they are filled in from nearby"


class PictureSink(Sink):
    def choose_depth(self, depths: tuple[int, ...], usual: DTypeLike) -> None:
        encoding = self.encoding
        if encoding.bit_depth not in (None, *depths):
            raise InputError(f"--bit-depth must be {' or '.join(map(str, depths))} for this format")
        self.hold(_DEPTHS[encoding.bit_depth] if encoding.bit_depth else usual)
        if self.dtype.kind == "u" and not encoding.bit_depth:
            self.note_depth(8 * self.dtype.itemsize)

    def with_blanks(self, frame: Frame, missing: float | None = None) -> Array:
        """Its pixels, with `missing` or else NaN again where the input had no value."""
        pixels = frame.components[0]
        if missing is not None and pixels.dtype.kind != "f":  # No result must pass for a blank.
            beside = missing + (1 if missing < white_level(pixels.dtype) else -1)
            pixels = np.where(pixels == missing, pixels.dtype.type(beside), pixels)
        if frame.blank is None:
            return pixels
        if missing is not None or pixels.dtype.kind == "f":
            return np.where(
                frame.blank, pixels.dtype.type(np.nan if missing is None else missing), pixels
            )
        if _NO_BLANKS not in self.warnings:
            self.warnings.append(_NO_BLANKS)
        return pixels

    def beside(self, pixels: Array, *carried: Array | None) -> Array:
        """With alpha, or other samples that are as the source had them."""
        more = [self.store(one.astype(np.float64)) for one in carried if one is not None]
        return np.dstack([pixels, *more]) if more else pixels


class SinglePictureSink(PictureSink):
    """A format that holds one grey or RGB picture, with an alpha channel if `keeps_alpha`."""

    def __init__(self, destination: Destination, source: Source, keeps_alpha: bool) -> None:
        super().__init__(destination, source)
        self._keeps_alpha, self._pixels = keeps_alpha, list[Array]()
        self.require_grey_or_rgb()
        self._require_single(source.count)

    @abstractmethod
    def encode(self, pixels: Array) -> bytes:
        """The whole file, from pixels of shape (H, W) or (H, W, C)."""

    def _require_single(self, count: int) -> None:
        if count > 1:
            raise InputError(
                "holds one picture, but the input has more frames; "
                "write .mp4, .tif or .npy, or pick one with --frames 0:1"
            )

    def write(self, frame: Frame) -> None:
        self._pixels.append(
            self.beside(self.with_blanks(frame), frame.alpha if self._keeps_alpha else None)
        )
        self._require_single(len(self._pixels))

    def finish(self) -> None:
        pixels = self._pixels.pop()
        self.path.write_bytes(self.encode(pixels[..., 0] if pixels.shape[2] == 1 else pixels))
