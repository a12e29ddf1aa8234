"""Fits "signal plus noise" to a measured power spectrum, both linear in the logarithm."""

from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array

# Both keep a step modest while the fit is still far off; θ is in units of log power.
_DAMPING = 0.05
_LONGEST_STEP = 2


@dataclass(frozen=True)
class Mixture:
    """log power ≈ log(exp(S·θ + offset) + exp(N·θ)), with S = `signal` and N = `noise`.

    Both have a row for each band and a column for each parameter. θ has a Gaussian prior
    (`mean`, `spread`), and stays above `least`.
    """

    signal: Array
    noise: Array
    offset: Array | float
    mean: Array
    spread: Array
    least: Array

    def predict(self, theta: Array) -> tuple[Array, Array]:
        """The log power, and the signal's share of the power."""
        signal = self.signal @ theta + self.offset
        total = np.logaddexp(signal, self.noise @ theta)
        return total, np.exp(signal - total)

    def step(self, theta: Array, observed: Array, weights: Array, anchor: Array | float) -> Array:
        """One damped Gauss–Newton step. `anchor` weighs a claim that a band is all signal."""
        total, share = self.predict(theta)
        slopes = share[:, None] * self.signal + (1 - share[:, None]) * self.noise
        anchored = self.signal.T * anchor
        precision = self.spread**-2
        curvature = (slopes.T * weights) @ slopes + anchored @ self.signal
        curvature += np.diag(precision + _DAMPING)
        descent = slopes.T @ (weights * (observed - total)) + precision * (self.mean - theta)
        descent += anchored @ (observed - self.signal @ theta - self.offset)
        held = (theta <= self.least) & (descent < 0)
        curvature[held, held] += 1e12
        change = np.linalg.solve(curvature, descent)
        change /= max(1.0, abs(change).max() / _LONGEST_STEP)
        return np.asarray(np.maximum(theta + change, self.least))

    def cost(self, theta: Array, observed: Array, weights: Array) -> float:
        misfit = weights @ (observed - self.predict(theta)[0]) ** 2
        return float(misfit + np.sum(((theta - self.mean) / self.spread) ** 2))
