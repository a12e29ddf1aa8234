"""Improves a PSF at one scale, by turns with a cartoon of the scene (Xu, Zheng and Jia, 2013).

The cartoon has few non-zero gradients, so its edges are sharp whatever the PSF so far. The PSF
that best turns it into the picture is then nearer the truth.
"""

import functools
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from tensor_restore.arrays import Array
from tensor_restore.operators.fourier import packed, torus
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.restoration.model.data_term import DataTerm
from tensor_restore.restoration.opencv import box_mean, grown, local_range
from tensor_restore.restoration.priors.cartoon import cartoon, on_a_ground
from tensor_restore.restoration.solve.splitting import split

_CONTRAST = 0.3  # Strong edges are scaled to this, so that the weights suit any picture.
# An edge at this quantile of the local contrast is a strong one.
_STRONG_QUANTILE = 0.9
# An area with less than this share of that contrast is lifted little more, for its noise.
_FAINT_SHARE = 0.15
_LEAST_GAP = 12
# Edges are sorted into this many directions.
_DIRECTIONS = 48
# A direction with less than this share of the mean energy is lifted little more.
_RAREST = 0.1


@dataclass(frozen=True)
class Recipe:
    """No one recipe suits every scene, so the search tries several.

    `evening` runs from 0, where strong edges decide, to 1, where every area has a like say. Only
    cartoon slopes above `least_slope` count. `sharpening` is the power of the frequency that
    weighs the fit, and `ridge` smooths the PSF. Values below `floor` of its peak are dropped, and
    so are islands with less than `least_mass`. `balance` runs from 0 to 1, where edges in a rare
    direction count for as much as those in a common one. Each round oversteps by `momentum`. With
    `marks`, the scene is print, and marks fainter than this many of the cartoon's thresholds go.
    An `unclipped` recipe leaves clipped pixels out.

    The cartoon's `weight` is divided by `fall` at each round, and a guess starts `young_levels`
    above the level at which it is reviewed.
    """

    evening: float = 1.0
    least_slope: float = 0.025
    sharpening: float = 0.0
    ridge: float = 0.1
    floor: float = 0.08
    least_mass: float = 0.1
    balance: float = 0.0
    momentum: float = 0.8
    marks: float = 0.0
    unclipped: bool = False
    weight: float = 4e-3
    fall: float = 1.16
    young_levels: int = 4
    last_coupling: float = 4.0
    fit_steps: int = 15


def improve(
    kernel: Array, seen: Array, unobserved: Array | None, weights: Array, recipe: Recipe
) -> Array:
    """One round for each of the cartoon's `weights`. `kernel` is square, and keeps its size."""
    size, (height, width) = len(kernel), seen.shape
    data = torus.wrapped(seen, (max(size, _LEAST_GAP),) * 2)
    scale, scene = _scale(data, seen.shape, size, recipe.evening), data[None]
    usable = np.zeros(data.shape, np.float32)
    usable[size // 2 : height - size // 2, size // 2 : width - size // 2] = 1
    if unobserved is not None:
        usable[:height, :width] *= ~grown(unobserved, size // 3)
    emphasis = (packed.laplacian(data.shape) + np.float32(0.3)) ** np.float32(recipe.sharpening)
    for weight in weights.tolist():
        term = DataTerm(TorusBlur(kernel, data.shape), data[None], seen[None])
        term.imputing = False
        priors = [cartoon(weight, scale**2, recipe.last_coupling)]
        if recipe.marks:
            priors.append(on_a_ground(scene[0], 2 * size + 1, scale / recipe.marks, priors[0]))
        scene = split(term, data[None], *priors)
        data = term.blur.apply(scene)[0]
        np.copyto(data[:height, :width], seen, where=True if unobserved is None else ~unobserved)
        edges, slopes = torus.gradient(scene[0]) * scale, torus.gradient(data) * scale
        edges *= usable * (edges[0] ** 2 + edges[1] ** 2 > recipe.least_slope**2)
        if not edges.any():
            break
        kernel = refitted(kernel, *_spectra(edges, slopes), emphasis, recipe)
    return kernel


def refitted(kernel: Array, energy: Array, cross: Array, emphasis: Array, recipe: Recipe) -> Array:
    """The next PSF, from a scene's packed spectrum times its own conjugate, and the data's."""
    fitted = _fit(kernel, energy, cross, emphasis, recipe)
    if not fitted.any():
        return kernel
    ahead = fitted * ((1 + recipe.momentum) / fitted.sum()) - recipe.momentum * kernel
    return _tidied(ahead, recipe)


def _spectra(edges: Array, slopes: Array) -> tuple[Array, Array]:
    """Of a cartoon's edges: with themselves, and with the data's slopes."""
    down, across = map(packed.forward, edges)
    cross = packed.times(packed.forward(slopes[0]), down, True)
    cross += packed.times(packed.forward(slopes[1]), across, True)
    return packed.times(down, down, True) + packed.times(across, across, True), cross


def _scale(data: Array, frame: tuple[int, ...], size: int, evening: float) -> Array:
    """A smooth factor that brings the edges of every area towards the same contrast."""
    steps = local_range(data, size + 2)
    strong = float(np.quantile(steps[: frame[0] : 3, : frame[1] : 3], _STRONG_QUANTILE))
    strong = max(strong, 0.02 * float(steps.max()), 1e-6)
    around = box_mean(box_mean(steps, 2 * size + 1), 2 * size + 1) / strong
    return np.asarray(_CONTRAST / strong * (0.8 / (around + _FAINT_SHARE)) ** evening, np.float32)


def _fit(kernel: Array, energy: Array, cross: Array, emphasis: Array, recipe: Recipe) -> Array:
    """min ‖k∗edges − slopes‖² over k ≥ 0, by accelerated projected gradients in k's own window."""
    size = len(kernel)
    if recipe.balance:
        emphasis = emphasis * _rarity(emphasis * energy, recipe.balance)
    target = packed.around_origin(emphasis * cross, size // 2)
    lags = packed.around_origin(emphasis * energy, size - 1)
    padded = np.zeros((fft.next_fast_len(2 * size, real=True),) * 2, np.float32)
    normal = packed.gain(TorusBlur(lags, padded.shape).transfer)
    normal += recipe.ridge * normal.mean()
    stride = 1 / normal.max()
    normal, target, ahead = 1 - stride * normal, stride * target, padded[:size, :size]
    ahead[:] = kernel
    for step in range(recipe.fit_steps):
        moved = packed.backward(normal * packed.forward(padded))[:size, :size] + target
        earlier, kernel = kernel, np.maximum(moved, 0)
        ahead[:] = kernel + step / (step + 3) * (kernel - earlier)
    return kernel


@functools.lru_cache(32)
def _directions(shape: tuple[int, ...]) -> Array:
    turn = np.arctan2(*packed.frequencies(shape)) / np.pi
    return np.asarray(np.rint(turn * _DIRECTIONS).astype(int) % _DIRECTIONS, np.uint8)


def _rarity(energy: Array, power: float) -> Array:
    """The mean energy over that in each frequency's direction: brickwork would pull a PSF along."""
    directions = _directions(energy.shape)
    totals = np.bincount(directions[::2, 1::2].ravel(), energy[::2, 1::2].ravel(), _DIRECTIONS)
    near = np.convolve(np.pad(totals, 2, "wrap"), [1, 2, 3, 2, 1], "valid")
    rarity = (near.mean() / (near + _RAREST * near.mean())) ** power
    return np.asarray(rarity.astype(np.float32).take(directions))


def without_islands(kernel: Array, least_mass: float) -> Array:
    """Those with less than this share of the whole are dropped, but never the largest."""
    labels = cv2.connectedComponents((kernel > 0).astype(np.uint8))[1]
    masses = np.bincount(labels.ravel(), kernel.ravel())
    return np.asarray(kernel * (masses >= min(least_mass * masses.sum(), masses.max()))[labels])


def _tidied(kernel: Array, recipe: Recipe) -> Array:
    kernel = np.where(kernel > recipe.floor * kernel.max(), kernel, 0)
    kernel = without_islands(kernel, recipe.least_mass)
    # What it covers goes in the middle of the window, so that both ends have room to grow.
    spans = (np.flatnonzero(kernel.any(axis=axis))[[0, -1]] for axis in (1, 0))
    kernel = np.roll(kernel, [len(kernel) // 2 - int(span.sum()) // 2 for span in spans], (0, 1))
    return np.asarray(kernel / kernel.sum(), np.float32)


def enlarged(kernel: Array, factor: float, size: int) -> Array:
    """A square PSF on a grid that is `factor` times finer, in a window of `size`."""
    places = (np.arange(size) - size // 2) / factor + len(kernel) // 2
    between = np.maximum(1 - abs(places[:, None] - np.arange(len(kernel))), 0)
    finer = between @ kernel @ between.T
    if not finer.any():
        return enlarged(np.ones((1, 1)), 1, size)
    return np.asarray(finer / finer.sum(), np.float32)
