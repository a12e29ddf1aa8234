"""Measures one block of a clip, once, from tiles spread over its sample frames."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.clip import Clip
from tensor_restore.restoration.colour import to_planes
from tensor_restore.restoration.margin import spread
from tensor_restore.restoration.spectrum import (
    SAMPLE_BUDGET,
    cut_tiles,
    group_bands,
    power_spectrum,
    tile_shape,
)
from tensor_restore.restoration.weight import Powers, separate_powers

_SMALLEST_FRAME = 64  # Pixels. A smaller one has no spectrum to speak of.


def sample_tiles(clip: Clip, block: int, blur_extent: int) -> tuple[Array, float]:
    """Planes of tiles (C, count, h, w) in units of the largest value, and that value."""
    frames = [blocks[block] for blocks in clip.sample]
    shape = tile_shape(frames[0].shape, blur_extent)
    budget = SAMPLE_BUDGET // len(frames) // max(1, frames[0].shape[2] // 3)
    tiles = np.concatenate([cut_tiles(frame, shape, budget) for frame in frames])
    unit = max(float(tiles.max()), -float(tiles.min())) or 1.0
    precision = np.float32 if tiles.dtype.itemsize <= 2 else np.float64
    planes = to_planes(tiles.reshape(-1, *tiles.shape[2:]), precision)
    planes /= unit
    return planes.reshape(len(planes), *tiles.shape[:3]), unit


class Survey:
    """Powers are in units of `unit`², and are listed for each opponent channel, or once for all."""

    def __init__(self, clip: Clip, block: int, kernel: Array) -> None:
        planes, self.unit = sample_tiles(clip, block, max(spread(kernel)))
        self.contrast = float(np.ptp(planes[0] if len(planes) == 3 else planes))
        self._mean_square = float(np.mean(np.square(planes), dtype=np.float64))
        dtype, shape = clip.sample[0][block].dtype, planes.shape[2:]
        step = float(np.finfo(dtype).eps) if dtype.kind == "f" else 1 / self.unit
        self._rounding = max(step, 1e-9) ** 2 / 12
        self.channels = 3 if len(planes) == 3 else 1
        self._bands = []
        if shape[0] * shape[1] >= _SMALLEST_FRAME:
            spectra = [power_spectrum(tiles) for tiles in planes.reshape(self.channels, -1, *shape)]
            self._bands = group_bands(
                [power + 1e-3 * self._rounding for power in spectra], shape, kernel
            )

    def powers(self, noise_level: float | None) -> list[Powers]:
        """Scene and noise in each channel; none for a tiny frame.

        A stated noise level vouches for the model too: white noise, and an exact PSF.
        """
        known = None
        if noise_level is not None:
            known = max(self._mean_square * noise_level**2 / (1 + noise_level**2), self._rounding)
        return [separate_powers(bands, self._rounding, known=known) for bands in self._bands]

    def noise_level(self, powers: list[Powers] | None = None) -> float:
        """ν = ‖E‖/‖C − E‖. Without `powers`, the PSF is taken to be exact."""
        powers = powers or [separate_powers(b, self._rounding, exact=True) for b in self._bands]
        variance = float(np.mean([one.noise_variance for one in powers] or [self._rounding]))
        return float(min((variance / max(self._mean_square - variance, variance)) ** 0.5, 0.5))
