"""A real sky: one filter takes each star to its own shape, but narrower.

The photon solver would fill in all of a nebula that is darker than the smooth sky, and break a
bright star's wings into rings. This has no floor, and its target is nowhere negative.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, Shape, squared_magnitude
from tensor_restore.operators.fourier import torus
from tensor_restore.operators.kernels import response, spread, torus_frequencies
from tensor_restore.progress import Progress
from tensor_restore.restoration.opencv import local_peak, smoothed
from tensor_restore.restoration.solve.tensors.block_solver import Block
from tensor_restore.restoration.spectrum.sky import STAR_CORE, pixel_noise, sky_level
from tensor_restore.solvers.solution import Solution, StopReason

# Stars are taken to this share of their width. With less, the filter would lift mostly noise.
NARROWED = 0.52
# This share of each star stays as it was, so that an error in its wings digs no moat.
_KEPT = 0.25
# Where the stars' spectrum has fallen below this, it is mostly the error of their measurement.
_FAINTEST_TRANSFER = 0.01
# The change is made where its power is over this many times what noise alone would give it.
_SIGNIFICANT = 2.5
# A profile has wings if nine tenths of its light reach this many times as far as half of it does.
# A Gaussian's figure is 1.82.
_WINGED = 2.0
# A glow shows if what lies below the smooth sky, smoothed by this σ in pixels, ...
_GLOW_SCALE = 1.5
# ... has this share of the pixels' noise. Noise alone leaves 0.13.
_GLOWING = 0.4
# A dark lane may deepen by this share of its depth below the smooth sky.
_DEEPER = 1.0
# The darkest smoothed pixel nearby lies this many times the noise below the sky.
_LIFTED = 1.2
_PLANES_HELD = 12


def suits_narrowing(plane: Array, kernel: Array) -> bool:
    """Whether the stars of an (H, W) sky have wings, or lie before more than a smooth level."""
    star = smoothed(np.pad(kernel.clip(0), 3), STAR_CORE)
    offsets, weights = (
        (np.indices(star.shape).reshape(2, -1).T - np.array(star.shape) // 2),
        star.ravel(),
    )
    inverse = np.linalg.pinv(np.cov(offsets.T, aweights=weights, bias=True))
    squares = np.einsum("pi,ij,pj->p", offsets, inverse, offsets)
    order = np.argsort(squares)
    inner, outer = np.interp([0.5, 0.9], np.cumsum(weights[order]) / weights.sum(), squares[order])
    if outer > _WINGED**2 * inner:
        return True
    light = plane.astype(np.float32) - sky_level(plane, max(spread(kernel)))
    below = np.minimum(smoothed(light, _GLOW_SCALE), 0)
    return bool(np.sqrt(np.mean(below**2)) > _GLOWING * pixel_noise(plane))


@dataclass(frozen=True)
class Narrowing:
    """For one channel. The 2-D `kernel` takes a star of `STAR_CORE` to those that are seen."""

    kernel: Array
    share: float
    engine = "diagonal"
    weights = ()

    def bytes_for(self, shape: Shape) -> int:
        return 4 * _PLANES_HELD * math.prod(shape)

    def _transfer(self, shape: Shape, width: float) -> Array:
        """That of a star whose profile is shrunk to this share of its `width`."""
        down, across = (width * one for one in torus_frequencies(shape))
        core = np.exp(-2 * (np.pi * STAR_CORE) ** 2 * np.add.outer(down**2, across**2))
        return np.asarray(response(self.kernel, down, across, single=True) * core.astype("f4"))

    def _gain(self, shape: Shape, sigma: float) -> Array:
        """Half of the target's variance is a Gaussian's, which keeps the gain within bounds."""
        half = self.share / 2**0.5
        squares = np.add.outer(*(one**2 for one in torus_frequencies(shape)))
        wanted = self._transfer(shape, half) * np.exp(-2 * (np.pi * half * sigma) ** 2 * squares)
        seen, floor = self._transfer(shape, 1), _FAINTEST_TRANSFER**2
        gain = (1 + floor) * wanted * seen.conj() / (squared_magnitude(seen) + floor)
        return np.asarray(gain, np.complex64)

    def solve(self, block: Block, progress: Progress) -> Solution:
        plane, extent = block.data[0, ..., 0].astype(np.float32), max(spread(self.kernel))
        sigma, noise = float(4 * np.pi * np.sum(self.kernel**2)) ** -0.5, pixel_noise(plane)
        wrapped = torus.wrapped(plane[None], (2 * extent, 2 * extent))[0]
        gain = (1 - _KEPT) * (self._gain(wrapped.shape, sigma) - 1)
        change = fft.irfft2(fft.rfft2(wrapped) * gain, wrapped.shape)[
            : len(plane), : plane.shape[1]
        ]
        # An empty sky keeps its own noise, which the filter would only lift.
        lifted = _SIGNIFICANT * noise**2 * np.mean(squared_magnitude(gain))
        scene = plane + change * (1 - lifted / (smoothed(change**2, sigma) + 1e-30)).clip(0)
        # Beside a very bright star, even the small error of the measured profile would show.
        darkest = -local_peak(-smoothed(plane, 1), extent | 1)
        depth = np.maximum(sky_level(plane, extent) - darkest, 0)
        least = plane + (1 - _KEPT) * np.minimum(
            darkest - _DEEPER * depth + _LIFTED * noise - plane, 0
        )
        scene = np.maximum(scene, least)
        # What those two limits add around a star is taken from its core, so that its flux stays.
        added, core = scene - plane - change, np.maximum(scene - plane, 0)
        owed = smoothed(added / (smoothed(core, 3 * sigma) + noise / 10 + 1e-30), 3 * sigma)
        scene -= core * owed.clip(0, 1)
        return Solution(scene[None, ..., None], 0.0, 0, StopReason.CLOSED_FORM, ())

    def settled_by(self, pilot: Solution, in_blocks: bool) -> Self:
        return self

    def finish(self, data: Array, scene: Array) -> None:
        """A linear filter keeps the flux by itself."""
