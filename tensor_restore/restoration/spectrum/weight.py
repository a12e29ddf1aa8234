"""Chooses μ from a picture's spectrum. docs/methods.md explains the model and its constants."""

from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.spectrum.fitting import Mixture
from tensor_restore.restoration.spectrum.spectrum import RINGS_AN_E_FOLD, Bands
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.search import crossing, minimise
from tensor_restore.solvers.solution import Curve

_MU_RANGE = 1e-9, 10.0
# A PSF is seldom exact. Where the blur is falling off, this share of the scene's power counts as
# error.
_LEAK = 0.0125
# Where it has fallen, this share does.
_FLOOR = 1e-4
# Too little weight costs more than too much, so it is multiplied by this.
_CAUTION = 1.25
# Coloured noise means compression, whose errors follow the picture.
_COLOURED_CAUTION = 2.1
_WHITE_TO_COLOURED = 1, 3  # The range of the noise's log power over which one becomes the other.
_MISMATCH_WEIGHT = 3  # Mismatch follows the edges, so a denoiser takes it for detail.
# A band is surely signal if the blur passes this share of its power.
_PASSED_SHARE = 1 / 3
# That holds up to this roughness.
_PASSED_ROUGHNESS = 0.16
# In the first of these steps, all bands count.
_FIT_STEPS = 16
# From this step on, outliers fade.
_ROBUST_FROM = 2
# From this one on, so do the bands far from the crossover.
_CROSSOVER_FROM = 6
# A band with this χ² counts half.
_OUTLIER_CHI2 = 10
# A band far from the crossover keeps this weight.
_FAR_BAND_WEIGHT = 0.008
# The variance of a band's log power is the model's error plus a sampling error over its count.
_MODEL_VARIANCE = 0.004
_SAMPLING_VARIANCE = 0.2
_LAYOUT_ROUGHNESS = 0.02  # Below this, a spectrum follows the scene's layout and no law.


@dataclass(frozen=True)
class Powers:
    """What each band holds: the sharp scene's power, the noise's, and a wrong PSF's.

    `least_mu` is a floor for the gradient's weight, where this account is in doubt.
    """

    bands: Bands
    scene: Array
    noise: Array
    mismatch: Array
    least_mu: float = 0.0

    @property
    def noise_variance(self) -> float:
        return float(np.average(self.noise, weights=self.bands.count))

    @property
    def error_variance(self) -> float:
        """Noise and mismatch where they rival the signal, which is where they matter."""
        signal, error = (
            self.scene * self.bands.transfer,
            self.noise + _MISMATCH_WEIGHT * self.mismatch,
        )
        rivalry = self.bands.count * signal * error / (signal + error) ** 2
        return float(np.exp(np.average(np.log(error), weights=rivalry + 1e-300)))


def _envelope(bands: Bands) -> Array:
    """The mean of |H|² over each band's ring of frequencies."""
    _, ring = np.unique(np.floor(RINGS_AN_E_FOLD * np.log(bands.roughness)), return_inverse=True)
    means = np.bincount(ring, bands.count * bands.transfer) / np.bincount(ring, bands.count)
    return np.asarray(np.minimum(means[ring], 1))


def separate_powers(
    bands: Bands, rounding: float, exact: bool = False, known: float | None = None
) -> Powers:
    """Fit power = scene·|H|² + noise: a bent power law, and noise that may fall with frequency.

    `rounding` is the least noise variance that the data can have. `known` is the variance of
    white noise, if that is what it has.
    """
    rough, transfer = bands.roughness, bands.transfer
    envelope = _envelope(bands)
    doubt = 0.0 if exact else 1 - envelope
    level, one, none = np.log(rough) + 1, np.ones_like(rough), np.zeros_like(rough)
    scale = bands.power.max()
    observed = np.log(np.maximum(bands.power / scale, 1e-30))
    start = np.log(known / scale) if known else np.average(observed, weights=bands.count)
    # θ: the scene's level, slope and bend; the noise's level, slope and fall at the finest detail.
    model = Mixture(
        signal=np.stack([one, -level, -(np.maximum(level + 1, 0) ** 2), none, none, none], axis=1),
        noise=np.stack([none, none, none, one, -np.log(rough + 0.08) - 1, -rough], axis=1),
        offset=np.log(transfer + _LEAK * envelope * doubt),
        mean=np.array([0, 1.7, 0, start, 0, 0]),
        spread=np.array([1e3, 1.2, 0.08, *([1e-3] * 3 if known else [1e3, 0.4, 0.2])]),
        least=np.array([-np.inf, 0, 0, -np.inf, 0, 0]),
    )
    passed = (transfer > _PASSED_SHARE * transfer.max()) & (rough <= _PASSED_ROUGHNESS)
    theta = _fit(model, bands, observed, passed if passed.any() else transfer == transfer.max())
    scene = scale * np.exp(model.signal @ theta)
    noise = np.maximum(scale * np.exp(model.noise @ theta), rounding)
    return Powers(bands, scene, noise, scene * (_LEAK * envelope + _FLOOR) * doubt)


def _fit(model: Mixture, bands: Bands, observed: Array, passed: Array) -> Array:
    """Robust least squares. The low bands that the blur has `passed` are held to be signal."""
    theta = model.mean.copy()
    theta[0] = np.mean((observed - model.signal @ theta - model.offset)[passed])
    lawful = bands.roughness / (bands.roughness + _LAYOUT_ROUGHNESS)
    trust = lawful / (_MODEL_VARIANCE + _SAMPLING_VARIANCE / bands.count)
    for step in range(_FIT_STEPS):
        total, share = model.predict(theta)
        weights = trust
        if step >= _ROBUST_FROM:
            weights = trust / (1 + trust * (observed - total) ** 2 / _OUTLIER_CHI2)
        if step >= _CROSSOVER_FROM:  # Only the bands where signal gives way to noise decide μ.
            near_crossover = np.sqrt(np.maximum(4 * share * (1 - share), 0))
            weights = weights * (_FAR_BAND_WEIGHT + near_crossover)
        theta = model.step(theta, observed, weights, 2 * passed / passed.sum())
    return theta


def choose_weight(powers: Powers, settings: Settings) -> tuple[float, Curve | None]:
    """μ by the rule in `settings`, and the curve that it minimises, if it minimises one."""
    bands = powers.bands
    penalty = bands.roughness if settings.chosen_penalty == "gradient" else 1.0
    shares = bands.count / bands.count.sum()
    caution = np.interp(
        np.ptp(np.log(powers.noise)), _WHITE_TO_COLOURED, [_CAUTION, _COLOURED_CAUTION]
    )

    def unfitted(mu: Array) -> Array:
        damping = mu[:, None] * penalty
        return np.asarray(damping / (bands.transfer + damping))

    def residual(mu: Array) -> Array:
        return np.asarray(unfitted(mu) ** 2 @ (shares * bands.power))

    def expected_error(mu: Array) -> Array:
        lost, noise = unfitted(mu), caution * powers.noise + powers.mismatch
        return np.asarray(
            (lost**2 * powers.scene + (1 - lost) ** 2 * noise / bands.transfer) @ shares
        )

    if settings.param == "discrepancy":
        return crossing(residual, settings.eta**2 * powers.noise_variance, *_MU_RANGE), None
    if settings.param == "gcv":
        curve = minimise("gcv", lambda mu: residual(mu) / (unfitted(mu) @ shares) ** 2, *_MU_RANGE)
    else:
        curve = minimise("expected error", expected_error, *_MU_RANGE)
        if settings.chosen_penalty == "gradient":
            curve = replace(curve, chosen=max(curve.chosen, powers.least_mu))
    return curve.chosen, curve
