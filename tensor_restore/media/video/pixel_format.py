"""The raw layouts in which frames pass to and from ffmpeg."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensor_restore.arrays import Array, Components, Shape

_CHROMA_STEPS = {"420": (2, 2), "422": (1, 2), "444": (1, 1)}


@dataclass(frozen=True)
class PixelFormat:
    """`model` is "gray", "rgb", or Y′CbCr's subsampling: "420", "422" or "444"."""

    model: str
    bits: int

    @classmethod
    def planar_yuv(cls, name: str) -> "PixelFormat | None":
        match = re.fullmatch(r"yuvj?(420|422|444)p(?:(10|12)le)?", name)
        return cls(match[1], int(match[2] or 8)) if match else None

    @classmethod
    def holding(cls, name: str) -> "PixelFormat":
        """Grey or RGB, deep enough for ffmpeg's format `name`."""
        depth = re.search(r"(?:p0?|gray|ya|rgb|bgr|[py][24]|xv|xyz|f)a?(\d+)[lb]e$", name)
        bits = int(depth[1]) if depth else 8
        if bits in (444, 555, 565):
            bits = 8
        grey = name.startswith(("gray", "ya", "mono"))
        return cls("gray" if grey else "rgb", next((n for n in (8, 10, 12) if bits <= n), 16))

    @property
    def is_yuv(self) -> bool:
        return self.model in _CHROMA_STEPS

    @property
    def name(self) -> str:
        if self == PixelFormat("rgb", 8):
            return "rgb24"
        stem = {"gray": "gray", "rgb": "gbrp"}.get(self.model, f"yuv{self.model}p")
        return stem if self.bits == 8 else f"{stem}{self.bits}le"

    @property
    def fourcc(self) -> bytes:
        """The tag by which ffmpeg knows this layout inside a container."""
        if self.bits == 8:
            tags = {"gray": b"Y800", "rgb": b"RGB\x18", "420": b"I420", "422": b"Y42B"}
            return tags.get(self.model, b"444P")
        stems = {"gray": b"Y1\0", "rgb": b"G3\0", "420": b"Y3\x0b", "422": b"Y3\x0a"}
        return stems.get(self.model, b"Y3\0") + bytes([self.bits])

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype("u1" if self.bits == 8 else "<u2")

    @property
    def white(self) -> float:
        return float(2**self.bits - 1)

    @property
    def steps(self) -> tuple[tuple[int, int], ...]:
        return ((1, 1), *[_CHROMA_STEPS[self.model]] * 2) if self.is_yuv else ((1, 1),)

    def shapes(self, height: int, width: int) -> list[Shape]:
        channels = 3 if self.model == "rgb" else 1
        return [(-(-height // down), -(-width // across), channels) for down, across in self.steps]

    def unpack(self, raw: Array, height: int, width: int) -> Components:
        if self.name.startswith("gbrp"):
            return (raw.reshape(3, height, width)[[2, 0, 1]].transpose(1, 2, 0),)
        shapes = self.shapes(height, width)
        parts = np.split(raw, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        return tuple(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))

    def pack(self, components: Components) -> list[Array]:
        """Contiguous arrays, to be written one after another."""
        if self.name.startswith("gbrp"):
            components = tuple(components[0][..., channel] for channel in (1, 2, 0))
        return [np.ascontiguousarray(component, self.dtype) for component in components]
