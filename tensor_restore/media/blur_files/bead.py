"""A 3-D PSF that was measured from a bead: on a background, noisy, and anywhere in its stack."""

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import normalised

_SMALLEST_STACK = 13  # Pixels across. A smaller one was made by hand, and is taken as it is.
_FAINT = 0.5  # Of the peak. A brighter rim is part of the PSF.
_NOTABLE_SHARE = 0.05  # Of the total.
_SIGNIFICANT = 3.0  # Times the noise of the smoothed stack.
_SMOOTHING = 1.0  # σ in voxels, which leaves this share of white noise.
_NOISE_LEFT = 0.15


def _smoothed(kernel: Array) -> Array:
    return np.asarray(late.ndimage.gaussian_filter(kernel, _SMOOTHING, mode="nearest"))


def bead_without_background(kernel: Array) -> Array | None:
    """None if it has no background to speak of."""
    if min(kernel.shape[1:]) < _SMALLEST_STACK:
        return None
    # Out of focus, the bead's own light reaches the sides. In focus it does not.
    focus = int(kernel.max(axis=(1, 2)).argmax())
    planes = kernel[max(focus - 1, 0) : focus + 2]
    rim = np.concatenate([planes[:, [0, -1]].ravel(), planes[:, :, [0, -1]].ravel()])
    floor, noise = float(np.median(rim)), float(np.median(abs(np.diff(rim)))) / 0.954
    if floor > _FAINT * kernel.max() or (abs(floor) + noise) * kernel.size < _NOTABLE_SHARE:
        return None
    bead = kernel - floor
    lit = _smoothed(bead) > _SIGNIFICANT * _NOISE_LEFT * noise
    # Only what hangs together with the bead itself: the rest is noise, or another bead.
    labels = late.ndimage.label(lit)[0]
    own = labels == labels.ravel()[np.argmax(np.where(lit, bead, -np.inf))]
    return normalised(np.where(own & lit, bead.clip(0), 0)) if lit.any() else None


def bead_centre(kernel: Array) -> tuple[int, ...] | None:
    """Its brightest voxel, if the middle of the stack is clearly dimmer."""
    if min(kernel.shape[1:]) < _SMALLEST_STACK:
        return None
    smooth = _smoothed(kernel)
    middle = smooth[tuple(size // 2 for size in kernel.shape)]
    peak = tuple(map(int, np.unravel_index(smooth.argmax(), kernel.shape)))
    return peak if middle < (1 - _NOTABLE_SHARE) * smooth[peak] else None
