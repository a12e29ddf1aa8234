"""Estimates the σ of a Gaussian blur from a picture's spectrum and its steepest edges."""

from dataclasses import replace

import numpy as np
from scipy import fft, special

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.operators.kernels import torus_frequencies
from tensor_restore.restoration.estimation.fitting import Mixture
from tensor_restore.restoration.estimation.spectrum import power_spectrum

_SMALLEST_FRAME = 24
# Lenses and resizing leave this much in a picture that people call sharp.
_LEAST_SIGMA = 0.72
# `_steepening` when σ is right, and when the picture has edges far too sharp for that σ.
_USUAL_STEEPENING, _SHARP_STEEPENING = 1.44, 2.0


def estimate_blur(tiles: Array) -> tuple[float | None, float | None]:
    """From brightness tiles (count, h, w), in pixels: σ, or None if the picture is sharp; and the
    radius of a disc, if one explains the spectrum clearly better.
    """
    if min(tiles.shape[1:]) < _SMALLEST_FRAME:
        raise InputError("the picture is too small to estimate its blur; give the PSF")
    if not np.ptp(tiles, axis=(1, 2)).any():
        return None, None
    rings = _Rings(tiles)
    sigma = _checked_by_edges(tiles, *rings.gaussian())
    return sigma, rings.disc() if sigma else None


def _checked_by_edges(tiles: Array, sigma: float, drop: float) -> float | None:
    if sigma < 0.6:
        return None
    steepening = _steepening(tiles, max(sigma, 0.75))
    # Text and other patterns fall off by themselves, and make a wide blur look wider still.
    while steepening > _SHARP_STEEPENING and sigma > 3:
        sigma *= 0.75
        steepening = _steepening(tiles, sigma)
    # Where noise hides the fall of the spectrum, the edges must bear it out.
    if steepening > (_SHARP_STEEPENING if drop > 1.2 else _USUAL_STEEPENING):
        return None
    sigma *= (steepening / _USUAL_STEEPENING) ** -0.7
    return round(sigma, 2) if sigma >= _LEAST_SIGMA else None


class _Rings:
    """The radial spectrum, modelled as a·f⁻ᵖ·exp(−(2πσf)²) plus noise that may fall with f."""

    def __init__(self, tiles: Array) -> None:
        self._size = size = min(tiles.shape[1:])
        ring = np.rint(size * np.hypot.outer(*torus_frequencies(tiles.shape[1:])))
        ring, rings = ring.astype(int).ravel(), np.arange(2, size // 2)
        power = np.bincount(ring, power_spectrum(tiles).ravel())[rings] / np.bincount(ring)[rings]
        self._observed = np.log(np.maximum(power / (power.max() or 1), 1e-12))
        self._rings, self._weights = rings, 1 / (0.001 * rings + 3 / rings**2)
        turn = (2 * np.pi * rings / size) ** 2
        one, none = np.ones_like(turn), np.zeros_like(turn)
        self._model = Mixture(
            signal=np.stack([one, -np.log(10 * rings / size), -turn, none, none], axis=1),
            noise=np.stack([none, none, none, one, -np.log(turn + 0.1)], axis=1),
            offset=0.0,
            mean=np.array([0, 2.6, 0, 0, 0]),
            spread=np.array([1e3, 0.3, 1e3, 1e3, 0.7]),
            least=np.array([-np.inf, 1.8, 0, -np.inf, 0]),
        )
        fits = (self._fit(self._model, guess, 25) for guess in (0.3, 1, 2, 3.5, 6))
        self._cost, self._best = min(fits, key=lambda fit: fit[0])

    def _fit(self, model: Mixture, guess: float, steps: int) -> tuple[float, Array]:
        theta = np.array([0, 2.6, guess**2, self._observed[-4:].mean() - 0.5, 0])
        theta[0] = np.mean((self._observed - model.signal @ theta - model.offset)[:3])
        for _ in range(steps):
            theta = model.step(theta, self._observed, self._weights, 0.0)
        return model.cost(theta, self._observed, self._weights), theta

    def gaussian(self) -> tuple[float, float]:
        """σ, and the log of how far the fit falls below the power law alone."""
        model, best = self._model, self._best
        drop = np.max(model.signal[:, :2] @ best[:2] - model.predict(best)[0])
        return float(max(best[2] - 0.04, 0) ** 0.5), float(drop)

    def disc(self) -> float | None:
        """The radius of the disc that fits best, if it fits clearly better than the Gaussian."""
        fine = np.arange(1, self._size / 2 + 2, 0.125)
        # The tiles' window smears each ring over its neighbours.
        smear = np.exp(-((self._rings[:, None] - fine) ** 2) / 0.85) * fine**-1.6
        smear /= smear.sum(axis=1, keepdims=True)

        def misfit(radius: float) -> float:
            phase = 2 * np.pi * radius * fine / self._size
            offset = np.log(smear @ (2 * special.j1(phase) / phase) ** 2)
            return self._fit(replace(self._model, offset=offset), 0.3, 8)[0]

        rough = min(np.geomspace(1.6, self._size / 8, 24), key=misfit)
        radius = float(min(rough * np.geomspace(0.93, 1.07, 11), key=misfit))
        cost = misfit(radius)
        # A small disc shows one dip at most, which compression can imitate.
        clear = self._cost - cost > 15 and (radius > 4.5 or cost < 0.3 * self._cost)
        return round(radius, 1) if clear else None


def _steepening(tiles: Array, sigma: float) -> float:
    """How much steeper the steepest slopes are when smoothed by 0.4σ than by 1.2σ."""
    spectra = fft.dctn(tiles, axes=(1, 2))
    turn = np.add.outer(*((np.pi * np.arange(size) / size) ** 2 for size in tiles.shape[1:]))
    steepest = []
    for scale in (0.4 * sigma, 1.2 * sigma):
        gain = np.exp(-0.5 * scale**2 * turn).astype(tiles.dtype)
        smooth = fft.idctn(spectra * gain, axes=(1, 2))[:, 6:-6, 6:-6]
        down = smooth[:, 2:, 1:-1] - smooth[:, :-2, 1:-1]
        across = smooth[:, 1:-1, 2:] - smooth[:, 1:-1, :-2]
        slopes = (down**2 + across**2).ravel()
        count = max(20, len(slopes) // 2000)
        steepest.append(float(np.sqrt(np.partition(slopes, -count)[-count:]).mean()))
    return steepest[0] / steepest[1] if steepest[1] else np.inf
