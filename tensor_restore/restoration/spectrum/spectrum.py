"""A picture's power spectrum, averaged over windowed tiles, so that its borders do not show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, Shape
from tensor_restore.operators.bases import multiplicity
from tensor_restore.operators.gradient import roughness
from tensor_restore.operators.kernels import response, torus_frequencies

# More samples than this no longer move an estimate, and would make it cost more with size.
SAMPLE_BUDGET = 1 << 20
# Bands are this fine in roughness and in |H|²: each is nearly uniform, and they stay few.
RINGS_AN_E_FOLD = 3
_LEVELS_AN_E_FOLD = 1.5


def tile_shape(frame: Shape, blur_extent: int) -> Shape:
    """Tiles several times as wide as the blur, so that its response is resolved."""
    wanted = max(128, min(1024, fft.next_fast_len(6 * blur_extent, real=True)))
    return min(frame[0], wanted), min(frame[1], wanted)


def cut_tiles(frame: Array, shape: Shape, budget: int = SAMPLE_BUDGET) -> Array:
    """Evenly spread tiles of an (H, W, C) frame as (count, h, w, C); about `budget` pixels."""
    counts = np.ceil(2 * np.array(frame.shape[:2]) / shape) - 1
    thinning = np.sqrt(min(1.0, budget / (counts.prod() * shape[0] * shape[1])))
    starts = []
    for size, tile, most in zip(frame.shape, shape, counts, strict=False):
        count = max(1, round(most * thinning))
        slots = np.linspace(0, 1, count) if count == most else (np.arange(count) + 0.5) / count
        starts.append(np.rint(slots * (size - tile)).astype(int))
    return np.stack(
        [
            frame[top : top + shape[0], left : left + shape[1]]
            for top in starts[0]
            for left in starts[1]
        ]
    )


def _window(shape: Shape) -> Array:
    down, across = (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2 for size in shape)
    window = np.outer(down, across)
    return np.asarray(window / np.linalg.norm(window))


def power_spectrum(tiles: Array) -> Array:
    """Welch's estimate from tiles (count, h, w): white noise of variance s² reads s² everywhere."""
    centred = tiles - tiles.mean(axis=(1, 2), keepdims=True)
    spectra = fft.rfft2(centred * _window(tiles.shape[1:]).astype(centred.dtype))
    return np.asarray(np.mean(spectra.real**2 + spectra.imag**2, axis=0, dtype=np.float64))


@dataclass(frozen=True)
class Bands:
    """Means over groups of frequencies that a blur and the gradient treat alike."""

    count: Array
    power: Array
    transfer: Array  # |H|², as the tiles' window smears it.
    roughness: Array


def group_bands(powers: Sequence[Array], shape: Shape, kernel: Array) -> list[Bands]:
    """Reduce each spectrum, taken on tiles of `shape`, to a few hundred bands."""
    frequencies = torus_frequencies(shape)
    rough = roughness(*frequencies)
    transfer = _smeared_transfer(kernel, shape)
    # The window spreads the tile's mean over the frequencies next to zero.
    kept = np.hypot.outer(frequencies[0] * shape[0], frequencies[1] * shape[1]) >= 2
    rough, transfer = rough[kept], transfer[kept]
    ring = np.floor(RINGS_AN_E_FOLD * np.log(rough))
    level = np.floor(_LEVELS_AN_E_FOLD * np.log(np.maximum(transfer, 1e-14)))
    _, band = np.unique(1000 * ring + level, return_inverse=True)
    repeats = np.broadcast_to(multiplicity(shape[1]), kept.shape)[kept]
    count = np.bincount(band, repeats)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(band, repeats * values) / count)

    return [Bands(count, mean(power[kept]), mean(transfer), mean(rough)) for power in powers]


def _smeared_transfer(kernel: Array, shape: Shape) -> Array:
    """The expected `power_spectrum` of a blurred 1/f² scene, over that of the scene."""
    fine = 2 * shape[0], 2 * shape[1]
    frequencies = torus_frequencies(fine)
    scene = 1 / (roughness(*frequencies) + (4 * np.pi / max(shape)) ** 2)
    lag_window = fft.irfft2(abs(fft.rfft2(_window(shape), fine)) ** 2, fine)
    spectra = np.stack([abs(response(kernel, *frequencies)) ** 2 * scene, scene])
    blurred, sharp = fft.rfft2(fft.irfft2(spectra, fine) * lag_window).real[:, ::2, ::2]
    return np.asarray(np.maximum(blurred / sharp, 1e-16))
