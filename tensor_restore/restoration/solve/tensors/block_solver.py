"""What a way of solving offers, so that a tensor can be cut into blocks and sent anywhere."""

from dataclasses import dataclass
from typing import Protocol, Self

from tensor_restore.arrays import Array, Shape
from tensor_restore.progress import Progress
from tensor_restore.solvers.solution import Solution


@dataclass(frozen=True)
class Block:
    """`data` is (Z, H, W, C), and lies at `window` of the whole. `unobserved` is (H, W)."""

    data: Array
    window: tuple[slice, ...]
    unobserved: Array | None = None


class BlockSolver(Protocol):
    """Plain data. `weights` has a μ for each channel, where they are known before solving."""

    @property
    def engine(self) -> str: ...

    @property
    def weights(self) -> tuple[float, ...]: ...

    def bytes_for(self, shape: Shape) -> int:
        """The working memory for a block of this shape."""

    def solve(self, block: Block, progress: Progress) -> Solution:
        """Its `x` has the block's shape."""

    def settled_by(self, pilot: Solution, in_blocks: bool) -> Self:
        """With the choices of one solve made for all, so that no seam or flicker shows."""

    def finish(self, data: Array, scene: Array) -> None:
        """Any last change to the whole `scene`, in place."""
