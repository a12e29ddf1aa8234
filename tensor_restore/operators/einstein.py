"""The Einstein product, and a dense tensor as an operator."""

import numpy as np
from numpy.typing import ArrayLike

from tensor_restore.arrays import Array, Shape, real_array
from tensor_restore.errors import InputError


def einstein_product(a: ArrayLike, b: ArrayLike, modes: int) -> Array:
    """(A ∗_N B)[i…, j…] = Σ_k… A[i…, k…]·B[k…, j…], over N = `modes` shared modes.

    >>> einstein_product(np.ones((2, 3, 4, 5)), np.ones((4, 5, 6)), 2).shape
    (2, 3, 6)
    """
    a, b = np.asarray(a), np.asarray(b)
    if not 0 <= modes <= min(a.ndim, b.ndim) or a.shape[a.ndim - modes :] != b.shape[:modes]:
        raise InputError(f"shapes {a.shape} and {b.shape} do not share {modes} modes")
    return np.tensordot(a, b, axes=modes)


def einstein_transpose(a: ArrayLike, modes: int) -> Array:
    """Aᵀ[k…, i…] = A[i…, k…], where k… are the last N = `modes` modes of A.

    >>> einstein_transpose(np.ones((2, 3, 4)), 1).shape
    (4, 2, 3)
    """
    a = np.asarray(a)
    if not 0 <= modes <= a.ndim:
        raise InputError(f"a tensor of shape {a.shape} does not have {modes} modes")
    return np.moveaxis(a, range(a.ndim - modes, a.ndim), range(modes))


class DenseOperator:
    """X ↦ A ∗_N X for a stored tensor A. N = `modes` defaults to half of A's order."""

    def __init__(self, tensor: ArrayLike, modes: int | None = None) -> None:
        self._tensor = np.asarray(real_array(tensor, "the operator's tensor"), np.float64)
        order = self._tensor.ndim
        if modes is None and order % 2:
            raise InputError(f"a tensor of odd order {order} needs `modes`")
        modes = order // 2 if modes is None else modes
        if not 0 < modes < order:
            raise InputError(f"`modes` must be from 1 to {order - 1}, not {modes}")
        self._transpose = einstein_transpose(self._tensor, modes)
        self.input_shape: Shape = self._tensor.shape[-modes:]
        self.output_shape: Shape = self._tensor.shape[:-modes]

    def apply(self, x: Array, /) -> Array:
        return einstein_product(self._tensor, x, len(self.input_shape))

    def adjoint(self, y: Array, /) -> Array:
        return einstein_product(self._transpose, y, len(self.output_shape))
