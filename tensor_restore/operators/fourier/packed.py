"""Fourier transforms of float32 planes in OpenCV's packed layout, twice as quick as SciPy's.

A packed spectrum is a real array of the plane's own shape, with real and imaginary parts side by
side. So a real, even filter is applied by plain multiplication, once it is laid out by `gain`.
"""

import functools
from collections.abc import Sequence

import cv2
import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.operators.kernels import on_torus


def forward(plane: Array) -> Array:
    return np.asarray(cv2.dft(plane))


def backward(spectrum: Array) -> Array:
    return np.asarray(cv2.dft(spectrum, flags=cv2.DFT_INVERSE | cv2.DFT_SCALE))


def backward_each(spectra: Sequence[Array]) -> Array:
    """Planes of shape (C, H, W)."""
    planes = np.empty((len(spectra), *spectra[0].shape), spectra[0].dtype)
    for spectrum, plane in zip(spectra, planes, strict=True):
        cv2.dft(spectrum, plane, cv2.DFT_INVERSE | cv2.DFT_SCALE)
    return planes


def times(first: Array, second: Array, conjugate: bool = False) -> Array:
    """The product of two spectra; with `conjugate`, of the first and the second's conjugate."""
    return np.asarray(cv2.mulSpectrums(first, second, 0, conjB=conjugate))


def _edge_columns(width: int) -> slice:
    """The columns that are real along the rows, and so are packed downwards."""
    return slice(0, width, width if width % 2 else width - 1)


def gain(real: Array) -> Array:
    """A packed spectrum with no imaginary part, as a factor for others. It is overwritten."""
    edges = _edge_columns(real.shape[1])
    real[:, 2::2] = real[:, 1:-1:2]
    real[2::2, edges] = real[1:-1:2, edges]
    return real


def around_origin(spectrum: Array, reach: int) -> Array:
    """The lags from −`reach` to `reach` of a correlation, from its spectrum."""
    lags = np.arange(-reach, reach + 1)
    return backward(spectrum).take(lags, 0, mode="wrap").take(lags, 1, mode="wrap")


def frequencies(shape: Shape) -> tuple[Array, Array]:
    """Of each entry, down and across, in cycles a pixel."""
    height, width = shape
    down = np.repeat(np.fft.fftfreq(height).astype(np.float32)[:, None], width, axis=1)
    down[:, _edge_columns(width)] = ((np.arange(height) + 1) // 2 / height)[:, None]
    return down, ((np.arange(width) + 1) // 2 / width).astype(np.float32)[None]


@functools.lru_cache(8)
def laplacian(shape: Shape) -> Array:
    """The eigenvalues of ∇ᵀ∇, as a gain."""
    stencil = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]], np.float32)
    transfer = forward(on_torus(stencil, shape, np.float32))
    return np.asarray(abs(gain(transfer)))


class TorusBlur:
    """Convolution with an odd-sized PSF on a torus. `power` is |H|², as a gain."""

    def __init__(self, kernel: Array, shape: Shape) -> None:
        self.shape = shape
        self.transfer = forward(on_torus(kernel, shape, np.float32))

    @functools.cached_property
    def power(self) -> Array:
        return gain(times(self.transfer, self.transfer, conjugate=True))

    def apply(self, planes: Array, adjoint: bool = False) -> Array:
        """To planes of shape (C, H, W)."""
        return backward_each([times(forward(one), self.transfer, adjoint) for one in planes])
