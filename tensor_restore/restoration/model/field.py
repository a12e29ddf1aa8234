"""The blur, as a field that gives the PSF at a place."""

import functools
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.operators.kernels import spread
from tensor_restore.psfs.grid import PsfGrid

# Across a tile the PSF may change by this share of itself.
_TOLERATED_CHANGE = 0.22
# But no tile is narrower than this many pixels.
_NARROWEST_TILE = 56
# And there are at most this many along a side.
_MOST_TILES = 12


@dataclass(frozen=True)
class Uniform:
    """One PSF everywhere."""

    kernel: Array
    even_over = None

    @property
    def extent(self) -> int:
        return max(spread(self.kernel))

    def at(self, window: tuple[slice, ...]) -> Array:
        return self.kernel


@dataclass(frozen=True)
class Varying:
    """A grid of PSFs over a frame of this `shape`."""

    grid: PsfGrid
    shape: Shape

    @functools.cached_property
    def extent(self) -> int:
        """The width of its widest PSF, in pixels."""
        return max(max(spread(kernel)) for row in self.grid.kernels for kernel in row)

    @property
    def even_over(self) -> Shape:
        """The height and width of a tile for which one PSF may stand."""
        kernels, sides = self.grid.kernels, []
        for axis, size in enumerate(self.shape[:2]):
            norms = np.linalg.norm(kernels, axis=(2, 3)).take(range(1, kernels.shape[axis]), axis)
            steps = np.linalg.norm(np.diff(kernels, axis=axis), axis=(2, 3)) / norms
            count = min(steps.sum(axis=axis).mean() / _TOLERATED_CHANGE, _MOST_TILES)
            sides.append(max(round(size / max(count, 1)), _NARROWEST_TILE, self.extent))
        return tuple(sides)

    def at(self, window: tuple[slice, ...]) -> Array:
        middles = (
            (one.start + one.stop) / 2 / size for one, size in zip(window, self.shape, strict=False)
        )
        return self.grid.at(*middles)
