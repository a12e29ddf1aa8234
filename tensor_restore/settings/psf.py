"""What every kind of PSF offers. The kinds themselves are in `tensor_restore.psfs`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from tensor_restore.errors import InputError

if TYPE_CHECKING:
    from tensor_restore.arrays import Array

MAX_PSF_RADIUS = 1000


class Psf(ABC):
    """A PSF as the user described it, or as it was found."""

    kind: ClassVar[str]
    usage: ClassVar[str | None] = None  # How it is typed after --psf, if it can be.

    @abstractmethod
    def kernel(self) -> "Array":
        """Float64 weights that sum to 1, centred at index size // 2."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """The `psf` field of a record or report."""

    @classmethod
    @abstractmethod
    def from_json(cls, fields: dict[str, Any]) -> Self: ...

    @classmethod
    def from_numbers(cls, numbers: Sequence[float]) -> Self | None:
        """From the numbers of `usage`; None if there are too few or too many."""
        return None

    @property
    def is_volume(self) -> bool:
        """Whether it blurs along z too."""
        return False

    def fitted(self, depth: int, frame: tuple[int, ...], voxel: tuple[float, ...] | None) -> "Psf":
        """For data of this size, whose (z, y, x) steps are `voxel` micrometres."""
        return self

    def scaled(self, factor: float) -> "Psf":
        """The same blur on a grid that is `factor` times finer."""
        raise InputError(f"{self} cannot be applied to a mosaic; work out its colours first")

    def per_channel(self, channels: int) -> list["Psf"]:
        return [self] * channels

    def as_found(self) -> str:
        """How to tell someone who has never heard of a PSF that this is their blur."""
        return f"found {self}"

    @property
    def sigma(self) -> float | tuple[float, ...] | None:
        """A Gaussian's width."""
        return None

    @property
    def path(self) -> str | None:
        """The file that it was read from."""
        return None
