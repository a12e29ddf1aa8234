"""Blur as an Einstein-product operator that never forms its order-4 tensor."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, sparse

from tensor_restore.arrays import Array, Shape, along_leading
from tensor_restore.cores import thread_count
from tensor_restore.errors import InputError
from tensor_restore.operators.base import require_leading
from tensor_restore.operators.kernels import (
    normalised,
    on_torus,
    separate,
    trimmed,
)
from tensor_restore.settings.checks import require_choice
from tensor_restore.settings.choices import BOUNDARIES, Boundary

# Beyond this many taps in all, two sparse products cost more than the FFT.
_MOST_SEPARABLE_TAPS = 80


class BlurOperator:
    """C[i, j, …] = Σ p[k, l]·X[i + h//2 − k, j + w//2 − l, …] for an h×w PSF p that sums to 1.

    `shape` is the frame's (H, W); channels and frames follow those two modes. Past the frame
    X is 0 (`zero`), mirrored with the edge sample repeated (`reflect`), or wraps (`periodic`).
    With `open` it is unknown too: X is larger than C by the PSF's reach on every side.
    With a 3-D PSF, `shape` is a volume's (Z, H, W), and all this holds along Z too.

    >>> BlurOperator(np.ones((3, 5)), (10, 10), "open").input_shape
    (12, 14)
    """

    def __init__(self, psf: ArrayLike, shape: Shape, boundary: Boundary = "reflect") -> None:
        require_choice("boundary", boundary, BOUNDARIES)
        self._kernel = trimmed(normalised(psf))
        self._axes = tuple(range(self._kernel.ndim))
        if len(shape) != self._kernel.ndim or min(shape) < 1:
            wanted = "frame's (" if self._kernel.ndim == 2 else "volume's (depth, "
            raise InputError(f"shape must be the {wanted}height, width), not {shape}")
        self._reach = [size // 2 for size in self._kernel.shape]
        self._extend = [extension(n, r, boundary) for n, r in zip(shape, self._reach, strict=True)]
        self.output_shape: Shape = tuple(shape)
        self.input_shape: Shape = tuple(matrix.shape[1] for matrix in self._extend)
        taps = separate(self._kernel) if sum(self._kernel.shape) <= _MOST_SEPARABLE_TAPS else None
        self._factors = taps and [factor(t, n, boundary) for t, n in zip(taps, shape, strict=True)]
        if not self._factors:
            self._torus = [fft.next_fast_len(e.shape[0], real=True) for e in self._extend]
            self._response = fft.rfftn(on_torus(self._kernel, tuple(self._torus)))

    def apply(self, x: Array, /) -> Array:
        require_leading(x, self.input_shape)
        if self._factors:
            return mode_products(self._factors, x)
        blurred = self._filter(mode_products(self._extend, x), self._response)
        return np.ascontiguousarray(blurred[self._frame()])

    def adjoint(self, y: Array, /) -> Array:
        require_leading(y, self.output_shape)
        if self._factors:
            return mode_products([matrix.T for matrix in self._factors], y)
        placed = np.zeros((*self._torus, *y.shape[len(self._axes) :]))
        placed[self._frame()] = y
        spread = self._filter(placed, self._response.conj())
        extended = spread[tuple(slice(matrix.shape[0]) for matrix in self._extend)]
        return mode_products([matrix.T for matrix in self._extend], extended)

    def _frame(self) -> tuple[slice, ...]:
        return tuple(slice(r, r + n) for r, n in zip(self._reach, self.output_shape, strict=True))

    def _filter(self, x: Array, gain: Array) -> Array:
        spectrum = fft.rfftn(x, self._torus, axes=self._axes, workers=thread_count())
        spectrum *= along_leading(gain, x.ndim)
        return np.asarray(
            fft.irfftn(spectrum, self._torus, axes=self._axes, workers=thread_count())
        )


def extension(size: int, reach: int, boundary: Boundary) -> sparse.csr_array:
    """The 0/1 matrix that extends a line of `size` samples by `reach` at both ends."""
    length = size + 2 * reach
    rows = np.arange(length)
    source = rows - reach
    if boundary == "open":
        source, size = rows, length
    elif boundary == "periodic":
        source = source % size
    elif boundary == "reflect":
        source = np.minimum(source % (2 * size), (-1 - source) % (2 * size))
    known = (source >= 0) & (source < size)
    entries = np.ones(known.sum()), (rows[known], source[known])
    return sparse.csr_array(entries, shape=(length, size))


def factor(taps: Array, size: int, boundary: Boundary) -> sparse.csr_array:
    """The matrix of a 1-D blur: one of the two Kronecker factors of a separable one."""
    count = len(taps)
    columns = (np.arange(size)[:, None] + np.arange(count)).ravel()
    entries = np.tile(taps[::-1], size), columns, np.arange(size + 1) * count
    valid = sparse.csr_array(entries, shape=(size, size + count - 1))
    return sparse.csr_array(valid @ extension(size, count // 2, boundary))


def mode_products(matrices: "list[sparse.csr_array] | list[sparse.csc_array]", x: Array) -> Array:
    """X ×₁ M₁ ×₂ M₂ …"""
    for matrix in matrices:
        product = (matrix @ x.reshape(len(x), -1)).reshape(-1, *x.shape[1:])
        x = np.moveaxis(product, 0, len(matrices) - 1)
    return np.ascontiguousarray(x)
