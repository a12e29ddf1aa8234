"""What the guesses at a burst's scene agree on, and how far off that is likely to be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.restoration.restorers.multiframe.sweep import gap_to, mean_of_guesses
from tensor_restore.restoration.restorers.multiframe.views import Neighbour, View
from tensor_restore.restoration.spectrum.tiles import Tiles

# No guess is believed to have less than this share of the mean error.
_LEAST_ERROR = 0.2
# The guesses are compared, frequency by frequency, on tiles of this side.
_SIDE = 16


@dataclass(frozen=True, eq=False)
class Consensus:
    """The (H, W) `scene`'s luma, and at each pixel the `variance` of its error."""

    scene: Array
    variance: Array

    def within(self, window: tuple[slice, ...]) -> "Consensus":
        return Consensus(self.scene[window], self.variance[window])


def consensus_of(own: View, others: Sequence[Neighbour]) -> Consensus:
    """Detail on which the guesses disagree is noise or invention, so Wiener's filter drops it."""
    gaps = [gap_to(own, one) for one in others]
    seen = [one.seen for one in others]
    weights = (worth * one for worth, one in zip(_worths(gaps, seen), seen, strict=True))
    mean = mean_of_guesses(own.scene, gaps, weights)
    own_stray = own.scene - mean
    strays = [
        own_stray,
        *(shown * (own_stray + gap) for gap, shown in zip(gaps, seen, strict=True)),
    ]
    pairs = len(strays) * (len(strays) - 1)
    tiles = Tiles(mean.shape, _SIDE)
    spectra = tiles.spectra(mean)
    error = sum(squared_magnitude(tiles.spectra(one)) for one in strays) / pairs
    dropped = tiles.joined(spectra * (error / (squared_magnitude(spectra) + error + 1e-12)))
    return Consensus(mean - dropped, np.asarray(sum(one**2 for one in strays) / pairs))


def _worths(gaps: list[Array], seen: list[Array]) -> list[float]:
    """Of each neighbour's guess, beside the best shot's own.

    Two guesses differ by the sum of their errors, so three or more show each one's share. That
    overrates guesses that err alike, so they count by their RMS error, not by its square.
    """
    if len(gaps) < 2:
        return [1.0] * len(gaps)
    shared = np.prod(seen, axis=0) + 1e-6
    planes, count = [np.zeros_like(shared), *gaps], len(gaps) + 1
    mean = sum(planes) / count
    astray = np.array([np.average((one - mean) ** 2, weights=shared) for one in planes])
    errors = (count * astray - astray.sum() / (count - 1)) / (count - 2)
    errors = np.maximum(errors, _LEAST_ERROR * errors.mean() + 1e-12)
    return list(map(float, np.sqrt(errors[0] / errors[1:])))
