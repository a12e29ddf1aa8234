"""A stored orthonormal basis of tensors."""

from collections.abc import Iterable

import numpy as np

from tensor_restore.arrays import Array, inner
from tensor_restore.operators.base import Operator

# A new direction this much smaller than the operator is rounding error: the space is exhausted.
BREAKDOWN = 1e-13
_SLAB_BYTES = 8 << 20


def linear_combination(tensors: Iterable[Array], weights: Array) -> Array:
    """Σ yⱼ·Vⱼ, the paper's mode product 𝕍 ×̄ y."""
    terms = zip(weights, tensors, strict=False)
    weight, tensor = next(terms)
    total = np.asarray(weight * tensor)
    for weight, tensor in terms:
        total += weight * tensor
    return total


class Subspace:
    """V₁, V₂, … and, for a penalty L, the Gram matrix G[i, j] = ⟨L∗Vᵢ, L∗Vⱼ⟩."""

    def __init__(self, penalty: Operator | None = None) -> None:
        self.tensors: list[Array] = []
        self._penalty = penalty
        self._gram = np.zeros((0, 0))
        self._spare: list[Array] = []

    def keep(self, tensor: Array) -> None:
        """Append a copy. Room is taken several MB at a time, which the system maps far faster."""
        if not self._spare:
            count = min(1024, -(-_SLAB_BYTES // tensor.nbytes))
            self._spare = list(np.empty((count, *tensor.shape), tensor.dtype))[::-1]
        self.tensors.append(self._spare.pop())
        self.tensors[-1][...] = tensor

    def orthogonalise(self, tensor: Array) -> Array:
        """Modified Gram–Schmidt, in place. Returns the components that it removed."""
        components = np.zeros(len(self.tensors))
        for index, member in enumerate(self.tensors):
            components[index] = inner(member, tensor)
            tensor -= components[index] * member
        return components

    def penalty_products(self, tensor: Array, size: int) -> Array:
        """⟨L∗Vᵢ, L∗X⟩ for the first `size` members."""
        if self._penalty is not None:
            tensor = self._penalty.adjoint(self._penalty.apply(tensor))
        return np.array([inner(member, tensor) for member in self.tensors[:size]])

    def gram(self, size: int) -> Array | None:
        """G for the first `size` members; None where L is the identity."""
        if self._penalty is None:
            return None
        known = len(self._gram)
        self._gram = np.pad(self._gram, (0, max(0, size - known)))
        for index in range(known, size):
            column = self.penalty_products(self.tensors[index], index + 1)
            self._gram[index, : index + 1] = self._gram[: index + 1, index] = column
        return self._gram[:size, :size]
