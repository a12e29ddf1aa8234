"""A plane of colour follows the luma's sweep, under the PSFs that were fitted there."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.model.flow import fitted
from tensor_restore.restoration.opencv import resized
from tensor_restore.restoration.restorers.multiframe.views import Neighbour, View, as_seen
from tensor_restore.restoration.spectrum.tiles import Tiles

# Colour has only the frame to start from, which weighs this much beside each view's 1.
_ANCHOR = 0.3


class Chroma:
    """The plane `index` of `own`, whose luma lies in `tiles` under `psf`."""

    def __init__(self, own: View, index: int, tiles: Tiles, psf: Array) -> None:
        self._index, self._plane = index, own.planes[index]
        side = tiles.side if self._plane.shape == tiles.shape else tiles.side // 2
        self._tiles = Tiles(self._plane.shape, side)
        self._start, psf = self._tiles.spectra(self._plane), self._cropped(psf)
        self._pull = psf.conj() * (self._start - psf * self._start)

    def _cropped(self, spectra: Array) -> Array:
        """From the luma's frequencies to this plane's."""
        half = self._tiles.side // 2
        if spectra.shape[-1] == half + 1:
            return spectra
        return spectra[..., np.r_[:half, -half:0], : half + 1]

    def add(self, other: Neighbour, psf: Array, trust: Array) -> None:
        flow, seen, shape = other.flow, other.seen, self._plane.shape
        if seen.shape != shape:
            flow, seen = fitted(flow, shape), resized(seen, *shape)
        theirs = as_seen(self._plane, other.view.planes[self._index], flow, seen)
        psf = self._cropped(psf)
        self._pull += trust * psf.conj() * (self._tiles.spectra(theirs) - psf * self._start)

    def solved(self, stiffness: Array, kept: Array) -> Array:
        """With the share `kept` of its change. That and `stiffness` are the luma's."""
        change = self._tiles.joined(self._pull / (self._cropped(stiffness) + _ANCHOR))
        return np.asarray(self._plane + resized(kept, *change.shape) * change)
