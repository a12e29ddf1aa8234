"""A detector's gain and offset, from how the noise grows with the signal."""

from dataclasses import dataclass

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array, spread_indices
from tensor_restore.restoration.spectrum.spectrum import cut_tiles

# The noise is read on about this many samples.
_BUDGET = 1 << 19
# They lie in tiles of this many pixels.
_TILE = 128
# Those are spread over this many planes.
_PLANES = 16
# Most of a specimen is dark, so the bright end gets bins of its own.
_BIN_EDGES = 0, 0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.98, 0.995
_DIFFERENCES = 3  # Along each axis of a plane; a blurred scene has next to none of this order.
_FEWEST_SAMPLES = 30
# Noise is a photon count's if it grows by at least this factor over the bins.
_GROWTH = 1.5
_FLAT_SHIFT = 2  # If it does not grow, the offset lies this many ranges below the data.


@dataclass(frozen=True)
class Detector:
    """The variance is `gain`·(value − `offset`), so read noise shows as a lower offset."""

    gain: float
    offset: float
    counts_photons: bool = True

    def photons(self, values: Array) -> Array:
        counts = np.subtract(values, self.offset, dtype=np.float32)
        counts /= self.gain
        return np.asarray(np.maximum(counts, 0, out=counts))


def _residuals(volume: Array) -> tuple[Array, Array]:
    """Local means, and high differences whose variance is the noise's, from a (Z, H, W) volume."""
    shape = tuple(min(_TILE, size) for size in volume.shape[1:])
    planes = spread_indices(len(volume), _PLANES)
    tiles = np.concatenate(
        [cut_tiles(volume[z, ..., None], shape, _BUDGET // len(planes)) for z in planes]
    )
    tiles = steps = tiles[..., 0].astype(np.float64)
    taps = np.diff(np.eye(_DIFFERENCES + 1), _DIFFERENCES)[:, 0]
    for axis in (1, 2):
        steps = late.ndimage.correlate1d(steps, taps / np.linalg.norm(taps), axis)
    inside = np.s_[:, 2:-2, 2:-2] if min(shape) > 8 else np.s_[:]
    return late.ndimage.uniform_filter(tiles, (1, 4, 4))[inside].ravel(), steps[inside].ravel()


def _variance(steps: Array) -> float:
    """Robust to a few sharp details, and still right for counts of mostly 0 and 1."""
    squares = steps**2
    return float(np.mean(squares[squares <= 16 * squares.mean()]))


def noise_variance(volume: Array) -> float:
    return _variance(_residuals(volume)[1])


def estimate_detector(volume: Array, gain: float | None, offset: float | None) -> Detector:
    """Whichever of `gain` and `offset` is not given comes from the (Z, H, W) `volume`."""
    if gain is not None and offset is not None:
        return Detector(gain, offset)
    means, steps = _residuals(volume)
    order, span = np.argsort(means), float(np.ptp(volume)) or 1.0
    bins = np.split(order, (np.array(_BIN_EDGES[1:]) * len(order)).astype(int))[:-1]
    bins = [one for one in bins if len(one) >= _FEWEST_SAMPLES] or [order]
    levels = np.array([means[one].mean() for one in bins])
    variances = np.array([_variance(steps[one]) for one in bins]) + (1e-5 * span) ** 2
    grows = bool(variances.max() > _GROWTH * variances[0])
    if offset is None and gain is None and grows:
        # Each bin's error is a share of its variance. Detail can only add to a bright bin's.
        gain = float(
            np.quantile(
                (variances[1:] - variances[0]) / np.maximum(levels[1:] - levels[0], 1e-30), 0.4
            )
        )
        gain = gain if gain > 0 else float(np.ptp(variances) / np.ptp(levels))
    if offset is None:
        shift = variances[0] / gain if gain else _FLAT_SHIFT * span
        offset = float(levels[0] - shift)
    if gain is None:
        above = np.maximum(levels - offset, 1e-6 * span)
        gain = float(np.median(variances / above))
    return Detector(gain, offset, grows)
