"""A picture as overlapping square tiles in the frequency domain, each under a PSF of its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from tensor_restore.arrays import Array, Shape
from tensor_restore.operators.gradient import roughness
from tensor_restore.operators.kernels import torus_frequencies

_MOST_PATH_STEPS = 48
_THINNED = 4  # A tile's mean is taken on every so many rows and columns.


def path_transfer(paths: Array, shutter: float, side: int) -> Array:
    """The spectra (..., side, side // 2 + 1) of the PSFs of `paths` (..., 4), as in `path_of`.

    `shutter` is the share of the time between two frames for which it was open.
    """
    longest = shutter * np.hypot(paths[..., 0], paths[..., 1]).max()
    steps = int(np.clip(1.2 * longest, 4, _MOST_PATH_STEPS))
    times = np.float32(shutter) * ((np.arange(steps, dtype=np.float32) + 0.5) / steps - 0.5)
    trace = paths[..., :2, None] * times + paths[..., 2:, None] * (times**2 - np.mean(times**2))
    down, across = (
        (-2 * np.pi * one).astype(np.float32) for one in torus_frequencies((side, side))
    )

    def waves(phases: Array) -> Array:
        return np.stack([np.cos(phases), np.sin(phases)], axis=-1).view(np.complex64)[..., 0]

    rows = waves(trace[..., 1, None, :] * down[:, None])
    return np.asarray(rows @ (waves(trace[..., 0, :, None] * across) / steps))


@dataclass(frozen=True)
class Tiles:
    """Neighbours overlap by a third of their `side`. Spectra are (rows, columns, side, ·)."""

    shape: Shape
    side: int

    @property
    def _overlap(self) -> int:
        return self.side // 3

    @property
    def _hop(self) -> int:
        return self.side - self._overlap

    @cached_property
    def _window(self) -> Array:
        """Applied twice, the windows add up to one."""
        ramp = np.sin(np.pi / 2 * (np.arange(self._overlap) + 0.5) / self._overlap)
        line = np.r_[ramp, np.ones(self.side - 2 * self._overlap), ramp[::-1]]
        return np.outer(line, line).astype(np.float32)

    @cached_property
    def roughness(self) -> Array:
        """|∇|² at each of a tile's frequencies."""
        return roughness(*torus_frequencies((self.side, self.side)), True)

    def _cut(self, plane: Array) -> Array:
        rims = [
            (self._overlap, -(size + self._overlap) % self._hop + self._overlap)
            for size in self.shape
        ]
        squares = sliding_window_view(np.pad(plane, rims, "symmetric"), (self.side, self.side))
        return squares[:: self._hop, :: self._hop]

    def spectra(self, plane: Array) -> Array:
        """Without each tile's mean, which no PSF changes."""
        tiles = self._cut(plane)
        tiles = tiles - tiles.mean(axis=(2, 3), keepdims=True)
        tiles *= self._window
        return np.asarray(fft.rfft2(tiles))

    def means(self, plane: Array) -> Array:
        """(rows, columns), under each tile's window."""
        window = self._window[::_THINNED, ::_THINNED]
        tiles = self._cut(plane)[..., ::_THINNED, ::_THINNED]
        return np.asarray(np.einsum("rchw,hw->rc", tiles, window / window.sum()))

    def joined(self, spectra: Array) -> Array:
        """The plane whose tiles have these spectra."""
        tiles, hop, side = fft.irfft2(spectra), self._hop, self.side
        tiles *= self._window
        whole = np.zeros([count * hop + self._overlap for count in tiles.shape[:2]], np.float32)
        for row, column in np.ndindex(tiles.shape[:2]):
            whole[row * hop : row * hop + side, column * hop : column * hop + side] += tiles[
                row, column
            ]
        return whole[self._overlap :, self._overlap :][: self.shape[0], : self.shape[1]]


def tile_means(values: Array) -> Array:
    """Over each tile's frequencies, in a shape that broadcasts to them."""
    return np.asarray(values.mean(axis=(-2, -1), keepdims=True))
