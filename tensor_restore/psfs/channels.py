"""A PSF for each channel."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError, SettingError
from tensor_restore.operators.kernels import stacked
from tensor_restore.settings.psf import Psf


@dataclass(frozen=True)
class PerChannel(Psf):
    kind = "channels"
    members: tuple[Psf, ...]

    def __post_init__(self) -> None:
        if len({member.is_volume for member in self.members}) != 1:
            raise SettingError("the channels' PSFs must be all 2-D or all 3-D")
        if any(member.kind == "field" for member in self.members):
            raise SettingError("a field serves all the channels: give it with --psf")

    @property
    def is_volume(self) -> bool:
        return self.members[0].is_volume

    def fitted(self, depth: int, frame: tuple[int, ...], voxel: tuple[float, ...] | None) -> Psf:
        return PerChannel(tuple(member.fitted(depth, frame, voxel) for member in self.members))

    def per_channel(self, channels: int) -> list[Psf]:
        if channels != len(self.members):
            raise InputError(
                f"it has {channels} channels, but there are PSFs for {len(self.members)}"
            )
        return list(self.members)

    def kernel(self) -> Array:
        """Their mean, to look at."""
        return np.asarray(stacked([member.kernel() for member in self.members]).mean(axis=0))

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind, "psfs": [member.to_json() for member in self.members]}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        """`psfs` holds the members themselves, which `kinds` has read."""
        return cls(tuple(fields["psfs"]))

    def __str__(self) -> str:
        return " | ".join(map(str, self.members))
