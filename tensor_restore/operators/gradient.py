"""The gradient penalty ‖∇X‖², as an operator and as a spectrum."""

import numpy as np

from tensor_restore.arrays import Array, Shape


class GradientOperator:
    """Forward differences down and across, stacked in a new first mode.

    The difference past the last sample wraps if `periodic`, and is 0 otherwise.
    """

    def __init__(self, shape: Shape, periodic: bool = False) -> None:
        self._periodic = periodic
        self.input_shape: Shape = tuple(shape)
        self.output_shape: Shape = (2, *shape)

    def apply(self, x: Array, /) -> Array:
        steps = np.stack([np.roll(x, -1, axis) - x for axis in (0, 1)])
        if not self._periodic:
            steps[0, -1] = steps[1, :, -1] = 0
        return steps

    def adjoint(self, y: Array, /) -> Array:
        if not self._periodic:
            y = y.copy()
            y[0, -1] = y[1, :, -1] = 0
        return np.asarray(np.roll(y[0], 1, 0) - y[0] + np.roll(y[1], 1, 1) - y[1])


def roughness(down: Array, across: Array, single: bool = False) -> Array:
    """Eigenvalues of ∇ᵀ∇, 4sin²(πu) + 4sin²(πv), on a grid of frequencies in cycles a pixel."""
    dtype = np.float32 if single else np.float64
    first, second = ((4 * np.sin(np.pi * f) ** 2).astype(dtype) for f in (down, across))
    return np.asarray(np.add.outer(first, second))
