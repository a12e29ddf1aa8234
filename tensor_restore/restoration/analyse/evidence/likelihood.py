"""How well a PSF explains a picture's spectrum: Whittle's likelihood.

The scene's power is a power law with its own level in each direction, and the noise is white.
"""

import functools

import numpy as np
from scipy import fft, special

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.operators.fourier import torus
from tensor_restore.operators.kernels import response, torus_frequencies
from tensor_restore.restoration.analyse.evidence.pyramid import OWN_BLUR, Pyramid
from tensor_restore.restoration.opencv import box_mean, grown, smoothed

_DIRECTIONS = 16
# Below this many cycles a tile, the spectrum shows the scene's layout.
_LOWEST = 3
# Above this many cycles a pixel, it shows compression.
_HIGHEST = 0.3
# A scene's power falls as the frequency to a power within these bounds.
_SLOPES = (1.5, 3.5)
# The fit starts from this power.
_USUAL_SLOPE = 2.5
_SAMPLE_BUDGET = 1 << 19
_TILE_PER_EXTENT = 3.5  # Or the taper would smear the PSF's zeros away.
_FIT_STEPS = 25
# A fit ends once a step changes its cost by fewer nats than this.
_SETTLED = 1e-4
_SMEAR = np.array([-0.75, 0, 0.75])  # In cycles a tile, by the taper.
_SAME_RADIUS = 0.07  # The log of a ratio.
# Every part of the picture gets a like say, down to this share of the usual contrast.
_FAINT_SHARE = 0.5


class _Spectrum:
    def __init__(self, pyramid: Pyramid, linear: bool, level: int, side: int) -> None:
        plane, mask = pyramid.plane(linear, level), pyramid.misleading(level)
        side = min(side, *plane.shape)
        windows = pyramid.best_windows(level, side, max(4, _SAMPLE_BUDGET // side**2))
        # Differences whiten the spectrum, so that its low end does not leak over the rest.
        slopes = np.stack([torus.gradient(plane[window])[:, :-1, :-1] for window in windows])
        energy = np.stack([_broadly(one[0] ** 2 + one[1] ** 2, side) for one in slopes])
        weights = 1 / np.sqrt(energy + _FAINT_SHARE**2 * energy.mean() + 1e-20)
        if mask is not None:
            holes = (grown(mask[window][:-1, :-1], 6).astype(np.float32) for window in windows)
            weights *= 1 - np.stack([smoothed(hole, 3) for hole in holes])
        taper = np.outer(*[np.hanning(side + 1)[1:-1]] * 2).astype(np.float32)
        self._torus = (fft.next_fast_len(side, real=True),) * 2
        spectra = fft.rfft2(slopes * (weights * taper)[:, None], self._torus)
        down, across = np.broadcast_arrays(*np.ix_(*torus_frequencies(self._torus)))
        self._radius = radius = np.hypot(down, across)
        self._used = used = (radius > _LOWEST / side) & (radius < _HIGHEST)
        power = (
            squared_magnitude(spectra).sum(axis=(0, 1))[used] / torus.laplacian(self._torus)[used]
        )
        self._power = power / (np.median(power) or 1) + np.float32(1e-12)
        self._log_radius = np.log(radius[used] / radius[used].mean()).astype(np.float32)
        turn = np.arctan2(down, across)[used] / np.pi
        self._sector = np.rint(turn * _DIRECTIONS).astype(int) % _DIRECTIONS
        own_blur = np.exp(-OWN_BLUR * (2 * np.pi * radius) ** 2) if level else 1
        self._own_blur = np.asarray(own_blur, np.float32)
        lags = torus.backward(squared_magnitude(fft.rfft2(taper, self._torus)), self._torus)
        self._lag_window = lags / lags[0, 0]

    def ring_deviances(self, radii: Array) -> Array:
        """As `deviance`, for many discs at once, from each ring's mean log power.

        The logarithm passes over the peaks of lines of text and other patterns.
        """
        frequencies, side = self._radius[self._used], self._torus[0]
        ring = np.unique(np.rint(2 * side * frequencies), return_inverse=True)[1]
        counts = np.bincount(ring)
        power = np.exp(np.bincount(ring, np.log(self._power)) / counts)
        frequency = np.bincount(ring, frequencies) / counts
        turn = 2 * np.pi * radii[:, None, None] * (frequency + _SMEAR[:, None] / side)
        passed = np.mean((2 * special.j1(turn) / turn) ** 2, axis=1)[:, None]
        shapes = passed * frequency ** -np.linspace(_SLOPES[0] - 1, _SLOPES[1] + 1, 9)[:, None]
        level, noise = np.median(power / shapes, axis=2, keepdims=True), power.min() / 2
        for _ in range(_FIT_STEPS):
            model = level * shapes + noise
            wanted, given = counts * power / model**2, counts / model
            level = (
                level
                * (wanted * shapes).sum(2, keepdims=True)
                / (given * shapes).sum(2, keepdims=True)
            )
            noise = noise * wanted.sum(2, keepdims=True) / given.sum(2, keepdims=True)
        return np.asarray(((np.log(model) + power / model) @ counts).min(axis=1))

    def _passed(self, kernel: Array, shrink: float) -> Array:
        """|H|², as the tiles' taper smears it."""
        down, across = (f / shrink for f in torus_frequencies(self._torus))
        power = squared_magnitude(response(kernel, down, across, single=True)) * self._own_blur
        smeared = torus.forward(torus.backward(power, self._torus) * self._lag_window).real
        return np.asarray(np.maximum(smeared[self._used], 1e-7))

    def deviance(self, kernel: Array, shrink: float) -> float:
        """The least mean of log m + P/m over the model's parameters, by Fisher scoring."""
        passed, power, log_radius = self._passed(kernel, shrink), self._power, self._log_radius

        def by_sector(values: Array) -> Array:
            return np.bincount(self._sector, values, _DIRECTIONS)

        def evaluate(theta: Array) -> tuple[float, Array, Array]:
            levels, slope, log_noise = np.split(theta.astype(np.float32), [-2, -1])
            signal = passed * np.exp(levels[self._sector] - slope * log_radius)
            model = signal + np.exp(log_noise)
            ratio = power / model
            return float(np.mean(np.log(model) + ratio)), signal / model, ratio - 1

        start = np.log(power / passed) + _USUAL_SLOPE * log_radius
        trust = passed * np.exp(-2 * log_radius)
        levels = by_sector(trust * start) / (by_sector(trust) + 1e-30)
        theta = np.r_[levels, _USUAL_SLOPE, np.log(np.quantile(power, 0.1))]
        cost, share, excess = evaluate(theta)
        reach = 2.0
        for _ in range(_FIT_STEPS):
            others = np.stack([-share * log_radius, 1 - share])
            information = np.diag(np.r_[by_sector(share**2), 0, 0] + 1e-3 * len(power) ** 0.5)
            information[-2:, :-2] = [by_sector(share * other) for other in others]
            information[:-2, -2:] = information[-2:, :-2].T
            information[-2:, -2:] += others @ others.T
            score = np.r_[by_sector(share * excess), others @ excess]
            if theta[-2] == _SLOPES[int(score[-2] > 0)]:  # Held at its bound.
                information[-2, -2] += 1e12
            trial = theta + np.clip(np.linalg.solve(information, score), -reach, reach)
            trial[-2] = np.clip(trial[-2], *_SLOPES)
            outcome = evaluate(trial)
            gain = cost - outcome[0]
            if gain > 0:
                theta, (cost, share, excess) = trial, outcome
            else:
                reach = abs(trial - theta).max() / 3
            if abs(gain) < _SETTLED:
                break
        return cost


def _broadly(energy: Array, side: int) -> Array:
    return box_mean(box_mean(energy, side // 4), side // 4)


class Whittle:
    """Weighs PSFs at one level of a pyramid, on tiles of `side` pixels."""

    def __init__(self, pyramid: Pyramid, level: int, side: int) -> None:
        self._lights = pyramid.lights
        self._spectrum = functools.cache(lambda linear: _Spectrum(pyramid, linear, level, side))
        self._unblurred = functools.cache(
            lambda linear: self._spectrum(linear).deviance(np.ones((1, 1)), 1)
        )

    def evidence(self, kernel: Array, linear: bool, shrink: float = 1) -> float:
        """How much likelier the spectrum is with this PSF than with none: nats a frequency.

        `shrink` of the kernel's pixels make one of this level's.
        """
        return self._unblurred(linear) - self._spectrum(linear).deviance(kernel, shrink)

    def ring_radii(self, radii: Array) -> list[float]:
        """The radius of the likeliest disc in each light, unless they agree."""
        best = [radii[self._spectrum(one).ring_deviances(radii).argmin()] for one in self._lights]
        return [float(one) for one in (best[-1:] if np.ptp(np.log(best)) < _SAME_RADIUS else best)]


def tile_side(extent: float) -> int:
    """Of the tiles on which a PSF this wide is judged: few sizes, so that spectra are shared."""
    return next((side for side in (128, 256) if side >= _TILE_PER_EXTENT * extent), 512)
