"""Orthonormal bases in which a blur is diagonal: A = U·diag(λ)·Vᵀ.

Each works on stacks of planes, shape (…, H, W). `analyse` is Uᵀ and `synthesise` is V,
and may overwrite its argument.
"""

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from tensor_restore.arrays import Array, Shape
from tensor_restore.cores import thread_count
from tensor_restore.operators.blur import factor
from tensor_restore.operators.kernels import is_symmetric, response, torus_frequencies
from tensor_restore.settings.choices import Boundary


class CosineBasis:
    """The DCT-II: a symmetric PSF with the `reflect` boundary."""

    def __init__(self, kernel: Array, shape: Shape, single: bool = False) -> None:
        down, across = (np.arange(size) / (2 * size) for size in shape)
        self.frequencies: tuple[Array, Array] = down, across
        self.values = response(kernel, down, across, single)

    def analyse(self, planes: Array) -> Array:
        return np.asarray(fft.dctn(planes, axes=(-2, -1), norm="ortho", workers=thread_count()))

    def synthesise(self, coefficients: Array) -> Array:
        workers = thread_count()
        return np.asarray(
            fft.idctn(coefficients, axes=(-2, -1), norm="ortho", overwrite_x=True, workers=workers)
        )


class FourierBasis:
    """The real FFT: any PSF with the `periodic` boundary."""

    def __init__(self, kernel: Array, shape: Shape, single: bool = False) -> None:
        self.shape = shape
        self.frequencies = torus_frequencies(shape)
        self.values = response(kernel, *self.frequencies, single)

    def analyse(self, planes: Array) -> Array:
        return np.asarray(fft.rfft2(planes, norm="ortho", workers=thread_count()))

    def synthesise(self, coefficients: Array) -> Array:
        # Two steps, because irfft2 copies its input whatever it is told.
        workers = thread_count()
        rows = fft.ifft(coefficients, axis=-2, norm="ortho", overwrite_x=True, workers=workers)
        return np.asarray(fft.irfft(rows, self.shape[1], norm="ortho", workers=workers))

    def filtered(self, plane: Array, gain: Array) -> Array:
        """`synthesise(gain · analyse(plane))`, where `gain` is 0 past its last column."""
        workers = thread_count()
        rows = fft.rfft(plane, workers=workers)
        kept = fft.fft(rows[:, : gain.shape[1]], axis=0, overwrite_x=True, workers=workers)
        kept *= gain
        kept = fft.ifft(kept, axis=0, overwrite_x=True, workers=workers)
        if not np.may_share_memory(kept, rows):
            rows[:, : gain.shape[1]] = kept
        rows[:, gain.shape[1] :] = 0
        return np.asarray(fft.irfft(rows, self.shape[1], workers=workers))


def multiplicity(width: int) -> Array:
    """How many columns of the full FFT each column of the real FFT stands for."""
    counts = np.full(width // 2 + 1, 2.0)
    counts[0] = 1
    if width % 2 == 0:
        counts[-1] = 1
    return counts


class FactorBasis:
    """Eigenvectors, or else singular vectors, of the two factors of a separable blur."""

    def __init__(
        self, taps: tuple[Array, ...], shape: Shape, boundary: Boundary, dtype: DTypeLike
    ) -> None:
        def decomposed(axis: int) -> tuple[Array, Array, Array]:
            left, values, right = _decompose(taps[axis], shape[axis], boundary)
            return left.astype(dtype, copy=False), values, right.astype(dtype, copy=False)

        self._down = decomposed(0)
        same = shape[0] == shape[1] and taps[0].shape == taps[1].shape
        same = same and np.allclose(taps[0], taps[1], rtol=1e-15, atol=0)
        self._across = self._down if same else decomposed(1)
        self.values = np.outer(self._down[1], self._across[1])
        # With the open boundary X is larger than the frame, and only the frame is wanted.
        self._right = [
            vectors[(len(vectors) - size) // 2 :][:size]
            for vectors, size in zip((self._down[2], self._across[2]), shape, strict=True)
        ]

    def analyse(self, planes: Array) -> Array:
        return _sandwich(self._down[0].T, planes, self._across[0])

    def synthesise(self, coefficients: Array) -> Array:
        return _sandwich(self._right[0], coefficients, self._right[1].T)


Basis = CosineBasis | FourierBasis | FactorBasis


def _sandwich(left: Array, planes: Array, right: Array) -> Array:
    rows = planes.reshape(-1, planes.shape[-1]) @ right
    return np.asarray(left @ rows.reshape(*planes.shape[:-1], -1))


def _decompose(taps: Array, size: int, boundary: Boundary) -> tuple[Array, Array, Array]:
    """U, λ and V of one factor."""
    matrix = factor(taps, size, boundary).toarray()
    if boundary == "open" or not is_symmetric(taps[None]):
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        return left, values, right.T
    if size % 2:
        values, vectors = np.linalg.eigh(matrix)
        return vectors, values, vectors
    # The eigenvectors are even or odd about the middle: two problems of half the size.
    half = size // 2
    near, far = matrix[:half, :half], matrix[:half, : half - 1 : -1]
    halves, (even, odd) = np.linalg.eigh(np.stack([near + far, near - far]))
    vectors = np.block([[even, odd], [even[::-1], -odd[::-1]]]) / np.sqrt(2)
    return vectors, halves.ravel(), vectors


def fast_basis(
    kernel: Array, shape: Shape, boundary: Boundary, single: bool = False
) -> CosineBasis | FourierBasis | None:
    """The DCT or FFT basis of a blur, if it has one. These make ∇ᵀ∇ diagonal as well."""
    if boundary == "periodic":
        return FourierBasis(kernel, shape, single)
    if kernel.size == 1 or (boundary == "reflect" and is_symmetric(kernel)):
        return CosineBasis(kernel, shape, single)
    return None
