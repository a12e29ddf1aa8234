"""Measures one component of a clip, once, from tiles spread over its sample frames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import spread, variance
from tensor_restore.restoration.model.colour import to_planes
from tensor_restore.restoration.spectrum.spectrum import (
    SAMPLE_BUDGET,
    cut_tiles,
    group_bands,
    power_spectrum,
    tile_shape,
)
from tensor_restore.restoration.spectrum.weight import Powers, choose_weight, separate_powers
from tensor_restore.restoration.values.sequence import FrameSequence
from tensor_restore.settings.solver import Settings

_SMALLEST_FRAME = 64  # Pixels. A smaller one has no spectrum to speak of.
# A fifth of the blocks of white noise fall below 0.7 of its variance.
_QUIET_SHARE = 0.2
_QUIET_RATIO = 0.7
# μ over the blur's variance seldom exceeds these, for brightness and for colour.
_USUAL_WEIGHT = 0.1
_USUAL_COLOUR_WEIGHT = 1.0
# A blur with less variance than this, in square pixels, is slight.
_SLIGHT_VARIANCE = 0.5
# A slight blur leaves detail in all but these DCT terms, so its noise is read there.
_FINEST_ORDERS = range(10, 15)
# Otherwise it is read in these, since compression empties the finest.
_MIDDLE_ORDERS = range(2, 6)
# A weight this many times that of the quiet blocks is replaced.
_DOUBTFUL_EXCESS = 1.5
# From this many times on, it gets a note.
_NOTED_EXCESS = 3
# A real PSF is never exact, and its error acts as this much noise for each unit of contrast.
PSF_ERROR = 0.005
# One that is said to be exact has still been rounded.
_ROUNDED_PSF_ERROR = 0.001
# Of the noise that the spectrum shows, since that takes compression's losses for noise too.
NOISE_SHARE = 0.7


def tiles_of(
    frames: Sequence[Array], blur_extent: int, budget: int = SAMPLE_BUDGET
) -> tuple[Array, float]:
    """Planes of tiles (C, count, h, w) in units of the largest value, and that value."""
    shape = tile_shape(frames[0].shape, blur_extent)
    budget = budget // len(frames) // max(1, frames[0].shape[2] // 3)
    tiles = np.concatenate([cut_tiles(frame, shape, budget) for frame in frames])
    unit = max(float(tiles.max()), -float(tiles.min())) or 1.0
    precision = np.float32 if tiles.dtype.itemsize <= 2 else np.float64
    planes = to_planes(tiles.reshape(-1, *tiles.shape[2:]), precision)
    planes /= unit
    return planes.reshape(len(planes), *tiles.shape[:3]), unit


def _quiet_variance(tiles: Array, orders: range, rounding: float) -> float:
    """The noise, from DCT terms of the given `orders` in quiet, but not flat, 8×8 blocks."""
    count, height, width = len(tiles), tiles.shape[1] // 8, tiles.shape[2] // 8
    blocks = tiles[:, : 8 * height, : 8 * width].reshape(count, height, 8, width, 8).swapaxes(2, 3)
    order = np.add.outer(range(8), range(8))
    detail = fft.dctn(blocks, axes=(3, 4), norm="ortho")[..., np.isin(order, orders)]
    energies = np.mean(detail**2, axis=-1)
    energies = energies[energies > rounding / 4]
    if not energies.size:
        return rounding
    return max(float(np.quantile(energies, _QUIET_SHARE)) / _QUIET_RATIO, rounding)


class MeasuredSpectrum:
    """Powers are in units of `unit`², and are listed for each opponent channel, or once for all."""

    def __init__(self, sequence: FrameSequence, component: int, kernel: Array) -> None:
        self._frames, self._component = [frame[component] for frame in sequence.sample], component
        planes, self.unit = tiles_of(self._frames, max(spread(kernel)))
        self.contrast = float(np.ptp(planes[0] if len(planes) == 3 else planes))
        self.channels = 3 if len(planes) == 3 else 1
        self.too_sharp = False
        self._blur_variance = variance(kernel)
        dtype, shape = self._frames[0].dtype, planes.shape[2:]
        step = float(np.finfo(dtype).eps) if dtype.kind == "f" else 1 / self.unit
        self._rounding = max(step, 1e-9) ** 2 / 12
        self._tiles, self._bands = planes.reshape(self.channels, -1, *shape), []
        if shape[0] * shape[1] >= _SMALLEST_FRAME:
            spectra = [power_spectrum(tiles) + 1e-3 * self._rounding for tiles in self._tiles]
            self._bands = group_bands(spectra, shape, kernel)

    def _mean_square(self) -> float:
        rows = (frame[:: 1 + frame.size // SAMPLE_BUDGET] for frame in self._frames)
        squares = (np.divide(part, self.unit, dtype=np.float64) ** 2 for part in rows)
        return float(np.mean([part.mean() for part in squares]))

    def powers(self, noise_level: float | None, found: bool = False) -> list[Powers]:
        """Scene and noise in each channel; none for a tiny frame.

        A stated noise level vouches for the model too: white noise, and a PSF that is exact
        unless it was `found`.
        """
        if noise_level is None:
            return [self._fitted(channel) for channel in range(len(self._bands))]
        known = max(self._mean_square() * noise_level**2 / (1 + noise_level**2), self._rounding)
        return [separate_powers(bands, self._rounding, not found, known) for bands in self._bands]

    def _fitted(self, channel: int) -> Powers:
        """Detail that the PSF should have removed looks like noise, except in quiet blocks."""
        bands, colour = self._bands[channel], bool(channel or self._component)
        fitted = separate_powers(bands, self._rounding)
        usual = (_USUAL_COLOUR_WEIGHT if colour else _USUAL_WEIGHT) * self._blur_variance
        mu = choose_weight(fitted, Settings())[0]
        if mu <= usual:
            return fitted
        slight = self._blur_variance < _SLIGHT_VARIANCE
        orders = _FINEST_ORDERS if slight else _MIDDLE_ORDERS
        quiet = _quiet_variance(self._tiles[channel], orders, self._rounding)
        checked = replace(separate_powers(bands, self._rounding, True, quiet), least_mu=usual)
        excess = mu / choose_weight(checked, Settings())[0]
        self.too_sharp |= not colour and excess > _NOTED_EXCESS and not slight
        return checked if excess > _DOUBTFUL_EXCESS else fitted

    def effective_noise(self, noise_level: float | None, exact: bool) -> float:
        """What an edge-preserving solve must allow for, in the file's units."""
        contrast = float(self.unit * self.contrast / self.channels**0.5)
        error = _ROUNDED_PSF_ERROR if exact else PSF_ERROR
        return max(NOISE_SHARE * self._brightness_noise(noise_level), error * contrast)

    def _brightness_noise(self, noise_level: float | None) -> float:
        """The noise of one channel, in the file's units, at the scales that deblurring lifts."""
        if noise_level is not None:
            return float(
                self.unit * noise_level * (self._mean_square() / (1 + noise_level**2)) ** 0.5
            )
        if not self._bands:
            return float(self.unit * self._rounding**0.5)
        fitted = self._fitted(0)
        return float(
            self.unit * replace(fitted, mismatch=0 * fitted.mismatch).error_variance ** 0.5
        )

    def noise_level(self, powers: list[Powers] | None = None) -> float:
        """ν = ‖E‖/‖C − E‖. Without `powers`, the PSF is taken to be exact."""
        powers = powers or [separate_powers(b, self._rounding, exact=True) for b in self._bands]
        noise = float(np.mean([one.noise_variance for one in powers] or [self._rounding]))
        return float(min((noise / max(self._mean_square() - noise, noise)) ** 0.5, 0.5))
