"""Gauss and Gauss–Radau bounds on φ(μ) = ‖A∗X_μ − C‖², from Golub–Kahan's coefficients."""

from collections.abc import Sequence

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array


class Quadrature:
    """σ₁²·e₁ᵀ(B·Bᵀ/μ + I)⁻²e₁, with B = C_ℓ for Gauss and B = C̃_ℓ for Gauss–Radau."""

    def __init__(self, rho: Sequence[float], sigma: Sequence[float]) -> None:
        diagonal, below = np.array(rho), np.array(sigma[1:])
        self._size = len(rho)
        self._total = sigma[0] ** 2
        self._main = np.zeros(self._size + 1)
        self._main[:-1] = diagonal**2
        self._main[1:] += below**2
        self._side = diagonal * below

    def gauss(self, mu: float) -> float:
        """A lower bound on φ(μ)."""
        return self._rule(mu, self._size)

    def gauss_radau(self, mu: float) -> float:
        """An upper bound on φ(μ), and the squared residual of the projected solution."""
        return self._rule(mu, self._size + 1)

    def _rule(self, mu: float, size: int) -> float:
        z = self._shifted_solve(1 / mu, np.eye(1, size)[0])
        return self._total * float(z @ z)

    def _shifted_solve(self, inverse_mu: float, right: Array) -> Array:
        size = len(right)
        main = inverse_mu * self._main[:size] + 1
        if size == 1:
            return np.asarray(right / main)
        side = inverse_mu * self._side[: size - 1]
        return np.asarray(late.linalg.lapack.dptsv(main, side, right)[2])

    def gauss_root(self, target: float, above: float | None = None) -> float:
        """The μ at which Gauss = `target` < σ₁², by Newton's method in 1/μ.

        Gauss^(−1/2) is concave and nearly linear in 1/μ, so the steps rise straight to the root
        from any μ `above` it, such as the root of the step before.
        """
        goal = (self._total / target) ** 0.5
        inverse_mu = 1 / above if above else (goal - 1) / self._main[0]
        largest = 1e15 / self._main.max()  # Past this, the shift is lost to rounding.
        first = np.eye(1, self._size)[0]
        for _ in range(100):
            z = self._shifted_solve(inverse_mu, first)
            value = float(z @ z)
            fall = value - float(z @ self._shifted_solve(inverse_mu, z))
            if fall <= 0:
                break
            change = (goal * value**0.5 - 1) * value / fall
            inverse_mu = min(inverse_mu * (1 + change), largest)
            if abs(change) < 1e-7 or inverse_mu == largest:  # Quadratic: the error is its square.
                break
        return float(1 / inverse_mu)
