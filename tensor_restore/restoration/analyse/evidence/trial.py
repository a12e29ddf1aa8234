"""A quick restoration of part of a picture, to see what the spectrum cannot: whether it helps."""

from dataclasses import replace

import cv2
import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.operators.curve import to_stored
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid, Window
from tensor_restore.restoration.opencv import resized
from tensor_restore.restoration.referee.judge import Attempt
from tensor_restore.restoration.solve.edges.tile import Effort, TileSolver
from tensor_restore.restoration.spectrum.measured_spectrum import PSF_ERROR

_EFFORT = Effort(0, 6, 10, 0)
# The noise is read from this second difference, taken each way.
_CURVATURE = np.array([1, -2, 1], np.float32) / 6**0.5
# It is read in this share of the 8×8 blocks, the quietest.
_QUIET_SHARE = 0.2
# Those show too little of it, so their reading is multiplied by this.
_NOISE_MARGIN = 1.6
_WIDEST_RIM = 16


def trial(pyramid: Pyramid, kernel: Array, linear: bool, level: int, window: Window) -> Attempt:
    """`kernel` and `window` are in the pixels of `level`. The solve's own rim is cut off."""
    plane, mask = pyramid.plane(linear, level)[window], pyramid.unobserved(level)
    seen = to_stored(plane) if linear else plane
    holes = mask[window] if mask is not None and mask[window].any() else None
    effort = _EFFORT if pyramid.may_have_lamps else replace(_EFFORT, lamp_steps=0)
    # A large sign may fill much of this window, and is no white page for that.
    lamps = pyramid.may_have_lamps and not pyramid.has_white_ground
    capture = replace(pyramid.capture, in_light=linear, lamps=lamps)
    solver = TileSolver(kernel, capture, noise_of(seen), effort)
    result = solver.solve(plane[None], pyramid.clipped(level)[window][None], holes)[0]
    result = result.clip(min(plane.min(), 0), max(plane.max(), 1))
    again = cv2.filter2D(result, -1, kernel[::-1, ::-1].astype(np.float32))
    result, again = (to_stored(one) if linear else one for one in (result, again))
    misfit = seen - again
    if holes is not None:
        result, misfit = np.where(holes, seen, result), misfit * ~holes
    inside = (slice(rim_of(seen.shape), -rim_of(seen.shape)),) * 2
    return Attempt(seen[inside], result[inside], misfit[inside])


def rim_of(shape: Shape) -> int:
    return min(_WIDEST_RIM, min(shape) // 8)


def noise_of(seen: Array) -> float:
    fine = cv2.sepFilter2D(seen, -1, _CURVATURE, _CURVATURE)
    blocks = resized(fine * fine, *(size // 8 for size in seen.shape))
    quiet = float(np.quantile(blocks, _QUIET_SHARE)) ** 0.5
    return max(_NOISE_MARGIN * quiet, PSF_ERROR * float(np.ptp(seen)), 1e-6)
