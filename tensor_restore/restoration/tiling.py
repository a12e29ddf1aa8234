"""Cuts a picture or a volume into overlapping tiles whose results blend without a seam."""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array, Shape


@dataclass(frozen=True)
class Tile:
    """`ramps` holds, for each axis, the tile's share of every sample in its `window`."""

    window: tuple[slice, ...]
    ramps: tuple[Array, ...]

    def share(self) -> Array:
        """At any sample, the shares of all the tiles sum to 1."""
        return functools.reduce(np.multiply.outer, self.ramps)


def overlapping_tiles(shape: Shape, most: Shape, overlaps: Shape) -> list[Tile]:
    """Tiles that own up to `most` samples along each axis, and see `overlaps` past each cut."""
    axes = (_cuts(*numbers) for numbers in zip(shape, most, overlaps, strict=True))
    return [Tile(*zip(*parts, strict=True)) for parts in itertools.product(*axes)]


def blended(like: Array, tiles: list[Tile], solved: Iterable[tuple[int, Array]]) -> Array:
    """Floats of the shape of `like`, from each tile's number and its result, in any order."""
    whole = np.zeros(like.shape, np.result_type(like, np.float32))
    for number, part in solved:
        whole[tiles[number].window] += tiles[number].share()[..., None] * part
    return whole


def _cuts(length: int, most: int, overlap: int) -> list[tuple[slice, Array]]:
    count = max(1, -(-(length - 2 * overlap) // most))
    cuts = np.linspace(0, length, count + 1).round().astype(int)
    # The blend keeps to the middle of the overlap, away from either tile's own border.
    past = np.clip((np.arange(length) + 0.5 - cuts[:, None]) / max(overlap / 2, 1) + 0.5, 0, 1)
    past[0], past[-1] = 1, 0
    windows = [
        slice(max(a - overlap, 0), min(b + overlap, length))
        for a, b in itertools.pairwise(cuts.tolist())
    ]
    shares = (past[:-1] - past[1:]).astype(np.float32)
    return [(window, share[window]) for window, share in zip(windows, shares, strict=True)]
