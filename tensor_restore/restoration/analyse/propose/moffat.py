"""Moffat's profile, whose wings are those of a real star, far past where one can be measured."""

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.restoration.opencv import smoothed
from tensor_restore.restoration.spectrum.sky import STAR_CORE

# The power of the wings. Seeing gives 2.5 to 5, and from about 12 on it is nearly a Gaussian.
_POWERS = 1.8, 30.0
_WINGED = 12.0
# The profile is kept out to this many σ.
_REACH_PER_SIGMA = 12


def _profile(parameters: Array, reach: int) -> Array:
    """From its width down and across, how those are sheared, and the power of its wings."""
    high, wide, shear, power = parameters
    down, across = np.indices((2 * reach + 1,) * 2) - reach
    squares = (down / high) ** 2 + (across / wide + shear * down / high) ** 2
    return np.asarray((1 + squares / (2 * power)) ** -power)


def fitted_moffat(shape: Array, sigma: float) -> tuple[Array, float] | None:
    """The PSF that takes a star's core to `shape`, and its relative misfit. None without wings."""

    def misfit(parameters: Array) -> Array:
        star = smoothed(_profile(parameters, len(shape) // 2), STAR_CORE).ravel()
        terms = np.column_stack([star, np.ones_like(star)])
        return np.asarray(terms @ np.linalg.lstsq(terms, shape.ravel())[0] - shape.ravel())

    bounds = [0.2, 0.2, -3, _POWERS[0]], [4 * sigma, 4 * sigma, 3, _POWERS[1]]
    start, scale = [0.8 * sigma, 0.8 * sigma, 0, 4], np.linalg.norm(shape)
    fit = late.optimize.least_squares(lambda one: misfit(one) / scale, start, bounds=bounds)
    if fit.x[3] > _WINGED:
        return None
    reach = round(_REACH_PER_SIGMA * sigma)
    psf = _profile(fit.x, reach)
    psf = np.maximum(psf - max(psf[0].max(), psf[:, 0].max()), 0)
    return psf / psf.sum(), float(np.linalg.norm(fit.fun))
