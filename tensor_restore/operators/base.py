"""What a solver needs of an operator, and the two simplest operators."""

from typing import Protocol, runtime_checkable

import numpy as np

from tensor_restore.arrays import Array, Shape, along_leading
from tensor_restore.errors import InputError


@runtime_checkable
class Operator(Protocol):
    """A linear map X ↦ A ∗_N X on the leading N modes of X; later modes ride along."""

    @property
    def input_shape(self) -> Shape:
        """The leading modes of X."""

    @property
    def output_shape(self) -> Shape:
        """The leading modes of A ∗_N X."""

    def apply(self, x: Array, /) -> Array:
        """A ∗_N X."""

    def adjoint(self, y: Array, /) -> Array:
        """Aᵀ ∗ Y."""


def require_leading(tensor: Array, shape: Shape) -> None:
    if tensor.shape[: len(shape)] != shape:
        raise InputError(f"expected a tensor whose shape starts with {shape}, got {tensor.shape}")


class DiagonalOperator:
    """X ↦ d ⊙ X. A complex `d` is a real operator on (Re, Im) pairs."""

    def __init__(self, values: Array) -> None:
        self._values = values
        self._conjugate = values.conj() if np.iscomplexobj(values) else values
        self.input_shape: Shape = values.shape
        self.output_shape: Shape = values.shape

    def apply(self, x: Array, /) -> Array:
        return np.asarray(along_leading(self._values, x.ndim) * x)

    def adjoint(self, y: Array, /) -> Array:
        return np.asarray(along_leading(self._conjugate, y.ndim) * y)


class StackedOperator:
    """X ↦ [A∗X; s·L∗X], each part flattened into the first mode."""

    def __init__(self, top: Operator, bottom: Operator, scale: float) -> None:
        self._top, self._bottom, self._scale = top, bottom, scale
        self._split = int(np.prod(top.output_shape))
        self.input_shape: Shape = top.input_shape
        self.output_shape: Shape = (self._split + int(np.prod(bottom.output_shape)),)

    def apply(self, x: Array, /) -> Array:
        flat = (-1, *x.shape[len(self.input_shape) :])
        parts = self._top.apply(x), self._scale * self._bottom.apply(x)
        return np.concatenate([part.reshape(flat) for part in parts])

    def adjoint(self, y: Array, /) -> Array:
        top = y[: self._split].reshape(self._top.output_shape + y.shape[1:])
        bottom = y[self._split :].reshape(self._bottom.output_shape + y.shape[1:])
        return np.asarray(self._top.adjoint(top) + self._scale * self._bottom.adjoint(bottom))

    def right_hand_side(self, c: Array) -> Array:
        """[C; 0]."""
        stacked = np.zeros(self.output_shape + c.shape[len(self._top.output_shape) :], c.dtype)
        stacked[: self._split] = c.reshape(stacked[: self._split].shape)
        return stacked
