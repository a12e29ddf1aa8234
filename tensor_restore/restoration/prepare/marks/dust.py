"""Dust and hairs on a scanned slide: many thin, dark marks, far sharper than the picture."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.opencv import box_mean, grown, local_range

# At a mark's edge, a pixel stands this many levels from the mean of its neighbours, ...
_LEAST_BEND = 9
# ... and this share of the range around it. A blurred edge bends more gently.
_ABRUPT = 0.11
# At a tenth of those pixels the share is this high. Print that is slightly soft stays below.
_CRISP = 0.28
# Dust covers less than this share of a picture.
_MOST_COVERED = 0.03
# With fewer marks, they may be a small subject that is in focus.
_FEWEST_MARKS = 8
# No mark is thicker than this many pixels.
_THICKEST = 9
# This share of the sharp pixels may lie outside any dark mark.
_MOST_STRAY = 0.1
# The marks span at least this share of the picture each way.
_LEAST_SPAN = 0.5
# Beside them there is a picture: this share of the pixels has this many levels of contrast.
_LEAST_PICTURE = 0.15
_PICTURE_STEP = 16


def dust_on(grey: Array) -> Array | None:
    """The pixels of any dust in a uint8 picture that spans its range."""
    bend = cv2.absdiff(grey, cv2.blur(grey, (3, 3)))
    sharp = bend > _LEAST_BEND
    if not _FEWEST_MARKS < len(bent := np.flatnonzero(sharp)) < _MOST_COVERED * grey.size:
        return None
    steps = local_range(grey, 5)
    shares = bend.flat[bent] / steps.flat[bent]
    abrupt = shares > _ABRUPT
    if not abrupt.any() or np.quantile(shares[abrupt], 0.9) < _CRISP:
        return None
    sharp.flat[bent[~abrupt]] = False
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (_THICKEST, _THICKEST))
    depth = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, disc)
    marks = grown(sharp, _THICKEST // 3) & (depth > np.maximum(0.3 * steps, 2 * _LEAST_BEND))
    if np.count_nonzero(marks & (box_mean(marks.astype(np.float32), 3) > 0.3)) < marks.sum() / 2:
        return None  # Single pixels are a sensor's dead ones.
    mask = grown(marks, 2)
    count, _, _, middles = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    if (
        count <= _FEWEST_MARKS
        or mask.mean() > 2 * _MOST_COVERED
        or 1 - mask[sharp].mean() > _MOST_STRAY
    ):
        return None
    scattered = (np.ptp(middles[1:], axis=0) > _LEAST_SPAN * np.array(grey.shape[::-1])).all()
    pictured = np.mean((steps > _PICTURE_STEP) & ~grown(mask, 2)) > _LEAST_PICTURE
    return mask if scattered and pictured else None
