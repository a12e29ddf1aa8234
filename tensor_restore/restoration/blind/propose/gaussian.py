"""Estimates the σ of a Gaussian blur from a picture's spectrum and its steepest edges."""

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.operators.kernels import torus_frequencies
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.blind.evidence.picture import Evidence
from tensor_restore.restoration.spectrum.fitting import Mixture
from tensor_restore.restoration.spectrum.measured_spectrum import tiles_of
from tensor_restore.restoration.spectrum.spectrum import SAMPLE_BUDGET, power_spectrum

_SMALLEST_FRAME = 24
# Lenses and resizing leave this much in a picture that people call sharp.
_LEAST_SIGMA = 0.72
# `_steepening` when σ is right, and when the picture has edges far too sharp for that σ.
_USUAL_STEEPENING, _SHARP_STEEPENING = 1.44, 2.0
# The spectrum's σ, before the edges correct it, below which they cannot lift it to `_LEAST_SIGMA`.
_HOPELESS_SIGMA = 0.6
# Edges are compared after smoothing by these shares of σ; below the least σ, pixels are too coarse.
_EDGE_SCALES, _LEAST_EDGE_SIGMA = (0.4, 1.2), 0.75
_STEEPEST_ONE_IN, _FEWEST_SLOPES, _EDGE_RIM = 2000, 20, 6
# Patterns exaggerate only a σ above this, which is then cut by this share at a time.
_WIDE_SIGMA, _NARROWING = 3, 0.75
_CLEAR_DROP = 1.2  # The log of how far a spectrum must fall for noise not to hide it.
_EDGE_CORRECTION = -0.7  # σ scales as this power of the steepening, on photos with a known σ.
_USUAL_SLOPE = 2.6  # Photos' power falls as about f^−2.6.
_STARTING_SIGMAS = 0.3, 1, 2, 3.5, 6  # The fit has local minima.
# The share of the cells that is taken to be in focus. Elsewhere the scene's own softness adds to σ.
_IN_FOCUS = 0.1
_SAME_SIGMA = 0.1  # The log of a ratio.
_PIXEL_VARIANCE = 0.04  # The blur that even a sharp picture owes to its pixels' area.


def propose_gaussian(picture: Evidence) -> list[Gaussian]:
    """The gauge's σ where the picture is sharpest; and the spectrum's, if that differs."""
    read = round(picture.reading.narrow_sigma(_IN_FOCUS), 2)
    fitted = estimate_sigma(picture.pyramid.frame)
    sigmas = [read] if _LEAST_SIGMA <= read < min(picture.pyramid.shape) / 8 else []
    if fitted and not (sigmas and abs(np.log(fitted / read)) < _SAME_SIGMA):
        sigmas.append(fitted)
    return [Gaussian.of(sigma) for sigma in sigmas]


def require_room(shape: tuple[int, ...]) -> None:
    if min(shape) < _SMALLEST_FRAME:
        raise InputError("the picture is too small to estimate its blur; give the PSF")


def estimate_sigma(*frames: Array, budget: int = SAMPLE_BUDGET) -> float | None:
    """σ in pixels of (H, W, C) frames that share a blur; None if they are sharp."""
    planes = tiles_of(frames, 1, budget)[0]
    tiles = planes[0] if len(planes) == 3 else planes.mean(axis=0)
    require_room(tiles.shape[1:])
    if not np.ptp(tiles, axis=(1, 2)).any():
        return None
    return _checked_by_edges(tiles, *_RadialSpectrum(tiles).gaussian())


def _checked_by_edges(tiles: Array, sigma: float, drop: float) -> float | None:
    if sigma < _HOPELESS_SIGMA:
        return None
    steepening = _steepening(tiles, max(sigma, _LEAST_EDGE_SIGMA))
    # Text and other patterns fall off by themselves, and make a wide blur look wider still.
    while steepening > _SHARP_STEEPENING and sigma > _WIDE_SIGMA:
        sigma *= _NARROWING
        steepening = _steepening(tiles, sigma)
    # Where noise hides the fall of the spectrum, the edges must bear it out.
    if steepening > (_SHARP_STEEPENING if drop > _CLEAR_DROP else _USUAL_STEEPENING):
        return None
    sigma *= (steepening / _USUAL_STEEPENING) ** _EDGE_CORRECTION
    return round(sigma, 2) if sigma >= _LEAST_SIGMA else None


class _RadialSpectrum:
    """The radial spectrum, modelled as a·f⁻ᵖ·exp(−(2πσf)²) plus noise that may fall with f."""

    def __init__(self, tiles: Array) -> None:
        size = min(tiles.shape[1:])
        ring = np.rint(size * np.hypot.outer(*torus_frequencies(tiles.shape[1:])))
        ring, rings = ring.astype(int).ravel(), np.arange(2, size // 2)
        power = np.bincount(ring, power_spectrum(tiles).ravel())[rings] / np.bincount(ring)[rings]
        self._observed = np.log(np.maximum(power / (power.max() or 1), 1e-12))
        # A ring's variance: the model's error grows outwards, and the inner rings have few samples.
        model_error, sampling_error = 0.001 * rings, 3 / rings**2
        self._weights = 1 / (model_error + sampling_error)
        turn = (2 * np.pi * rings / size) ** 2
        one, none = np.ones_like(turn), np.zeros_like(turn)
        # θ: the scene's level and slope, σ², and the noise's level and slope.
        self._model = Mixture(
            signal=np.stack([one, -np.log(10 * rings / size), -turn, none, none], axis=1),
            noise=np.stack([none, none, none, one, -np.log(turn + 0.1)], axis=1),
            offset=0.0,
            mean=np.array([0, _USUAL_SLOPE, 0, 0, 0]),
            spread=np.array([1e3, 0.3, 1e3, 1e3, 0.7]),
            least=np.array([-np.inf, 1.8, 0, -np.inf, 0]),
        )
        fits = (self._fit(self._model, guess, 25) for guess in _STARTING_SIGMAS)
        self._best = min(fits, key=lambda fit: fit[0])[1]

    def _fit(self, model: Mixture, guess: float, steps: int) -> tuple[float, Array]:
        theta = np.array([0, _USUAL_SLOPE, guess**2, self._observed[-4:].mean() - 0.5, 0])
        theta[0] = np.mean((self._observed - model.signal @ theta - model.offset)[:3])
        for _ in range(steps):
            theta = model.step(theta, self._observed, self._weights, 0.0)
        return model.cost(theta, self._observed, self._weights), theta

    def gaussian(self) -> tuple[float, float]:
        """σ, and the log of how far the fit falls below the power law alone."""
        model, best = self._model, self._best
        drop = np.max(model.signal[:, :2] @ best[:2] - model.predict(best)[0])
        return float(max(best[2] - _PIXEL_VARIANCE, 0) ** 0.5), float(drop)


def _steepening(tiles: Array, sigma: float) -> float:
    """How much steeper the steepest slopes are when smoothed a little than when smoothed more."""
    spectra = fft.dctn(tiles, axes=(1, 2))
    turn = np.add.outer(*((np.pi * np.arange(size) / size) ** 2 for size in tiles.shape[1:]))
    steepest, inside = [], slice(_EDGE_RIM, -_EDGE_RIM)
    for scale in np.multiply(_EDGE_SCALES, sigma):
        gain = np.exp(-0.5 * scale**2 * turn).astype(tiles.dtype)
        smooth = fft.idctn(spectra * gain, axes=(1, 2))[:, inside, inside]
        down = smooth[:, 2:, 1:-1] - smooth[:, :-2, 1:-1]
        across = smooth[:, 1:-1, 2:] - smooth[:, 1:-1, :-2]
        slopes = (down**2 + across**2).ravel()
        count = max(_FEWEST_SLOPES, len(slopes) // _STEEPEST_ONE_IN)
        steepest.append(float(np.sqrt(np.partition(slopes, -count)[-count:]).mean()))
    return steepest[0] / steepest[1] if steepest[1] else np.inf
