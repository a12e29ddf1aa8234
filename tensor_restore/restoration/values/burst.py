"""Several shots of one scene, and what a first look has found of each."""

from collections.abc import Callable
from dataclasses import dataclass

from tensor_restore.arrays import Array

MOST_SHOTS = 300


@dataclass(frozen=True)
class Exposure:
    """One shot. `read` gives its (H, W, C) pixels and their white; or None if it is no photo."""

    name: str
    read: Callable[[], tuple[Array, float] | None]


@dataclass(frozen=True, eq=False)
class Partner:
    """The shot at `index`, which is merged into the best one.

    The `flow` leads to it from the best shot, on small copies. Its light times `gain` is as bright.
    """

    index: int
    flow: Array
    gain: float


@dataclass(frozen=True)
class Burst:
    """`best` is an index into `shots`. The `partners` come sharpest first.

    `left_out` says why, for the index of each other shot.
    """

    shots: tuple[Exposure, ...]
    best: int
    partners: tuple[Partner, ...]
    left_out: dict[int, str]
