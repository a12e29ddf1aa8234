"""The flat corners that turning a scan leaves around it."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.opencv import grown

_PATCH = 3  # A corner is flat over at least this many pixels each way.
_RIPPLE = 0.02  # Of the contrast: what compression leaves in a flat area.
_LEAST_STEP = 0.1  # Of the contrast, at the page's edge. A night sky is flat too, but has no edge.
_FEWEST_CORNERS = 2
_SLIVER = 3  # Pixels.
# A turned page fills its rectangle. An object on a plain ground does not.
_FILLED_SHARE = 0.985
# The corners of a turned page take between these shares of the picture.
_LEAST_AREA = 0.002
_MOST_AREA = 0.55
# A cut edge soon reaches this share of its level. A blurred one climbs for longer.
_ABRUPT_SHARE = 0.8
# That is read this many pixels inside the edge.
_NEAR = 2
# Its level is read this many pixels inside.
_FAR = 7


def flat_corners(grey: Array, contrast: float) -> Array | None:
    """The pixels outside a turned rectangle with a sharp edge, if they are all one level."""
    ripple, ends = _RIPPLE * contrast, (slice(_PATCH), slice(-_PATCH, None))
    patches = [grey[rows, columns].astype(np.float32) for rows in ends for columns in ends]
    levels = [float(patch.mean()) for patch in patches if np.ptp(patch) <= ripple / 2]
    if len(levels) < _FEWEST_CORNERS:
        return None
    level = sorted(levels)[len(levels) // 2]
    if sum(abs(other - level) <= ripple for other in levels) < _FEWEST_CORNERS:
        return None
    away = abs(grey.astype(np.float32) - level)
    # The median passes over the specks that compression leaves beside an edge.
    content = cv2.medianBlur((away > ripple).astype(np.uint8), 5)
    outlines = cv2.findContours(content, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    if not outlines:
        return None
    hull = cv2.convexHull(np.concatenate(outlines))
    inside = np.zeros(grey.shape, np.uint8)
    cv2.fillConvexPoly(inside, hull, 1)
    outside = inside == 0
    if not _LEAST_AREA < outside.mean() < _MOST_AREA or not _is_turned_page(hull, inside):
        return None
    if np.count_nonzero(content) < np.count_nonzero(inside) / 2:  # Marks on one ground.
        return None
    depth = cv2.distanceTransform(inside, cv2.DIST_L2, 3)
    near, far = (away[(depth > lines) & (depth <= lines + 1)] for lines in (_NEAR - 1, _FAR))
    if not far.size or near.mean() < max(_ABRUPT_SHARE * far.mean(), _LEAST_STEP * contrast):
        return None
    # Each wedge ends in a sliver along the frame, which the median has passed over too.
    slivers = away <= ripple
    slivers[_SLIVER:-_SLIVER, _SLIVER:-_SLIVER] = False
    labels = cv2.connectedComponents((outside | slivers).astype(np.uint8))[1]
    return grown(np.isin(labels, np.unique(labels[outside])), 1)  # Turning mixes edge pixels.


def _is_turned_page(hull: Array, inside: Array) -> bool:
    """Whether the hull is a rectangle, as far as the frame shows it."""
    points = hull[:, 0].astype(np.float64)
    sides = np.roll(points, -1, axis=0) - points
    last = np.array(inside.shape[::-1]) - 1
    on_frame = ((sides == 0) & ((points == 0) | (points == last))).any(axis=1)
    along = sides[np.argmax(np.hypot(*sides.T) * ~on_frame)]
    axes = np.array([along, [-along[1], along[0]]]) / (np.hypot(*along) or 1)
    low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
    corners = np.array([low, [low[0], high[1]], high, [high[0], low[1]]]) @ axes
    page = np.zeros_like(inside)
    cv2.fillConvexPoly(page, np.rint(corners).astype(np.int32), 1)
    return bool(np.count_nonzero(inside) >= _FILLED_SHARE * np.count_nonzero(page))
