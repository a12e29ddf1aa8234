"""A blur that varies over the frame, as an operator with an exact adjoint."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from tensor_restore.arrays import Array, Shape, along_leading, real_array
from tensor_restore.errors import InputError
from tensor_restore.operators.base import require_leading
from tensor_restore.operators.blur import BlurOperator, extension, mode_products
from tensor_restore.operators.kernels import normalised, stacked, trimmed
from tensor_restore.settings.checks import require_choice
from tensor_restore.settings.choices import BOUNDARIES, Boundary


def node_shares(places: Array, nodes: int) -> Array:
    """(nodes, places): linear interpolation at places from 0 to 1, between evenly spaced nodes."""
    return np.asarray(np.maximum(1 - abs(places * (nodes - 1) - np.arange(nodes)[:, None]), 0))


def checked_field(psfs: ArrayLike) -> list[list[Array]]:
    grid = real_array(psfs, "the field")
    if grid.ndim != 4:
        raise InputError(f"a field must have the shape (rows, columns, h, w), not {grid.shape}")
    return [[trimmed(normalised(psf)) for psf in row] for row in grid]


class FieldOperator:
    """C = Σₙ wₙ ⊙ (pₙ∗X), for `psfs` of shape (rows, columns, h, w).

    The nodes n are evenly spaced from the first pixel to the last, and the weights wₙ are bilinear.
    `shape` and `boundary` are as for `BlurOperator`.

    >>> FieldOperator(np.ones((2, 2, 3, 5)), (10, 10), "open").input_shape
    (12, 14)
    """

    def __init__(self, psfs: ArrayLike, shape: Shape, boundary: Boundary = "reflect") -> None:
        require_choice("boundary", boundary, BOUNDARIES)
        if len(shape) != 2 or min(shape) < 1:
            raise InputError(f"shape must be the frame's (height, width), not {shape}")
        grid = checked_field(psfs)
        reach = np.array(stacked([psf for row in grid for psf in row]).shape[1:]) // 2
        self._extend = [extension(n, r, boundary) for n, r in zip(shape, reach, strict=True)]
        self.output_shape: Shape = tuple(shape)
        self.input_shape: Shape = tuple(matrix.shape[1] for matrix in self._extend)
        self._nodes = list(self._each_node(grid, reach))

    def _each_node(
        self, grid: list[list[Array]], reach: Array
    ) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...], Array, BlurOperator]]:
        """Its window in C and in the extended X, its weights, and its blur."""
        counts = len(grid), len(grid[0])
        shares = [
            node_shares(np.linspace(0, 1, size), count)
            for size, count in zip(self.output_shape, counts, strict=True)
        ]
        for row, column in np.ndindex(counts):
            ramps, psf = (shares[0][row], shares[1][column]), grid[row][column]
            if all(ramp.any() for ramp in ramps):
                ends = np.add([np.flatnonzero(ramp)[[0, -1]] for ramp in ramps], [0, 1])
                wider = ends + reach[:, None] + np.outer(np.array(psf.shape) // 2, [-1, 1])
                window, source = (tuple(slice(*one) for one in e.tolist()) for e in (ends, wider))
                weights = np.outer(ramps[0][window[0]], ramps[1][window[1]])
                yield window, source, weights, BlurOperator(psf, weights.shape, "open")

    def apply(self, x: Array, /) -> Array:
        require_leading(x, self.input_shape)
        extended, y = mode_products(self._extend, x), np.zeros(self.output_shape + x.shape[2:])
        for window, source, weights, blur in self._nodes:
            y[window] += along_leading(weights, x.ndim) * blur.apply(extended[source])
        return y

    def adjoint(self, y: Array, /) -> Array:
        require_leading(y, self.output_shape)
        extended = np.zeros((*(matrix.shape[0] for matrix in self._extend), *y.shape[2:]))
        for window, source, weights, blur in self._nodes:
            extended[source] += blur.adjoint(along_leading(weights, y.ndim) * y[window])
        return mode_products([matrix.T for matrix in self._extend], extended)
