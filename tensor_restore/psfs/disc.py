"""A lens out of focus."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import coverage
from tensor_restore.settings.checks import require_range
from tensor_restore.settings.psf import MAX_PSF_RADIUS, Psf


@dataclass(frozen=True)
class Disc(Psf):
    """Each pixel holds the area that it shares with a disc of `radius` pixels."""

    kind, usage = "disc", "disc:RADIUS"
    radius: float

    def __post_init__(self) -> None:
        require_range("the disc's radius", self.radius, 0.01, MAX_PSF_RADIUS)

    def kernel(self) -> Array:
        radius = max(self.radius, 0.5)
        return coverage(lambda y, x: radius - np.hypot(y, x), radius)

    def scaled(self, factor: float) -> "Disc":
        return Disc(self.radius * factor)

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind, "radius": float(self.radius)}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        return cls(fields["radius"])

    @classmethod
    def from_numbers(cls, numbers: Sequence[float]) -> Self | None:
        return cls(*numbers) if len(numbers) == 1 else None

    def as_found(self) -> str:
        return f"found a lens out of focus, by a radius of {self.radius:.1f} pixels ({self})"

    def __str__(self) -> str:
        return f"disc:{self.radius:.3g}"
