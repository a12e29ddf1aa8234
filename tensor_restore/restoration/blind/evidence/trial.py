"""A quick restoration of part of a picture, to see what the spectrum cannot: whether it helps."""

from dataclasses import dataclass, replace
from typing import Self

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import to_stored
from tensor_restore.operators.kernels import spread
from tensor_restore.restoration.blind.evidence.pyramid import Pyramid, Window
from tensor_restore.restoration.opencv import local_peak, resized
from tensor_restore.restoration.solve.tile import Effort, TileSolver
from tensor_restore.restoration.spectrum.measured_spectrum import PSF_ERROR

_EFFORT = Effort(0, 6, 10, 0)
# The noise is read from a second difference each way, in the quietest fifth of 8×8 blocks.
_CURVATURE, _QUIET_SHARE, _NOISE_MARGIN = np.array([1, -2, 1], np.float32) / 6**0.5, 0.2, 1.6
_WIDEST_RIM = 16
_STANDS_OUT = 0.2  # Of white: far more than noise, or than a solve takes from a fine detail.
_STRAY_LIGHT = 0.02  # The share of a PSF that does not count for its reach.


@dataclass(frozen=True)
class Trial:
    """Brightness in stored values, with white at 1, in the `window` that is inside the solve's rim.

    `misfit` is what is `seen`, less the `result` blurred again. `lit` counts the pixels that stand
    out from the dark, and `erased` those of them that nothing in the result could have lit.
    """

    window: Window
    seen: Array
    result: Array
    misfit: Array
    lit: int = 0
    erased: int = 0

    @classmethod
    def of(cls, pyramid: Pyramid, kernel: Array, linear: bool, level: int, window: Window) -> Self:
        """`kernel` and `window` are in the pixels of `level`."""
        plane, mask = pyramid.plane(linear, level)[window], pyramid.unobserved(level)
        seen = to_stored(plane) if linear else plane
        result, misfit = seen, np.zeros_like(seen)
        if kernel.size > 1:
            capture = replace(pyramid.capture, srgb=linear)
            holes = mask[window] if mask is not None and mask[window].any() else None
            effort = _EFFORT if pyramid.may_have_lamps else replace(_EFFORT, lamp_steps=0)
            solver = TileSolver(kernel, capture, noise_of(seen), effort)
            result = solver.solve(plane[None], pyramid.clipped(level)[window][None], holes)[0]
            result = result.clip(min(plane.min(), 0), max(plane.max(), 1))
            again = cv2.filter2D(result, -1, kernel[::-1, ::-1].astype(np.float32))
            result, again = (to_stored(one) if linear else one for one in (result, again))
            misfit = seen - again
            if holes is not None:
                result, misfit = np.where(holes, seen, result), misfit * ~holes
        rim = min(_WIDEST_RIM, min(seen.shape) // 8)
        inside = np.s_[rim:-rim, rim:-rim]
        rows, columns = (slice(one.start + rim, one.stop - rim) for one in window)
        lights = _lit_and_erased(seen, result, kernel) if pyramid.may_have_lamps else ()
        counts = (int(np.count_nonzero(mask[inside])) for mask in lights)
        return cls((rows, columns), seen[inside], result[inside], misfit[inside], *counts)


def _lit_and_erased(seen: Array, result: Array, kernel: Array) -> tuple[Array, Array]:
    """A blur is a mean: in any light, nothing seen outshines all of the scene within its reach."""
    reach = (max(spread(kernel, _STRAY_LIGHT)) | 1) + 2
    lit = seen + local_peak(-seen, reach) > _STANDS_OUT
    return lit, lit & (seen - local_peak(result, reach) > _STANDS_OUT)


def noise_of(seen: Array) -> float:
    fine = cv2.sepFilter2D(seen, -1, _CURVATURE, _CURVATURE)
    blocks = resized(fine * fine, *(size // 8 for size in seen.shape))
    quiet = float(np.quantile(blocks, _QUIET_SHARE)) ** 0.5
    return max(_NOISE_MARGIN * quiet, PSF_ERROR * float(np.ptp(seen)), 1e-6)
