"""Point spread functions: 2-D or 3-D float64 arrays that sum to 1, centred at index size // 2."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from tensor_restore.arrays import Array, Shape, real_array
from tensor_restore.errors import InputError
from tensor_restore.settings.psf import MAX_PSF_RADIUS

# A pixel's area is judged from 16×16 points, or fewer where the shape is too large to mind.
_MOST_SUBSAMPLES = 16
_LARGEST_GRID = 2048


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
    if kernel.ndim not in (2, 3):
        raise InputError(f"the PSF must have two or three axes, not shape {kernel.shape}")
    if not kernel.any():
        raise InputError("the PSF is all zero")
    kernel = kernel / abs(kernel).max()
    if kernel.sum() <= 1e-6 * abs(kernel).sum():
        raise InputError("the PSF must have a positive sum")
    return np.asarray(kernel / kernel.sum())


def trimmed(kernel: Array, centre: Sequence[int] | None = None) -> Array:
    """The smallest odd-sized PSF that holds all of `kernel`, with `centre` in its middle."""
    window, pads = [], []
    for profile, middle in zip(
        _profiles(kernel), centre or [n // 2 for n in kernel.shape], strict=True
    ):
        first, last = np.flatnonzero(profile)[[0, -1]].tolist()
        reach = max(abs(first - middle), abs(last - middle))
        if reach > MAX_PSF_RADIUS:
            raise InputError(f"the PSF reaches {reach} pixels; the limit is {MAX_PSF_RADIUS}")
        window.append(slice(first, last + 1))
        pads.append((reach + first - middle, reach + middle - last))
    return np.pad(kernel[tuple(window)].astype(np.float64), pads)


def _profiles(kernel: Array, signed: bool = False) -> list[Array]:
    """For each axis, the PSF's magnitude summed over all the others."""
    values, axes = kernel if signed else abs(kernel), set(range(kernel.ndim))
    return [values.sum(axis=tuple(axes - {axis})) for axis in sorted(axes)]


def variance(kernel: Array) -> float:
    """The PSF's second moment about its centre of mass, per axis: σ² for a Gaussian."""
    masses = (profile / profile.sum() for profile in _profiles(kernel))
    moments = ((mass @ np.arange(len(mass)), mass @ np.arange(len(mass)) ** 2) for mass in masses)
    return max(0.0, sum(float(second - first**2) for first, second in moments) / kernel.ndim)


def is_symmetric(kernel: Array) -> bool:
    """Whether an odd-sized PSF is its own mirror image along each axis."""
    tolerance = 1e-14 * abs(kernel).max()
    return all(
        abs(kernel - np.flip(kernel, axis)).max() <= tolerance for axis in range(kernel.ndim)
    )


def separate(kernel: Array) -> tuple[Array, ...] | None:
    """Taps along each axis whose outer product is the PSF, if there are any."""
    first, *others = _profiles(kernel, signed=True)
    taps = first, *(other / kernel.sum() for other in others)
    error = abs(functools.reduce(np.multiply.outer, taps) - kernel).max()
    return taps if error <= 1e-14 * abs(kernel).max() else None


def on_torus(kernel: Array, shape: Shape, dtype: DTypeLike = np.float64) -> Array:
    """An odd-sized PSF with its centre at the origin of a torus, round which it may wrap."""
    for axis, size in enumerate(shape):
        kernel = np.moveaxis(kernel, axis, 0)
        placed = np.zeros((size, *kernel.shape[1:]), dtype)
        for start in range(0, len(kernel), size):
            part = kernel[start : start + size]
            placed[(start + np.arange(len(part)) - len(kernel) // 2) % size] += part
        kernel = np.moveaxis(placed, 0, axis)
    return kernel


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


def rescaled(kernel: Array, factor: float) -> Array:
    """An odd-sized PSF on a grid that is `factor` times finer, by the areas that pixels share."""

    def shares(size: int) -> Array:
        reach = math.ceil(size / 2 * factor - 0.5)
        cuts = (np.arange(-reach, reach + 2) - 0.5) / factor + size / 2
        return np.diff(np.clip(cuts[:, None] - np.arange(size), 0, 1), axis=0)

    return trimmed(shares(len(kernel)) @ kernel @ shares(kernel.shape[1]).T)


def spread(kernel: Array, lost: float = 1e-3) -> Shape:
    """The odd number of samples along each axis that hold all but the share `lost` of the PSF."""
    extents = []
    for profile in _profiles(kernel):
        mass = np.cumsum(profile)
        first, last = np.searchsorted(mass, mass[-1] * np.array([lost / 2, 1 - lost / 2]))
        extents.append(2 * int(max(abs(first - len(mass) // 2), abs(last - len(mass) // 2))) + 1)
    return tuple(extents)


def stacked(kernels: Sequence[Array]) -> Array:
    """PSFs of any sizes in one array, with their centres in line."""
    shape = np.max([kernel.shape for kernel in kernels], axis=0)
    befores = (shape // 2 - np.array(kernel.shape) // 2 for kernel in kernels)
    return np.array(
        [
            np.pad(kernel, np.transpose([before, shape - kernel.shape - before]))
            for kernel, before in zip(kernels, befores, strict=True)
        ]
    )


def extent_of(kernel: Array) -> tuple[float, float, float]:
    """The length, width and angle of the even bar that has this PSF's second moments."""
    places = np.indices(kernel.shape).reshape(2, -1)
    variances, axes = np.linalg.eigh(np.cov(places, aweights=abs(kernel).ravel(), bias=True))
    width, length = np.sqrt(12 * np.maximum(variances, 0)).tolist()
    return length, width, float(np.degrees(np.arctan2(-axes[0, 1], axes[1, 1])))
