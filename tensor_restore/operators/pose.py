"""The eight ways to lay a picture down: turned by right angles, and mirrored."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tensor_restore.arrays import Array, Shape


@dataclass(frozen=True)
class Pose:
    """Rows and columns are taken in these steps of 1 or −1, and then perhaps `transposed`."""

    down: int
    across: int
    transposed: bool

    @classmethod
    def canonical(cls, frame: Array) -> Self:
        """The one that gives the same (H, W, C) array, whichever way the frame was laid.

        It is no higher than wide, and its centre of mass lies below and right of its middle.
        """
        rows, columns = (frame.sum(axis, dtype=float) for axis in ((1, 2), 0))
        down, across = (
            np.linspace(-1, 1, len(one)) @ (one - one.mean()) for one in (rows, columns.sum(1))
        )
        transposed = (len(rows), abs(down)) > (len(columns), abs(across))
        return cls(-1 if down < 0 else 1, -1 if across < 0 else 1, bool(transposed))

    @property
    def inverse(self) -> "Pose":
        return Pose(self.across, self.down, True) if self.transposed else self

    def apply(self, values: Array) -> Array:
        """To the first two axes. The result is contiguous."""
        values = values[:: self.down, :: self.across]
        return np.ascontiguousarray(values.swapaxes(0, 1) if self.transposed else values)

    def of_box(self, box: tuple[int, ...], shape: Shape) -> tuple[int, ...]:
        """X, Y, W and H, in a picture that had this `shape` before."""
        left, top, width, height = box
        left = left if self.across > 0 else shape[1] - left - width
        top = top if self.down > 0 else shape[0] - top - height
        return (top, left, height, width) if self.transposed else (left, top, width, height)


AS_IT_LIES = Pose(1, 1, False)
