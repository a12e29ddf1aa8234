"""Convolution on a large 3-D torus a plane at a time, through one spectrum that is reused."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, Shape
from tensor_restore.cores import threaded_map
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.operators.kernels import on_torus

_SAMPLES_IN_CACHE = 1 << 17


def each_slab(work: Callable[[slice], object], length: int, samples: int, least: int = 1) -> None:
    """On threads, over runs of range(`length`) that fit the cache, at `samples` for each step."""
    run = max(least, _SAMPLES_IN_CACHE // samples)
    slabs: Iterable[slice] = [slice(top, min(top + run, length)) for top in range(0, length, run)]
    list(threaded_map(work, slabs, -(-length // run)))


class SlabConvolution:
    """`load` planes, `convolve`, and `unload` them; `shape` is (Z, H, W), in float32."""

    def __init__(self, kernel: Array, shape: Shape) -> None:
        self.shape = shape
        self._spectrum = np.zeros((shape[0], shape[1], shape[2] // 2 + 1), np.complex64)
        for index, plane in enumerate(kernel):
            placed = on_torus(plane, shape[1:], np.float32)
            self._spectrum[(index - len(kernel) // 2) % shape[0]] += fft.rfft2(placed)
        transfer = fft.fft(self._spectrum, axis=0, overwrite_x=True)
        # A symmetric PSF's is real, and takes half the room.
        symmetric = np.allclose(kernel, np.flip(kernel), 0, 1e-6 * kernel.max())
        self._transfer = transfer.real.copy() if symmetric else transfer.copy()

    def load(self, planes: slice, values: Array | None) -> None:
        """Rows and columns past those of `values` are 0, and so is everything for None."""
        self._spectrum[planes] = 0 if values is None else fft.rfft2(values, self.shape[1:])

    def unload(self, planes: slice) -> Array:
        return np.asarray(fft.irfft2(self._spectrum[planes], self.shape[1:]))

    def convolve(self, adjoint: bool = False) -> None:
        def through(rows: slice) -> None:
            transfer = self._transfer[:, rows]
            lines = fft.fft(self._spectrum[:, rows], axis=0)
            lines *= transfer.conj() if adjoint else transfer
            self._spectrum[:, rows] = fft.ifft(lines, axis=0, overwrite_x=True)

        each_slab(through, self.shape[1], self.shape[0] * self.shape[2])


class PlaneConvolution:
    """The same, for a 2-D PSF that blurs each plane by itself."""

    def __init__(self, blur: TorusBlur, planes: int) -> None:
        self.shape = (planes, *blur.shape)
        self._blur, self._planes = blur, np.zeros(self.shape, np.float32)

    def load(self, planes: slice, values: Array | None) -> None:
        self._planes[planes] = 0
        if values is not None:
            self._planes[planes, : values.shape[1], : values.shape[2]] = values

    def unload(self, planes: slice) -> Array:
        return self._planes[planes]

    def convolve(self, adjoint: bool = False) -> None:
        self._planes = self._blur.apply(self._planes, adjoint)
