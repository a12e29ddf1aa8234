"""The gradient penalty ‖∇X‖², as an operator and as a spectrum."""

import numpy as np

from tensor_restore.arrays import Array, Shape


class GradientOperator:
    """Forward differences along each axis of `shape`, stacked in a new first mode.

    The difference past the last sample wraps if `periodic`, and is 0 otherwise.
    """

    def __init__(self, shape: Shape, periodic: bool = False) -> None:
        self._periodic = periodic
        self.input_shape: Shape = tuple(shape)
        self.output_shape: Shape = (len(shape), *shape)

    def _without_wrap(self, steps: Array) -> Array:
        for axis in () if self._periodic else range(len(steps)):
            np.moveaxis(steps[axis], axis, 0)[-1] = 0
        return steps

    def apply(self, x: Array, /) -> Array:
        axes = range(len(self.input_shape))
        return self._without_wrap(np.stack([np.roll(x, -1, axis) - x for axis in axes]))

    def adjoint(self, y: Array, /) -> Array:
        steps = enumerate(self._without_wrap(y.copy()))
        return np.asarray(sum(np.roll(step, 1, axis) - step for axis, step in steps))


def roughness(down: Array, across: Array, single: bool = False) -> Array:
    """Eigenvalues of ∇ᵀ∇, 4sin²(πu) + 4sin²(πv), on a grid of frequencies in cycles a pixel."""
    dtype = np.float32 if single else np.float64
    first, second = ((4 * np.sin(np.pi * f) ** 2).astype(dtype) for f in (down, across))
    return np.asarray(np.add.outer(first, second))


def torus_roughness(shape: Shape) -> Array:
    """The same for the `rfftn` of an array of any order."""
    frequencies = [*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1])]
    return np.asarray(sum(4 * np.sin(np.pi * f) ** 2 for f in np.ix_(*frequencies)))
