"""What the search for a shake and its polish both do with a path."""

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import trimmed
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.learned.restorer import estimate

PROMISING = 0.5  # dB. A path with less gain says nothing of the blur's size.
WITHIN_REACH = 1.0  # dB. A path that lies this far behind another may yet be the better one.
SPARE_PIXELS = 6  # The room that a path keeps to grow into.
# The restorer is shown a part of this many pixels.
_RESTORED_SIDE = 256
# Of its PSF, values below this share of the peak are dropped.
_RESTORED_FLOOR = 0.05
_DB_A_NAT = 10  # What the spectrum's likelihood is worth beside a trial's gain.
_SPLINE_RIPPLE = 0.002  # Of the peak: what a shift by part of a pixel leaves around a path.


def merit(picture: Evidence, extent: int, kernel: Array) -> float:
    """Of one form of a path, in dB.

    The referee barely misses a faint tail, and the spectrum would let it grow into a haze. The
    predicted gain cannot stand in for this: it takes a long, faint tail for a fault.
    """
    gain, linear = picture.quick_gain(kernel)
    return gain + _DB_A_NAT * picture.likelihood(kernel, linear, extent)


def restorers_path(picture: Evidence, level: int) -> Array:
    """In the pixels of `level`. Neither lamps nor patterns lead the restorer far astray."""
    view = picture.pyramid.stored(level)[picture.pyramid.best_windows(level, _RESTORED_SIDE)[0]]
    psf = estimate(np.dstack([view.clip(0, 1)] * 3)).psf
    psf = np.where(psf > _RESTORED_FLOOR * psf.max(), psf, 0)
    return trimmed(psf / psf.sum())


def square(kernel: Array, room: int = 0) -> Array:
    """In a square window, which is `room` pixels wider than it needs."""
    rims = [((max(kernel.shape) - size) // 2 + room // 2,) * 2 for size in kernel.shape]
    return np.pad(kernel, rims).astype(np.float32)


def centred(kernel: Array) -> Sampled:
    """About its centre of mass, so that the restored picture lies where the blurred one did."""
    kernel = np.pad(kernel, 2).astype(np.float64)
    centre = np.average(np.indices(kernel.shape).reshape(2, -1), 1, kernel.ravel())
    nearest = np.rint(centre)
    kernel = late.ndimage.shift(kernel, nearest - centre)
    kernel[kernel < _SPLINE_RIPPLE * kernel.max()] = 0
    return Sampled(trimmed(kernel / kernel.sum(), tuple(nearest.astype(int).tolist())))
