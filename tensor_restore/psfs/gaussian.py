"""General softness."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.errors import SettingError
from tensor_restore.settings.checks import require_range
from tensor_restore.settings.psf import MAX_PSF_RADIUS, Psf

# Past this many σ lies less than 10⁻⁴ of the light.
_REACH = 4


@dataclass(frozen=True)
class Gaussian(Psf):
    """`sigmas` has a width for each axis, in pixels. The taps end at `radius`."""

    kind, usage = "gaussian", "gaussian:SIGMA"
    sigmas: tuple[float, ...]
    radius: int | None = None

    @classmethod
    def of(cls, sigma: float | Sequence[float], radius: int | None = None) -> Self:
        sigmas: tuple[Any, ...] = tuple(sigma) if hasattr(sigma, "__iter__") else (sigma, sigma)
        if len(sigmas) not in (2, 3):
            raise SettingError(
                "sigma must be one number; two, down and across; or three, with z first"
            )
        for one in sigmas:
            require_range("sigma", one, 0, MAX_PSF_RADIUS / _REACH)
        if not any(sigmas):
            raise SettingError("sigma must be above 0")
        if radius is not None:
            require_range("radius", radius, 0, MAX_PSF_RADIUS, whole=True)
        return cls(tuple(map(float, sigmas)), radius)

    @property
    def sigma(self) -> float | tuple[float, ...]:
        return self.sigmas[0] if self.sigmas == self.sigmas[:1] * 2 else self.sigmas

    @property
    def is_volume(self) -> bool:
        return len(self.sigmas) == 3

    def kernel(self) -> Array:
        taps = (_gaussian_taps(sigma, self.radius) for sigma in self.sigmas)
        return functools.reduce(np.multiply.outer, taps)

    def scaled(self, factor: float) -> "Gaussian":
        across = (sigma * factor for sigma in self.sigmas[-2:])
        return Gaussian(
            (*self.sigmas[:-2], *across), self.radius and math.ceil(self.radius * factor)
        )

    def to_json(self) -> dict[str, Any]:
        if isinstance(self.sigma, tuple):
            return {"kind": self.kind, "sigma": list(self.sigma), "radius": self.radius}
        radius = math.ceil(_REACH * self.sigma) if self.radius is None else self.radius
        return {"kind": self.kind, "sigma": self.sigma, "radius": radius}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        return cls.of(fields["sigma"], fields.get("radius"))

    @classmethod
    def from_numbers(cls, numbers: Sequence[float]) -> Self | None:
        return cls.of(numbers if len(numbers) > 1 else numbers[0]) if numbers else None

    def as_found(self) -> str:
        return f"estimated a Gaussian blur of sigma {self.sigmas[-1]:g}, a general softness"

    def __str__(self) -> str:
        widths = self.sigma if isinstance(self.sigma, tuple) else [self.sigma]
        return "Gaussian, sigma " + ",".join(f"{one:.3g}" for one in widths)


def gaussian_psf(sigma: float | tuple[float, ...], radius: int | None = None) -> Array:
    """p[i, j] ∝ exp(−i²/2σy² − j²/2σx²) for |i|, |j| ≤ `radius` (default ⌈4σ⌉), in pixels.

    Three widths, with z first, give a 3-D PSF.

    >>> gaussian_psf(2, radius=3).shape, gaussian_psf((1, 0.5)).shape
    ((7, 7), (9, 5))
    """
    return Gaussian.of(sigma, radius).kernel()


def _gaussian_taps(sigma: float, radius: int | None) -> Array:
    reach = math.ceil(_REACH * sigma) if radius is None else radius
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-3)) ** 2)
    return np.asarray(taps / taps.sum())
