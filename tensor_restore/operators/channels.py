"""Blur that differs from channel to channel, and blur across the channels."""

from collections.abc import Sequence

import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.operators.blur import BlurOperator
from tensor_restore.settings.choices import Boundary


class ChannelBlur:
    """C[…, i] = Σⱼ M[i, j]·(Aⱼ ∗ X[…, j]): each channel's own PSF, and then the matrix `mix`.

    The PSFs are 3-D, and `shape` is (Z, H, W).
    """

    def __init__(
        self, kernels: Sequence[Array], shape: Shape, boundary: Boundary, mix: Array | None
    ) -> None:
        self._blurs = [BlurOperator(kernel, shape, boundary) for kernel in kernels]
        self._mix = np.eye(len(kernels)) if mix is None else mix
        # With the open boundary, X is as large as the widest PSF needs.
        scene = np.max([blur.input_shape for blur in self._blurs], axis=0).tolist()
        self._windows = [centred(scene, blur.input_shape) for blur in self._blurs]
        self.input_shape: Shape = (*scene, len(kernels))
        self.output_shape: Shape = (*shape, len(kernels))

    def _mixed(self, matrix: Array, x: Array) -> Array:
        axis = len(self.output_shape) - 1
        return np.moveaxis(np.tensordot(matrix, x, (1, axis)), 0, axis)

    def apply(self, x: Array, /) -> Array:
        parts = enumerate(zip(self._blurs, self._windows, strict=True))
        blurred = [blur.apply(x[window][:, :, :, channel]) for channel, (blur, window) in parts]
        return np.ascontiguousarray(
            self._mixed(self._mix, np.stack(blurred, len(self.output_shape) - 1))
        )

    def adjoint(self, y: Array, /) -> Array:
        unmixed = np.moveaxis(self._mixed(self._mix.T, y), len(self.output_shape) - 1, 0)
        x = np.zeros(self.input_shape + y.shape[len(self.output_shape) :])
        for channel, (blur, window) in enumerate(zip(self._blurs, self._windows, strict=True)):
            x[window][:, :, :, channel] = blur.adjoint(unmixed[channel])
        return x


def centred(outer: Sequence[int], inner: Sequence[int]) -> tuple[slice, ...]:
    return tuple(
        slice((big - n) // 2, (big - n) // 2 + n) for big, n in zip(outer, inner, strict=True)
    )
