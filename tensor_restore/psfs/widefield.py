"""A widefield microscope's PSF, from its optics."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.errors import InputError, SettingError, missing_extra
from tensor_restore.operators.kernels import normalised
from tensor_restore.psfs.channels import PerChannel
from tensor_restore.settings.checks import require_range
from tensor_restore.settings.psf import Psf

# Light from farther than this many planes or pixels is as good as an even haze.
_MOST_PLANES = 48
_MOST_PIXELS = 96
_LEAST_PIXELS = 8


@dataclass(frozen=True)
class Widefield(Psf):
    """The scalar model, for a sample that matches the immersion's `index`.

    `wavelengths` of the emission are in nanometres, one for each channel. `voxel` is (z, y, x) in
    micrometres, and `reach` is in planes and pixels; `fitted` sets both.
    """

    kind, usage = "widefield", "widefield:NA,INDEX,NM[,NM...]"
    aperture: float
    index: float
    wavelengths: tuple[float, ...]
    voxel: tuple[float, ...] | None = None
    reach: tuple[int, int] = (1, 1)

    def __post_init__(self) -> None:
        require_range("the immersion's index", self.index, 1, 2)
        require_range("the numerical aperture", self.aperture, 0.01, 2)
        if self.aperture >= self.index:
            raise SettingError("the numerical aperture must be below the immersion's index")
        for wavelength in self.wavelengths:
            require_range("a wavelength, in nanometres,", wavelength, 200, 2000)

    @classmethod
    def from_numbers(cls, numbers: Sequence[float]) -> Self | None:
        return cls(numbers[0], numbers[1], tuple(numbers[2:])) if len(numbers) > 2 else None

    @property
    def is_volume(self) -> bool:
        return self.reach[0] > 0

    def fitted(self, depth: int, frame: tuple[int, ...], voxel: tuple[float, ...] | None) -> Psf:
        if self.voxel:
            return self
        if voxel is None or (depth > 1 and not voxel[0]):
            raise InputError(
                "it does not state its voxel size; give --voxel DZ,DY,DX in micrometres"
            )
        if not math.isclose(voxel[1], voxel[2], rel_tol=0.02):
            raise InputError("a widefield PSF needs square pixels")
        planes = min(depth - 1, _MOST_PLANES)
        cone = planes * voxel[0] * math.tan(math.asin(self.aperture / self.index))
        rings = 5 * max(self.wavelengths) / 1000 / self.aperture
        pixels = min(math.ceil((cone + rings) / voxel[2]), _MOST_PIXELS, max(frame) // 2)
        whole = replace(self, voxel=voxel, reach=(planes, max(pixels, _LEAST_PIXELS)))
        each = tuple(replace(whole, wavelengths=(one,)) for one in self.wavelengths)
        return PerChannel(each) if len(each) > 1 else whole

    def kernel(self) -> Array:
        return _computed(self)

    def to_json(self) -> dict[str, Any]:
        sizes = {"voxel": self.voxel and list(self.voxel), "reach": list(self.reach)}
        optics = {"aperture": self.aperture, "index": self.index}
        return {"kind": self.kind, **optics, "wavelengths": list(self.wavelengths), **sizes}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        planes, pixels = fields["reach"]
        require_range("reach", planes, 0, _MOST_PLANES, whole=True)
        require_range("reach", pixels, 1, _MOST_PIXELS, whole=True)
        voxel = fields["voxel"] and tuple(fields["voxel"])
        return cls(
            fields["aperture"],
            fields["index"],
            tuple(fields["wavelengths"]),
            voxel,
            (planes, pixels),
        )

    def __str__(self) -> str:
        return "widefield:" + ",".join(
            f"{n:g}" for n in (self.aperture, self.index, *self.wavelengths)
        )


@functools.lru_cache(8)
def _computed(psf: Widefield) -> Array:
    try:
        psfmodels = late.psfmodels
    except ImportError as error:
        raise missing_extra("a widefield PSF", "science", "psfmodels") from error
    assert psf.voxel is not None
    planes, pixels = psf.reach
    stack = psfmodels.make_psf(
        z=psf.voxel[0] * np.arange(-planes, planes + 1),
        nx=2 * pixels + 1,
        dxy=psf.voxel[2],
        NA=psf.aperture,
        wvl=psf.wavelengths[0] / 1000,
        ns=psf.index,
        ni=psf.index,
        ni0=psf.index,
        model="scalar",
    )
    return normalised(stack if planes else stack[0])
