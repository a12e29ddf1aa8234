"""Improves a PSF at one scale, by turns with a cartoon of the scene (Xu, Zheng and Jia, 2013).

The cartoon has few non-zero gradients, so its edges are sharp whatever the PSF so far. The PSF
that best turns it into the picture is then nearer the truth.
"""

import functools
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.operators import torus
from tensor_restore.operators.kernels import torus_frequencies
from tensor_restore.restoration.opencv import box_mean, grown, local_range

_CONTRAST = 0.3  # Strong edges are scaled to this, so that the weights suit any picture.
_STRONG_QUANTILE, _FAINT_SHARE = 0.9, 0.15
_LAST_COUPLING = 100
_FIT_STEPS = 30
_LEAST_GAP = 12
_DIRECTIONS, _RAREST = 48, 0.1


@dataclass(frozen=True)
class Recipe:
    """No one recipe suits every scene, so the search tries several.

    `evening` runs from 0, where strong edges decide, to 1, where every area has a like say. Only
    cartoon slopes above `least_slope` count. `sharpening` is the power of the frequency that
    weighs the fit, and `ridge` smooths the PSF. Values below `floor` of its peak are dropped, and
    so are islands with less than `least_mass`. The cartoon's coupling rises by `pace`. `balance`
    runs from 0 to 1, where edges in a rare direction count for as much as those in a common one.
    """

    evening: float = 1.0
    least_slope: float = 0.01
    sharpening: float = 0.0
    ridge: float = 0.02
    floor: float = 0.05
    least_mass: float = 0.05
    pace: float = 4.0
    balance: float = 0.0


def improve(
    kernel: Array, seen: Array, unobserved: Array | None, weights: Array, recipe: Recipe
) -> Array:
    """One round for each of the cartoon's `weights`. `kernel` is square, and keeps its size."""
    size, (height, width) = len(kernel), seen.shape
    data = torus.wrapped(seen, (max(size, _LEAST_GAP),) * 2)
    scale = _scale(data, seen.shape, size, recipe.evening)
    usable = np.zeros(data.shape, np.float32)
    usable[size // 2 : height - size // 2, size // 2 : width - size // 2] = 1
    if unobserved is not None:
        usable[:height, :width] *= ~grown(unobserved, size // 3)
    roughness = torus.laplacian(data.shape)
    emphasis = (roughness + np.float32(0.3)) ** np.float32(recipe.sharpening)
    for weight in weights.tolist():
        transfer = torus.transfer(kernel, data.shape)
        cartoon, spectrum = _cartoon(data, transfer, roughness, weight, scale**2, recipe.pace)
        data = torus.backward(transfer * spectrum, data.shape)
        np.copyto(data[:height, :width], seen, where=True if unobserved is None else ~unobserved)
        edges = torus.gradient(cartoon) * scale
        edges *= usable * (edges[0] ** 2 + edges[1] ** 2 > recipe.least_slope**2)
        if not edges.any():
            break
        fitted = _fit(kernel, edges, torus.gradient(data) * scale, emphasis, recipe)
        kernel = _tidied(fitted, recipe) if fitted.any() else kernel
    return kernel


def _scale(data: Array, frame: tuple[int, ...], size: int, evening: float) -> Array:
    """A smooth factor that brings the edges of every area towards the same contrast."""
    steps = local_range(data, size + 2)
    strong = float(np.quantile(steps[: frame[0] : 3, : frame[1] : 3], _STRONG_QUANTILE))
    strong = max(strong, 0.02 * float(steps.max()), 1e-6)
    around = box_mean(box_mean(steps, 2 * size + 1), 2 * size + 1) / strong
    return np.asarray(_CONTRAST / strong * (0.8 / (around + _FAINT_SHARE)) ** evening, np.float32)


def _cartoon(
    data: Array, transfer: Array, roughness: Array, weight: float, worth: Array, pace: float
) -> tuple[Array, Array]:
    """min ‖A∗X − C‖² + weight·#{∇X ≠ 0}/worth by half-quadratic splitting; X and its spectrum."""
    pulled, power = transfer.conj() * torus.forward(data), squared_magnitude(transfer)
    cartoon, spectrum, coupling = data, pulled, 2 * weight
    while coupling < _LAST_COUPLING:
        slopes = torus.gradient(cartoon)
        slopes *= (slopes[0] ** 2 + slopes[1] ** 2) * worth >= weight / coupling
        spectrum = torus.forward(torus.gradient_adjoint(slopes))
        spectrum *= coupling
        spectrum += pulled
        spectrum *= 1 / (power + coupling * roughness)
        cartoon = torus.backward(spectrum, data.shape)
        coupling *= pace
    return cartoon, spectrum


def _fit(kernel: Array, edges: Array, slopes: Array, emphasis: Array, recipe: Recipe) -> Array:
    """min ‖k∗edges − slopes‖² over k ≥ 0, by accelerated projected gradients in k's own window."""
    size, shape = len(kernel), edges.shape[1:]
    spectra = torus.forward(edges)
    energy = squared_magnitude(spectra).sum(axis=0)
    if recipe.balance:
        emphasis = emphasis * _rarity(emphasis * energy, shape) ** np.float32(recipe.balance)
    cross = (spectra.conj() * torus.forward(slopes)).sum(axis=0)
    target = torus.around_origin(emphasis * cross, shape, size // 2)
    lags = torus.around_origin(emphasis * energy, shape, size - 1)
    small = (fft.next_fast_len(2 * size, real=True),) * 2
    normal = torus.transfer(lags, small).real
    normal = normal + recipe.ridge * normal.mean()
    stride, ahead = 1 / normal.max(), kernel
    for step in range(_FIT_STEPS):
        slope = torus.backward(normal * fft.rfft2(ahead, small), small)[:size, :size] - target
        earlier, kernel = kernel, np.maximum(ahead - stride * slope, 0)
        ahead = kernel + step / (step + 3) * (kernel - earlier)
    return kernel


@functools.lru_cache(32)
def _directions(shape: tuple[int, ...]) -> Array:
    turn = np.arctan2(*np.ix_(*torus_frequencies(shape))) / np.pi
    return np.asarray(np.rint(turn * _DIRECTIONS).astype(int) % _DIRECTIONS, np.uint8)


def _rarity(energy: Array, shape: tuple[int, ...]) -> Array:
    """The mean energy over that in each frequency's direction: brickwork would pull a PSF along."""
    directions = _directions(shape)
    totals = np.bincount(directions[::2].ravel(), energy[::2].ravel(), _DIRECTIONS)
    near = np.convolve(np.pad(totals, 2, "wrap"), [1, 2, 3, 2, 1], "valid")
    rarity = near.mean() / (near + _RAREST * near.mean())
    return np.asarray(rarity.astype(np.float32)[directions])


def _tidied(kernel: Array, recipe: Recipe) -> Array:
    kernel = np.where(kernel > recipe.floor * kernel.max(), kernel, 0)
    labels = cv2.connectedComponents((kernel > 0).astype(np.uint8))[1]
    masses = np.bincount(labels.ravel(), kernel.ravel())
    kernel = kernel * (masses >= min(recipe.least_mass * masses.sum(), masses.max()))[labels]
    # What it covers goes in the middle of the window, so that both ends have room to grow.
    spans = (np.flatnonzero(kernel.any(axis=axis))[[0, -1]] for axis in (1, 0))
    kernel = np.roll(kernel, [len(kernel) // 2 - int(span.sum()) // 2 for span in spans], (0, 1))
    return np.asarray(kernel / kernel.sum(), np.float32)


def enlarged(kernel: Array, factor: float, size: int) -> Array:
    """A square PSF on a grid that is `factor` times finer, in a window of `size`."""
    places = (np.arange(size) - size // 2) / factor + len(kernel) // 2
    between = np.maximum(1 - abs(places[:, None] - np.arange(len(kernel))), 0)
    finer = between @ kernel @ between.T
    return (
        np.asarray(finer / finer.sum(), np.float32)
        if finer.any()
        else enlarged(np.ones((1, 1)), 1, size)
    )
