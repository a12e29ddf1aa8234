"""Estimates the σ of a Gaussian blur from a picture's spectrum and its steepest edges."""

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.operators.psf import torus_frequencies
from tensor_restore.restoration.fitting import Mixture
from tensor_restore.restoration.spectrum import power_spectrum

_SMALLEST_FRAME = 24
# Lenses and resizing leave this much in a picture that people call sharp.
_LEAST_SIGMA = 0.72
# `_steepening` when σ is right, and when the picture has edges far too sharp for that σ.
_USUAL_STEEPENING, _SHARP_STEEPENING = 1.44, 2.0


def estimate_sigma(tiles: Array) -> float | None:
    """σ in pixels from brightness tiles (count, h, w); None if the picture is sharp."""
    if min(tiles.shape[1:]) < _SMALLEST_FRAME:
        raise InputError("the picture is too small to estimate its blur; give the PSF")
    if not np.ptp(tiles, axis=(1, 2)).any():
        return None
    sigma, drop = _fit_spectrum(tiles)
    if sigma < 0.6:
        return None
    steepening = _steepening(tiles, max(sigma, 0.75))
    # Where noise hides the fall of the spectrum, the edges must bear it out.
    if steepening > (_SHARP_STEEPENING if drop > 1.2 else _USUAL_STEEPENING):
        return None
    sigma *= (steepening / _USUAL_STEEPENING) ** -0.7
    return round(sigma, 2) if sigma >= _LEAST_SIGMA else None


def _fit_spectrum(tiles: Array) -> tuple[float, float]:
    """Fit a·f⁻ᵖ·exp(−(2πσf)²) plus noise that may fall with f to the radial spectrum.

    Returns σ, and the log of how far the fit falls below the power law alone.
    """
    size = min(tiles.shape[1:])
    ring = np.rint(size * np.hypot.outer(*torus_frequencies(tiles.shape[1:]))).astype(int).ravel()
    rings = np.arange(2, size // 2)
    power = np.bincount(ring, power_spectrum(tiles).ravel())[rings] / np.bincount(ring)[rings]
    observed = np.log(np.maximum(power / (power.max() or 1), 1e-12))
    turn = (2 * np.pi * rings / size) ** 2
    one, none = np.ones_like(turn), np.zeros_like(turn)
    model = Mixture(
        signal=np.stack([one, -np.log(10 * rings / size), -turn, none, none], axis=1),
        noise=np.stack([none, none, none, one, -np.log(turn + 0.1)], axis=1),
        offset=0.0,
        mean=np.array([0, 2.6, 0, 0, 0]),
        spread=np.array([1e3, 0.3, 1e3, 1e3, 0.7]),
        least=np.array([-np.inf, 1.8, 0, -np.inf, 0]),
    )
    weights = 1 / (0.001 * rings + 3 / rings**2)
    fits = []
    for guess in (0.3, 1, 2, 3.5, 6):
        theta = np.array([0, 2.6, guess**2, observed[-4:].mean() - 0.5, 0])
        theta[0] = np.mean((observed - model.signal @ theta)[:3])
        for _ in range(25):
            theta = model.step(theta, observed, weights, 0.0)
        fits.append(theta)
    best = min(fits, key=lambda theta: model.cost(theta, observed, weights))
    drop = np.max(model.signal[:, :2] @ best[:2] - model.predict(best)[0])
    return float(max(best[2] - 0.04, 0) ** 0.5), float(drop)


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
