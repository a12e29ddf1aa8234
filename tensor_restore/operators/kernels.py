"""Point spread functions: 2-D float64 arrays that sum to 1, centred at index size // 2."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tensor_restore.arrays import Array, Shape, real_array
from tensor_restore.errors import InputError
from tensor_restore.settings.psf import MAX_PSF_RADIUS

# A pixel's area is judged from 16×16 points, or fewer where the shape is too large to mind.
_MOST_SUBSAMPLES, _LARGEST_GRID = 16, 2048


def coverage(depth: Callable[[Array, Array], Array], extent: float) -> Array:
    """The share of each pixel inside a shape, from `depth`, the distance in from its outline."""
    size = 2 * math.ceil(extent) + 1
    fine = max(1, min(_MOST_SUBSAMPLES, _LARGEST_GRID // size))
    grid = (np.arange(size * fine) + 0.5) / fine - size / 2
    inside = np.clip(depth(grid[:, None], grid[None, :]) * fine + 0.5, 0, 1)
    inside[inside < 1e-9] = 0
    return trimmed(normalised(inside.reshape(size, fine, size, fine).sum(axis=(1, 3))))


def normalised(values: ArrayLike) -> Array:
    kernel = np.asarray(real_array(values, "the PSF"), np.float64)
    if kernel.ndim != 2:
        raise InputError(f"the PSF must have two axes, not shape {kernel.shape}")
    if not kernel.any():
        raise InputError("the PSF is all zero")
    kernel = kernel / abs(kernel).max()
    if kernel.sum() <= 1e-6 * abs(kernel).sum():
        raise InputError("the PSF must have a positive sum")
    return np.asarray(kernel / kernel.sum())


def trimmed(kernel: Array, centre: tuple[int, int] | None = None) -> Array:
    """The smallest odd-sized PSF that holds all of `kernel`, with `centre` in its middle."""
    rows, columns = np.nonzero(kernel)
    centre = centre or (kernel.shape[0] // 2, kernel.shape[1] // 2)
    down, across = rows - centre[0], columns - centre[1]
    reach = int(abs(down).max()), int(abs(across).max())
    if max(reach) > MAX_PSF_RADIUS:
        raise InputError(f"the PSF reaches {max(reach)} pixels; the limit is {MAX_PSF_RADIUS}")
    result = np.zeros((2 * reach[0] + 1, 2 * reach[1] + 1))
    result[down + reach[0], across + reach[1]] = kernel[rows, columns]
    return result


def variance(kernel: Array) -> float:
    """The PSF's second moment about its centre of mass, per axis: σ² for a Gaussian."""
    masses = (abs(kernel).sum(axis=axis) / abs(kernel).sum() for axis in (0, 1))
    moments = ((mass @ np.arange(len(mass)), mass @ np.arange(len(mass)) ** 2) for mass in masses)
    return max(0.0, sum(float(second - first**2) for first, second in moments) / 2)


def is_symmetric(kernel: Array) -> bool:
    """Whether an odd-sized PSF is its own mirror image along each axis."""
    tolerance = 1e-14 * abs(kernel).max()
    return all(abs(kernel - np.flip(kernel, axis)).max() <= tolerance for axis in (0, 1))


def separate(kernel: Array) -> tuple[Array, Array] | None:
    """Column and row taps whose outer product is the PSF, if there are any."""
    column, row = kernel.sum(axis=1), kernel.sum(axis=0) / kernel.sum()
    separable = abs(np.outer(column, row) - kernel).max() <= 1e-14 * abs(kernel).max()
    return (column, row) if separable else None


def response(kernel: Array, down: Array, across: Array, single: bool = False) -> Array:
    """H(u, v) = Σ p[i, j]·exp(−2πi(u·i + v·j)) on a grid of frequencies, in cycles a pixel.

    The PSF is odd-sized. H is real if it is symmetric, and in single precision if `single`.
    """
    left, right = (
        np.exp(-2j * np.pi * np.outer(frequencies, np.arange(size) - size // 2))
        for frequencies, size in zip((down, across), kernel.shape, strict=True)
    )
    if is_symmetric(kernel):
        left, right = left.real, right.real
    left = left @ kernel
    if single:
        dtype = np.complex64 if np.iscomplexobj(left) else np.float32
        left, right = left.astype(dtype), right.astype(dtype)
    return np.asarray(left @ np.ascontiguousarray(right.T))


def torus_frequencies(shape: Shape) -> tuple[Array, Array]:
    """The frequencies of `rfft2` on an array of `shape`, in cycles a pixel."""
    return np.fft.fftfreq(shape[0]), np.fft.rfftfreq(shape[1])


def subsampled(kernel: Array, steps: tuple[int, int]) -> Array:
    """The same blur on a grid that keeps one pixel in `steps` (down, across), as chroma does."""
    if steps == (1, 1):
        return kernel
    sizes = [
        2 * (size // 2 // step + 2) + 1 for size, step in zip(kernel.shape, steps, strict=True)
    ]
    down, across = (np.fft.fftfreq(n, d) for n, d in zip(sizes, steps, strict=True))
    spectrum = response(kernel, down, across)
    coarse = np.fft.fftshift(np.fft.ifft2(spectrum).real)
    coarse[abs(coarse) < 1e-12] = 0
    return trimmed(normalised(coarse))


def spread(kernel: Array) -> tuple[int, int]:
    """The rows and columns that hold all but a thousandth of the PSF."""
    extents = []
    for axis in (1, 0):
        mass = np.cumsum(abs(kernel).sum(axis=axis))
        first, last = np.searchsorted(mass, mass[-1] * np.array([5e-4, 1 - 5e-4]))
        extents.append(2 * int(max(abs(first - len(mass) // 2), abs(last - len(mass) // 2))) + 1)
    return extents[0], extents[1]
