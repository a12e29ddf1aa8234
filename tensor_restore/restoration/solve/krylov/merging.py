"""Entries with the same eigenvalue behave as one in a Krylov method, so they can be merged.

Each class takes eigenvalues to fewer `nodes`, sums energies with `merge`, and takes a gain at the
nodes back to every eigenvalue with `spread`.
"""

import numpy as np

from tensor_restore.arrays import Array

_BINS = 1 << 17


class Folded:
    """Exact, for a square frame and a round blur: λ[i, j] = λ[j, i]."""

    def __init__(self, values: Array) -> None:
        self._lower = np.tri(len(values), dtype=bool)
        self.nodes = values[self._lower]

    def merge(self, energy: Array) -> Array:
        return np.asarray((energy + np.triu(energy, 1).T)[self._lower])

    def spread(self, gain: Array) -> Array:
        whole = np.empty(self._lower.shape)
        whole[self._lower] = whole.T[self._lower] = gain
        return whole


class Binned:
    """Merges nearly equal eigenvalues, so that a step no longer costs more for a larger frame.

    The filter is a polynomial in λ, and polynomials vary most evenly in arccos λ.
    """

    def __init__(self, values: Array, energy: Array) -> None:
        self._values = values
        angles = np.arccos(values.ravel() / abs(values).max())
        self._bins = (angles * (_BINS / np.pi)).astype(np.int32)
        total = np.bincount(self._bins, energy.ravel())
        self._used = np.flatnonzero(total)[::-1]
        self.nodes = self.merge(energy * values) / total[self._used]

    def merge(self, energy: Array) -> Array:
        return np.bincount(self._bins, energy.ravel())[self._used]

    def spread(self, gain: Array) -> Array:
        """The gain at every eigenvalue, along the slope at its bin's node."""
        slope = np.gradient(gain, self.nodes) if len(gain) > 1 else np.zeros(1)
        lines = np.zeros((2, _BINS + 1))
        lines[:, self._used] = gain - slope * self.nodes, slope
        bins = self._bins.reshape(self._values.shape)
        return np.asarray(lines[0][bins] + lines[1][bins] * self._values)
