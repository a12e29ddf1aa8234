"""Whether part of a picture is sharper than a PSF allows, which would ruin that part."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.operators import torus
from tensor_restore.operators.kernels import response, spread, torus_frequencies
from tensor_restore.restoration.blind.pyramid import STEP, Pyramid
from tensor_restore.restoration.opencv import box_mean, resized

_TILE, _MOST_TILES, _FINE_GRID = 32, 3000, 256
# Cycles a pixel: the band that is used, where fine detail starts, and where noise is read.
_LOWEST, _HIGHEST, _FINE_FROM, _NOISE_FROM = 1.2 / _TILE, 0.33, 0.17, 0.22
_SLOPE, _OWN_BLUR = 0.6, 0.3  # A sharp scene's slopes: their power law, and a variance in pixels.
_QUIET_QUANTILE, _LEAST_NOISE = 0.3, 1 / (36 * 255**2)
_LEVELS = np.geomspace(0.2, 30, 10)  # Of a tile's scene, over its mean power.
_ABOVE_NOISE, _MOST_CLIPPED = 3, 0.01
# The limits below were set on some thirty photos with such a subject, and 130 without.
_OBJECTS, _BLURRED, _PLAINLY_BLURRED, _VERY_BLURRED = -0.1, 0.05, 0.2, 0.5  # Nats a frequency.
# A subject holds this share of tiles with the finest detail, and this many times the background's.
_FINEST_SHARE, _FINER = 0.04, 25
# The share of tiles that must object: to a doubtful PSF, to any other, and without such detail. In
# a panning shot the finest tiles need not object, since the streaks along the pan are fine too.
_FEW_OBJECT, _SOME_OBJECT, _MANY_OBJECT = 0.06, 0.15, 0.25
# Or an area of this many tiles each way speaks this clearly against the PSF, and another for it.
_AREA, _AGAINST, _FOR = 5, -0.3, 0.7
# A subject lowers the whole picture's evidence. Above this, tiles that object prove nothing
# without fine detail: JPEG's blocks in a smooth area object too.
_BEYOND_DOUBT = 0.14
# In a picture this large even the subject is soft, so a PSF this wide is tried at half scale too.
_LARGE_PICTURE, _WIDE_PSF = 2e6, 16
_TOO_WIDE = -0.5  # In the finest tiles, a Gaussian of the right width measures above -0.1.


def has_sharp_subject(pyramid: Pyramid, kernel: Array, overall_evidence: float) -> bool:
    """Before a soft background, whose PSF fits the picture as a whole."""
    doubtful = overall_evidence < _BEYOND_DOUBT
    large = math.prod(pyramid.shape) > _LARGE_PICTURE and max(spread(kernel)) >= _WIDE_PSF
    levels = (0, 2) if large else (0,)
    return any(_stands_out(pyramid, kernel, level, doubtful) for level in levels)


def is_too_wide(pyramid: Pyramid, kernel: Array) -> bool:
    """Whether the finest detail is more than this PSF would have let through."""
    tiles = _Tiles.of(pyramid, kernel, 0)
    return bool(tiles.finest.any() and np.median(tiles.evidence[tiles.finest]) < _TOO_WIDE)


def _stands_out(pyramid: Pyramid, kernel: Array, level: int, doubtful: bool) -> bool:
    tiles = _Tiles.of(pyramid, kernel, level)
    evidence, telling, finest = tiles.evidence, tiles.telling, tiles.finest
    background = telling & (evidence > _BLURRED)
    if not background.any():
        return False
    areas = box_mean(np.where(telling, evidence.clip(-1, 1), 0).astype(np.float32), _AREA)
    divided = areas.min() < _AGAINST and areas.max() > _FOR
    objecting = np.mean(evidence[telling] < _OBJECTS)
    softest = np.quantile(evidence[telling], 0.75)
    if doubtful and (divided or (objecting > _MANY_OBJECT and softest > _VERY_BLURRED)):
        return True
    enough = _FEW_OBJECT if doubtful else _SOME_OBJECT
    return bool(
        (np.median(evidence[finest]) < 0 or objecting > enough)
        and np.median(tiles.fine[finest]) > _FINER * np.median(tiles.fine[background])
        and softest > _PLAINLY_BLURRED
    )


@dataclass(frozen=True)
class _Tiles:
    """Grids of the PSF's evidence and of fine detail, with masks of two kinds of tile."""

    evidence: Array
    fine: Array
    telling: Array
    finest: Array

    @classmethod
    def of(cls, pyramid: Pyramid, kernel: Array, level: int) -> Self:
        plane = pyramid.plane(min(pyramid.lights), level)
        stride = max(_TILE // 2, round(math.sqrt(plane.size / _MOST_TILES)))

        def tiles(values: Array) -> Array:
            return sliding_window_view(values[:-1, :-1], (_TILE, _TILE))[::stride, ::stride]

        # A lamp's streak is fine detail, but the blur itself drew it.
        clipped = pyramid.capture.clipped(pyramid.frame)
        spoilt = np.logical_or.reduce(np.moveaxis(clipped, 2, 0))
        spoilt = resized(spoilt.astype(np.float32), *plane.shape) > 0 if level else spoilt
        if (mask := pyramid.unobserved(level)) is not None:
            spoilt = spoilt | mask
        usable = tiles(spoilt).mean(axis=(2, 3)) < _MOST_CLIPPED
        slopes = [*map(tiles, torus.gradient(plane))]
        evidence, signal, fine = _local_evidence(slopes, kernel, level)
        least = np.quantile(fine[usable], 1 - _FINEST_SHARE) if usable.any() else np.inf
        return cls(evidence, fine, usable & (signal > _ABOVE_NOISE), usable & (fine >= least))


def _local_evidence(slopes: list[Array], kernel: Array, level: int) -> tuple[Array, Array, Array]:
    """For each tile: the PSF's evidence, its power over the noise's, and its fine detail."""
    taper = np.outer(*[np.hanning(_TILE + 2)[1:-1]] * 2).astype(np.float32)
    radius = np.hypot.outer(*torus_frequencies(taper.shape))
    used = (radius > _LOWEST) & (radius < _HIGHEST)
    power = np.sum([squared_magnitude(fft.rfft2(one * taper))[..., used] for one in slopes], 0)
    power /= np.sum(taper**2)
    radius, roughness = radius[used], torus.laplacian(taper.shape)[used]
    highest = (power / roughness)[..., radius > _NOISE_FROM].mean(axis=2)
    noise = max(float(np.quantile(highest, _QUIET_QUANTILE)), _LEAST_NOISE) * roughness
    mean = power.mean(axis=2, keepdims=True)

    grid = (_FINE_GRID,) * 2
    down, across = torus_frequencies(grid)
    frequency = np.maximum(np.hypot.outer(down, across), 0.5 / _TILE)
    scene = frequency**-_SLOPE * np.exp(-_OWN_BLUR * (2 * np.pi * frequency) ** 2)
    lag_window = fft.irfft2(squared_magnitude(fft.rfft2(taper, grid)))

    def deviance(expected: Array) -> Array:
        smeared = fft.rfft2(fft.irfft2(expected) * lag_window).real
        shape = smeared[:: _FINE_GRID // _TILE, :: _FINE_GRID // _TILE][used]
        shape = np.maximum(shape / shape.mean(), 1e-6).astype(np.float32)
        models = (level * mean * shape + noise for level in _LEVELS.tolist())
        return np.asarray(np.min([np.mean(np.log(m) + power / m, axis=2) for m in models], axis=0))

    passed = squared_magnitude(response(kernel, down / STEP**level, across / STEP**level))
    evidence = deviance(scene) - deviance(scene * passed)
    return evidence, mean[..., 0] / noise.mean(), power[..., radius > _FINE_FROM].mean(axis=2)
