"""The blur, as a field that gives the PSF at a place."""

from dataclasses import dataclass
from typing import Protocol

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import spread


class PsfField(Protocol):
    @property
    def extent(self) -> int:
        """The width of its widest PSF, in pixels."""

    def at(self, window: tuple[slice, ...]) -> Array:
        """The odd-sized PSF that stands for these rows and columns."""


@dataclass(frozen=True)
class Uniform:
    """One PSF everywhere."""

    kernel: Array

    @property
    def extent(self) -> int:
        return max(spread(self.kernel))

    def at(self, window: tuple[slice, ...]) -> Array:
        return self.kernel
