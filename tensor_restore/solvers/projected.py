"""The small Tikhonov problem on a Krylov space, and the rules that choose its μ."""

from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.solvers.search import crossing, minimise
from tensor_restore.solvers.solution import Curve


class Projected:
    """min ‖H̃·y − β·e₁‖² + μ(yᵀG·y + 2qᵀy) for a (k+1)×k matrix H̃, by one SVD for every μ.

    G = `gram` is the identity by default. q = `pull` is 0 unless the penalty includes a
    starting guess.
    """

    def __init__(
        self, matrix: Array, beta: float, gram: Array | None = None, pull: Array | None = None
    ) -> None:
        whiten = np.eye(matrix.shape[1])
        if gram is not None:
            # A constant costs no gradient, so G may be singular.
            scales, vectors = np.linalg.eigh(gram)
            whiten = vectors / np.sqrt(np.maximum(scales, 1e-12 * max(scales[-1], 1.0)))
        self._centre = np.zeros(len(whiten)) if pull is None else -whiten @ (whiten.T @ pull)
        right = -matrix @ self._centre
        right[0] += beta
        left, singular, back = np.linalg.svd(matrix if gram is None else matrix @ whiten)
        self.singular = np.where(singular > 1e-15 * singular[0], singular, 0.0)
        self._back = whiten @ back.T
        self._data = left.T @ right

    @property
    def mu_range(self) -> tuple[float, float]:
        """From far below the smallest σ² to far above the largest."""
        largest = float(self.singular[0]) ** 2 or 1.0
        return 1e-6 * max(float(self.singular[-1]) ** 2, 1e-22 * largest), 1e3 * largest

    def solve(self, mu: float) -> Array:
        below = self.singular**2 + mu
        gain = np.divide(self.singular, below, out=np.zeros_like(below), where=below > 0)
        return np.asarray(self._centre + self._back @ (gain * self._data[:-1]))

    def _unfitted(self, mu: Array | float) -> Array:
        """μ/(σᵢ² + μ) for each μ, then a 1 for the component that no y reaches."""
        mu = np.asarray(mu, float)[..., None]
        below = np.append(self.singular, 0.0) ** 2 + mu
        return np.asarray(np.divide(mu, below, out=np.ones_like(below), where=below > 0))

    def residual(self, mu: Array | float) -> Array:
        """‖H̃·y − β·e₁‖, which is ‖A∗X − C‖."""
        return np.asarray(np.sqrt(self._unfitted(mu) ** 2 @ self._data**2))

    def unfitted_energy(self, mu: Array | float) -> Array:
        """⟨C, C − A∗X⟩. For C of random signs it estimates the trace in GCV's denominator."""
        return np.asarray(self._unfitted(mu) @ self._data**2)

    def gcv(self) -> Curve:
        """Minimise (Σ(μgᵢ/(σᵢ² + μ))² + g²ₖ₊₁) / (1 + Σμ/(σᵢ² + μ))²."""
        return minimise(
            "gcv",
            lambda mu: (self.residual(mu) / self._unfitted(mu).sum(axis=-1)) ** 2,
            *self.mu_range,
        )

    def weighted_gcv(self, weight: float) -> Curve:
        """Minimise ‖H̃·y − β·e₁‖² / (k + 1 − ω·Σσᵢ²/(σᵢ² + μ))², with ω = `weight`."""

        def gcv(mu: Array) -> Array:
            fitted = (1 - self._unfitted(mu)).sum(axis=-1)
            return np.asarray((self.residual(mu) / (len(self._data) - weight * fitted)) ** 2)

        return minimise("wgcv", gcv, *self.mu_range)

    def gcv_weight(self) -> float:
        """The ω, up to 1, that makes the least σ² stationary (Chung, Nagy and O'Leary 2008)."""
        squares, data = self.singular**2, self._data[:-1] ** 2
        mu = squares[-1]
        if not mu:
            return 1.0
        inverse = 1 / (squares + mu)
        slope = mu * np.sum(data * squares * inverse**3)
        below = slope * (squares @ inverse) + (squares @ inverse**2) * self.residual(mu) ** 2
        return float(min(1.0, len(self._data) * slope / below)) if below else 1.0

    def lcurve(self) -> Curve:
        """Where (log ‖H̃·y − β·e₁‖, log ‖y‖) bends most. `value` is −curvature."""
        squares, data = self.singular**2, self._data[:-1] ** 2

        def terms(mu: Array, power: int) -> Array:
            return np.asarray((squares / (squares + mu[:, None]) ** power) @ data)

        def straightness(mu: Array) -> Array:
            # Hansen's closed form, from the squared norms ρ and η, and η's slope in μ.
            rho, eta, slope = self.residual(mu) ** 2, terms(mu, 2), -2 * terms(mu, 3)
            bend = mu * slope * rho + eta * rho + mu**2 * eta * slope
            return np.asarray(2 * eta * rho * bend / (slope * (mu**2 * eta**2 + rho**2) ** 1.5))

        # Outside the singular values, the curve has only its ends.
        low = max(float(squares[-1]), 1e-16 * float(squares[0]))
        curve = minimise("lcurve", straightness, low / 10, float(squares[0]))
        grid = np.array(curve.mu)
        norms = zip(self.residual(grid).tolist(), np.sqrt(terms(grid, 2)).tolist(), strict=True)
        return replace(curve, norms=tuple(norms))

    def discrepancy(self, target: float) -> float | None:
        """The μ whose residual is `target`; None if even μ = 0 leaves more."""
        if self.residual(0.0) > target:
            return None
        low, high = self.mu_range
        return crossing(self.residual, target, 1e-10 * low, 1e6 * high)
