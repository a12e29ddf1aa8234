"""Global Golub–Kahan bidiagonalisation (the paper's Algorithm 3)."""

from collections.abc import Iterator

import numpy as np

from tensor_restore.arrays import Array, norm
from tensor_restore.operators.base import Operator
from tensor_restore.solvers.subspace import BREAKDOWN, Subspace, linear_combination

# Small operators lose orthogonality within a few dozen steps, and restoring it costs little.
_SMALL_OPERATOR = 128 * 128


class GolubKahan:
    """Aᵀ∗Uⱼ = ρⱼVⱼ + σⱼVⱼ₋₁ and A∗Vⱼ = ρⱼUⱼ + σⱼ₊₁Uⱼ₊₁, from σ₁U₁ = C ≠ 0, a step at a time.

    V is stored while it fits in `memory` bytes. After that `combine` runs the process again,
    which doubles the time and needs no storage.
    """

    def __init__(
        self, operator: Operator, start: Array, memory: float, penalty: Operator | None = None
    ) -> None:
        self._operator, self._start, self._memory = operator, start, memory
        self._reorthogonalise = np.prod(operator.input_shape) <= _SMALL_OPERATOR
        self.basis = Subspace(penalty)
        self.rho: list[float] = []
        self.sigma = [norm(start)]
        self.u = start / self.sigma[0]
        self._v: Array | None = None
        self._scale = 0.0
        self.exhausted = False

    @property
    def steps(self) -> int:
        return len(self.rho)

    @property
    def full(self) -> bool:
        """Whether one more step would give up the stored basis."""
        return self._v is not None and (self.steps + 1) * self._v.nbytes > self._memory

    def advance(self) -> Array | None:
        """Take a step and return its V; None after a breakdown."""
        if self.exhausted:
            return None
        v = self._operator.adjoint(self.u)
        v = v.copy() if self._v is None else _minus(v, self.sigma[-1], self._v)
        if self._reorthogonalise:
            self.basis.orthogonalise(v)
        rho = self._normalise(v)
        if not rho:
            return None
        if self.full:
            self.basis.tensors.clear()
        else:
            self.basis.keep(v)
        self._v = v
        self.u = _minus(self._operator.apply(v), rho, self.u)
        self.rho.append(rho)
        self.sigma.append(self._normalise(self.u))
        return v

    def _normalise(self, tensor: Array) -> float:
        length = norm(tensor)
        self._scale = max(self._scale, length)
        if length <= BREAKDOWN * self._scale:
            self.exhausted = True
            return 0.0
        tensor *= 1 / length
        return length

    def bidiagonal(self) -> Array:
        """The (ℓ+1)×ℓ matrix C̃."""
        matrix = np.zeros((self.steps + 1, self.steps))
        np.fill_diagonal(matrix, self.rho)
        np.fill_diagonal(matrix[1:], self.sigma[1:])
        return matrix

    def combine(self, y: Array) -> Array:
        """Σ yⱼ·Vⱼ."""
        return linear_combination(self.basis.tensors or self._replay(), y)

    def _replay(self) -> Iterator[Array]:
        again = GolubKahan(self._operator, self._start, self._memory)
        while (v := again.advance()) is not None:
            yield v


def _minus(first: Array, weight: float, second: Array) -> Array:
    """first − weight·second in a new array: an operator may have returned its argument."""
    result = second * -weight
    result += first
    return result
