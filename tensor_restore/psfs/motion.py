"""Steady motion along a straight line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import coverage
from tensor_restore.settings.checks import require_range
from tensor_restore.settings.psf import MAX_PSF_RADIUS, Psf


@dataclass(frozen=True)
class Motion(Psf):
    """A streak one pixel wide and `length` long, `angle` degrees counter-clockwise from x."""

    kind, usage = "motion", "motion:LENGTH,ANGLE"
    length: float
    angle: float

    def __post_init__(self) -> None:
        require_range("the motion's length", self.length, 0.01, MAX_PSF_RADIUS)
        require_range("the motion's angle", self.angle, -3600, 3600)

    def kernel(self) -> Array:
        half, angle = max(self.length, 1.0) / 2, math.radians(self.angle)
        cos, sin = round(math.cos(angle), 15), round(math.sin(angle), 15)

        def depth(y: Array, x: Array) -> Array:
            # Rows count downwards, so "up" is −y.
            along, beside = x * cos - y * sin, x * sin + y * cos
            return np.asarray(np.minimum(half - abs(along), 0.5 - abs(beside)))

        return coverage(depth, half + 0.5)

    def scaled(self, factor: float) -> "Motion":
        return Motion(self.length * factor, self.angle)

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind, "length": float(self.length), "angle": float(self.angle)}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        return cls(fields["length"], fields["angle"])

    @classmethod
    def from_numbers(cls, numbers: Sequence[float]) -> Self | None:
        return cls(*numbers) if len(numbers) == 2 else None

    def as_found(self) -> str:
        return f"found straight motion of {self.length:.0f} pixels at {self.angle:.0f}° ({self})"

    def __str__(self) -> str:
        return f"motion:{self.length:.3g},{self.angle:.3g}"
