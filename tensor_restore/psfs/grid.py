"""A blur that varies over the frame."""

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.operators.field import checked_field, node_shares
from tensor_restore.operators.kernels import stacked, trimmed, variance
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.settings.checks import require_range
from tensor_restore.settings.psf import Psf


def node_places(nodes: int) -> Array:
    """Of a square grid's members, as shares of the frame: shape (nodes², 2)."""
    return np.asarray(np.indices((nodes, nodes)).reshape(2, -1).T / (nodes - 1))


@dataclass(frozen=True)
class PsfGrid(Psf):
    """`members` stand in rows of `columns`, from corner to corner. Between them it is bilinear."""

    kind = "field"
    members: tuple[Psf, ...]
    columns: int

    def __post_init__(self) -> None:
        require_range("a field's columns", self.columns, 1, len(self.members), whole=True)
        plain = (
            not one.is_volume and one.kind not in ("field", "channels") for one in self.members
        )
        if len(self.members) % self.columns or not all(plain):
            raise InputError("a field must be whole rows of 2-D PSFs")

    @classmethod
    def of(cls, psfs: ArrayLike) -> Self:
        """From an array (rows, columns, h, w)."""
        grid = checked_field(psfs)
        return cls(tuple(Sampled(psf) for row in grid for psf in row), len(grid[0]))

    @functools.cached_property
    def kernels(self) -> Array:
        """(rows, columns, h, w)."""
        together = stacked([trimmed(member.kernel()) for member in self.members])
        return together.reshape(-1, self.columns, *together.shape[1:])

    def at(self, down: float, across: float) -> Array:
        """The PSF at these shares of the frame's height and width."""
        places = zip((down, across), self.kernels.shape[:2], strict=True)
        rows, columns = (node_shares(np.array([place]), count)[:, 0] for place, count in places)
        return trimmed(np.tensordot(np.outer(rows, columns), self.kernels))

    def kernel(self) -> Array:
        """The one in the middle."""
        return self.at(0.5, 0.5)

    def mosaic(self) -> Array:
        """All of them side by side, each with a black rim."""
        framed = np.pad(self.kernels, [(0, 0), (0, 0), (1, 1), (1, 1)])
        return framed.swapaxes(1, 2).reshape(len(framed) * framed.shape[2], -1)

    def scaled(self, factor: float) -> "PsfGrid":
        return PsfGrid(tuple(member.scaled(factor) for member in self.members), self.columns)

    def to_json(self) -> dict[str, Any]:
        psfs = [member.to_json() for member in self.members]
        return {"kind": self.kind, "columns": self.columns, "psfs": psfs}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        """`psfs` holds the members themselves, which `kinds` has read."""
        return cls(tuple(fields["psfs"]), fields["columns"])

    def as_found(self) -> str:
        widths = [variance(member.kernel()) ** 0.5 for member in self.members]
        least, most, kind = min(widths), max(widths), self.members[0].kind
        if kind == "disc":
            radii = f"{2 * least:.1f} to {2 * most:.1f}"
            return f"found focus that varies over the frame, by a radius of {radii} pixels"
        if kind == "gaussian":
            return (
                f"found softness that varies over the frame, from sigma {least:.1f} to {most:.1f}"
            )
        return "found camera shake with a turn about the lens, which gives each place its own path"

    def __str__(self) -> str:
        return f"a field of {len(self.members) // self.columns}x{self.columns} PSFs"
