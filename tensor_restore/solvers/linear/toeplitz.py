"""Many Hermitian positive definite Toeplitz systems at once, in O(m) memory each."""

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array


class ToeplitzSolver:
    """Solves Tₖ·x = b for each k, where row k of `columns` (K×m) is Tₖ's first column.

    Levinson's recursion finds the first column of each inverse; the Gohberg–Semencul formula,
    T⁻¹ = L(a)·L(a)ᴴ − L(b)·L(b)ᴴ with L lower triangular Toeplitz, applies it by FFTs.
    """

    def __init__(self, columns: Array, single: bool = False) -> None:
        lags = np.ascontiguousarray(columns.T)
        self._size = size = len(lags)
        predictor = np.zeros_like(lags)
        predictor[0] = 1
        error = lags[0].real.copy()
        for order in range(1, size):
            reflection = -np.einsum("ik,ik->k", predictor[:order], lags[order:0:-1]) / error
            predictor[1 : order + 1] += reflection * predictor[order - 1 :: -1].conj()
            error *= 1 - abs(reflection) ** 2
        first = predictor.T / np.sqrt(error)[:, None]
        second = np.zeros_like(first)
        second[:, 1:] = first[:, :0:-1].conj()
        self._length = fft.next_fast_len(2 * size - 1)
        self._factors = fft.fft(np.stack([first, second]), self._length)
        self._factors = self._factors.astype(np.complex64 if single else np.complex128)
        self._conjugates = self._factors.conj()

    def solve(self, right: Array) -> Array:
        """`right` is K×m, one system a row."""
        spectrum = fft.fft(right.astype(self._factors.dtype, copy=False), self._length)
        halves = fft.ifft(spectrum * self._conjugates, overwrite_x=True)
        halves[..., self._size :] = 0
        halves = fft.fft(halves, overwrite_x=True) * self._factors
        return np.asarray(fft.ifft(halves[0] - halves[1], overwrite_x=True)[:, : self._size])
