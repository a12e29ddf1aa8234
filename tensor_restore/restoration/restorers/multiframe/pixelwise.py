"""For what is smaller than a tile, as a limb is: each pixel is blurred along its own path.

After Kim and Lee (2015). It works at the size of the flow, on the frame and its two neighbours.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import sparse

from tensor_restore.arrays import Array
from tensor_restore.restoration.model.flow import (
    flow_between,
    in_view,
    path_of,
    places,
    speed_of,
    warped,
)
from tensor_restore.restoration.opencv import local_peak, smoothed
from tensor_restore.restoration.restorers.multiframe.views import Window

SHORTEST_STREAK = 0.7  # Pixels. A shorter one is none.
_MOST_SAMPLES = 17  # Along a path.
# A limb's path bends less than its flow says, since flow errs at every outline.
_BEND = 0.4
# With one neighbour a path is only half known, and this share of it is taken.
_AT_AN_END = 0.75
# The weight of total variation, and the slope below which it is smooth, with white at 1.
_FLATTENING = 0.004
_LEAST_SLOPE = 0.0055
# Rounds of reweighted least squares, and conjugate gradients in each.
_ROUNDS = 4
_STEPS = 6
# A neighbour's pixel weighs this much, and half that where it differs by this share of white.
_NEIGHBOUR = 1.5
_DISAGREEMENT = 0.01
# No result lies outside the frame's own range within a square of this side. That would be a ring.
_RANGE = 9


@dataclass(frozen=True)
class _Term:
    """‖√weights·(blur·X − data)‖², with one row for each of some pixels."""

    blur: sparse.csr_array
    data: Array
    weights: Array


def _blur_matrix(path: Array, shutter: float, pixels: Array) -> sparse.csr_array:
    """Each row is the mean of bilinear samples along the path of one of the flat `pixels`."""
    height, width = path.shape[:2]
    paths = path.reshape(-1, 4)[pixels]
    count = int(np.clip(shutter * np.quantile(speed_of(paths), 0.95), 3, _MOST_SAMPLES)) | 1
    times = np.float32(shutter) * ((np.arange(count, dtype=np.float32) + 0.5) / count - 0.5)
    bends = np.float32(_BEND) * (times**2 - np.mean(times**2))
    starts = places((height, width)).reshape(-1, 2)[pixels]
    x, y = (
        (starts[:, [n]] - paths[:, [n]] * times - paths[:, [n + 2]] * bends).clip(0, size - 1.001)
        for n, size in enumerate((width, height))
    )
    (right, column), (down, row) = np.modf(x), np.modf(y)
    corner = row.astype(np.int32) * width + column.astype(np.int32)
    shares = (1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right
    columns = np.hstack([corner, corner + 1, corner + width, corner + width + 1])
    ends = np.arange(len(pixels) + 1, dtype=np.int32) * 4 * count
    entries = np.hstack(shares).ravel() / np.float32(count), columns.ravel(), ends
    return sparse.csr_array(entries, (len(pixels), height * width))


def _solved(frame: Array, plain: Array, terms: list[_Term]) -> Array:
    """The scene of least total variation that fits `terms`, and `frame` where `plain` is 1."""
    scene, pulled = frame.copy(), plain * frame
    for term in terms:
        pulled += (term.blur.T @ (term.weights * term.data)).reshape(frame.shape)
    stiffness: list[Array | float] = [_FLATTENING / 0.02] * 2

    def normal(values: Array) -> Array:
        total = plain * values
        for term in terms:
            total += (term.blur.T @ (term.weights * (term.blur @ values.ravel()))).reshape(
                frame.shape
            )
        for axis, own in enumerate(stiffness):
            slopes, along = (
                np.moveaxis(own * np.diff(values, axis=axis), axis, 0),
                np.moveaxis(total, axis, 0),
            )
            along[1:] += slopes
            along[:-1] -= slopes
        return np.asarray(total)

    for _ in range(_ROUNDS):
        direction = residual = pulled - normal(scene)
        for _ in range(_STEPS):
            image, size = normal(direction), np.vdot(residual, residual) + 1e-20
            step = size / (np.vdot(direction, image) + 1e-20)
            scene += step * direction
            residual = residual - step * image
            direction = residual + np.vdot(residual, residual) / size * direction
        stiffness = [_FLATTENING / np.hypot(np.diff(scene, axis=n), _LEAST_SLOPE) for n in (0, 1)]
    return scene


def pixelwise_change(window: Window, shutter: float, wanted: Array) -> Array:
    """What to add to the small luma, within the mask `wanted`."""
    own = window[0]
    frame, pixels = own.small, np.flatnonzero(wanted)
    fine = {
        step: flow_between(frame, window[step].small, fine=True) for step in {-1, 1} & set(window)
    }
    detail = path_of(fine) - path_of({step: own.flows[step] for step in fine})
    if len(fine) == 1:  # A limb may turn at any time, so its motion is not extrapolated.
        detail = _AT_AN_END * path_of(fine) - own.path
    blur = _blur_matrix(own.path + detail, shutter, pixels)
    terms = [_Term(blur, frame.ravel()[pixels], np.ones(len(pixels), np.float32))]
    for step, flow in fine.items():
        theirs = warped(window[step].small, flow, cv2.INTER_CUBIC)
        trust = in_view(flow) / (1 + smoothed((theirs - frame) ** 2, 2) / _DISAGREEMENT**2)
        blur = _blur_matrix(
            warped(window[step].path, flow) + detail * (len(fine) > 1), shutter, pixels
        )
        terms.append(_Term(blur, theirs.ravel()[pixels], _NEIGHBOUR * trust.ravel()[pixels]))
    # The same solve with no blur is taken off, so that the prior itself changes nothing.
    sharp = _solved(frame, (~wanted).astype(np.float32), terms)
    change = sharp - _solved(frame, np.ones_like(frame), [])
    return np.asarray(
        change.clip(-local_peak(-frame, _RANGE) - frame, local_peak(frame, _RANGE) - frame)
    )
