"""Blur and differences on a torus, in single precision: the steps of the edge-preserving solves.

All work on the last two axes.
"""

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, Shape
from tensor_restore.operators.gradient import roughness
from tensor_restore.operators.kernels import torus_frequencies


def forward(planes: Array) -> Array:
    return np.asarray(fft.rfft2(planes))


def backward(spectra: Array, shape: Shape) -> Array:
    return np.asarray(fft.irfft2(spectra, shape))


def laplacian(shape: Shape) -> Array:
    """The eigenvalues of ∇ᵀ∇."""
    return roughness(*torus_frequencies(shape), single=True)


def gradient(planes: Array) -> Array:
    """∇: forward differences down and across, in a new first axis."""
    slopes = np.empty((2, *planes.shape), planes.dtype)
    down, across = slopes
    np.subtract(planes[..., 1:, :], planes[..., :-1, :], out=down[..., :-1, :])
    np.subtract(planes[..., 0, :], planes[..., -1, :], out=down[..., -1, :])
    # One long run is quicker than many rows. The last column is then set right.
    run = planes.ravel()
    np.subtract(run[1:], run[:-1], out=across.ravel()[:-1])
    np.subtract(planes[..., 0], planes[..., -1], out=across[..., -1])
    return slopes


def gradient_adjoint(slopes: Array) -> Array:
    """∇ᵀ."""
    down, across = slopes
    total = np.empty(down.shape, down.dtype)
    run = across.ravel()
    np.subtract(run[:-1], run[1:], out=total.ravel()[1:])
    np.subtract(across[..., -1], across[..., 0], out=total[..., 0])
    total -= down
    total[..., 1:, :] += down[..., :-1, :]
    total[..., 0, :] += down[..., -1, :]
    return total


def wrapped(planes: Array, gaps: Shape) -> Array:
    """`planes` in the corner of a torus that suits the FFT; the gaps fade from edge to edge."""
    height, width = planes.shape[-2:]
    halves = (-(-(n + gap) // 2) for n, gap in zip((height, width), gaps, strict=True))
    shape = [2 * fft.next_fast_len(half, real=True) for half in halves]  # Odd sizes are slow.
    torus = np.empty((*planes.shape[:-2], *shape), np.float32)
    torus[..., :height, :width] = planes
    for view, known in ((torus[..., :height, :], width), (torus.swapaxes(-1, -2), height)):
        fade = np.linspace(0, 1, view.shape[-1] - known + 2, dtype=np.float32)[1:-1]
        last = view[..., known - 1 : known]
        view[..., known:] = last + fade * (view[..., :1] - last)
    return torus
