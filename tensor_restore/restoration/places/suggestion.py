"""The box to suggest for `--region`, where only a part of a picture is blurred."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.blind.evidence.critic import cell_errors
from tensor_restore.restoration.blind.evidence.networks import CELL
from tensor_restore.restoration.blind.evidence.picture import Evidence
from tensor_restore.restoration.blind.evidence.pyramid import STEP, Pyramid, Window
from tensor_restore.restoration.blind.evidence.trial import Trial
from tensor_restore.restoration.blind.propose.line import propose_straight
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.opencv import grown, local_range, resized, smoothed
from tensor_restore.restoration.places.region import NEAR, under_the_blur

# The critic's error over a cell's energy, where it is sharp at most; and where blurred at least.
_SHARP, _SOFT = 0.3, 0.7
_MOSTLY = 0.25  # The lead that soft cells must have over the sharp ones around them.
_STRAYS = 0.02  # The share of them that a box may leave out on each side.
_LOOKED_AT = 4e5  # Pixels; a blur that a larger picture hides at this size is not worth a note.
_FLAT, _EDGE = 0.03, 0.08  # Shares of the contrast: too little to tell by, and a clear edge.
_LEAST_PART, _SOLID = 0.04, 0.65  # Shares of the picture, and of the box.
_STRETCHES = 1, 0.7, 1.4  # A line, and two rivals whose echoes lie elsewhere.
_LIKELIER = 0.1  # Its lead over them, in nats a frequency.


def _softness(pyramid: Pyramid, level: int) -> tuple[Array, Array]:
    """For each cell: the input's error over its energy, and whether it has edges to tell by."""
    plane = pyramid.plane(False, level)
    whole = slice(0, len(plane)), slice(0, plane.shape[1])
    energy, error, _ = np.moveaxis(cell_errors(Trial(whole, plane, plane, 0 * plane)), 2, 0)
    return error / energy, energy > (_FLAT * np.ptp(plane)) ** 2


def blurred_part(pyramid: Pyramid) -> tuple[int, int, int, int] | None:
    """X, Y, W and H around what is blurred, if the rest is sharp and is not only a subject."""
    level = max(0, round(np.log2(np.prod(pyramid.shape) / _LOOKED_AT)))
    if min(pyramid.shape) < 8 * CELL * STEP**level:
        return None
    softness, telling = _softness(pyramid, level)
    soft, sharp = (
        smoothed((one & telling).astype(np.float32), 1)
        for one in (softness > _SOFT, softness < _SHARP)
    )
    count, labels = cv2.connectedComponents((soft > sharp + _MOSTLY).astype(np.uint8))
    if count < 2 or sharp.mean() < _LEAST_PART:
        return None
    cells = np.argwhere(labels == 1 + np.bincount(labels.ravel())[1:].argmax())
    first, last = np.quantile(cells, [_STRAYS, 1 - _STRAYS], axis=0) + np.array([[0], [1]])
    if len(cells) < _LEAST_PART * soft.size:
        return None
    top, left, bottom, right = (int(one * CELL * STEP**level) for one in (*first, *last))
    if (moved := _moved_within(pyramid, np.s_[top:bottom, left:right], level, sharp)) is not None:
        return moved
    # What is out of focus and reaches the frame is a background.
    inside = first.min() > 0 and (last < soft.shape).all()
    solid = len(cells) > _SOLID * np.prod(last - first)
    return (left, top, right - left, bottom - top) if inside and solid else None


def _moved_within(
    pyramid: Pyramid, window: Window, level: int, sharp: Array
) -> tuple[int, int, int, int] | None:
    """The box of the edges that a straight motion in `window` has smeared, if there is one."""
    plane, factor = pyramid.plane(False, level), STEP**level
    rows, columns = (slice(int(one.start / factor), int(one.stop / factor)) for one in window)
    holes = resized(sharp, *plane.shape)[rows, columns] > _MOSTLY
    part = Evidence(Pyramid(plane[rows, columns, None], Capture(unobserved=holes), (False,)))
    lines = propose_straight(part) if min(part.pyramid.shape) >= 4 * CELL else []
    if not lines:
        return None
    region, kernel = np.zeros(plane.shape, bool), lines[0].kernel()
    region[rows, columns] = True
    data = under_the_blur(plane, region, kernel) & region
    part = Evidence(
        Pyramid(plane[rows, columns, None], Capture(unobserved=~data[rows, columns]), (False,))
    )
    # Any soft place is likelier under some line. Under the right one its echo shows too.
    own, *others = (part.likelihood(lines[0].scaled(one).kernel(), False, 30) for one in _STRETCHES)
    if own < max(others) + _LIKELIER:
        return None
    edges = local_range(plane, 5) > _EDGE * np.ptp(plane)
    smeared = ~grown(~data, NEAR) & edges
    if not smeared.any():
        return None
    first, last = factor * np.quantile(np.argwhere(smeared), [_STRAYS, 1 - _STRAYS], axis=0)
    top, left, height, width = map(int, (*first, *(last - first)))
    return left, top, width, height
