"""Moves a neighbouring frame onto this one by optical flow, and knows where that has failed."""

from dataclasses import dataclass

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.opencv import local_peak, local_range, resized, smoothed

# Flow is found on a copy at most this high and half the size, where blur does not pass for motion.
_FLOW_HEIGHT, _SMALLEST_FLOW = 270, 32
_FLOW_SMOOTHING = 4.0
# All in the small copy's pixels. Flow this near to the camera's own motion is taken to be that.
_RIGID, _RIGID_SAMPLES = 1.0, 24
_ROUND_TRIP = 1.5  # How far there and back may miss.
# Shake only mixes nearby pixels. So whatever their shake, two views of one scene lie within each
# other's range over this square, and agree when smoothed this much; both to these levels of 255,
# and the latter also to this share of the range.
_MIXED_WITHIN, _COMPARED_AT, _LEVELS_APART, _RANGE_APART = 7, 3.0, 6.0, 0.14
_SAFETY = 5  # Pixels of the small copy around a failure.


def small_copy(plane: Array, white: float) -> Array:
    height, width = plane.shape
    scale = max(min(0.5, _FLOW_HEIGHT / min(height, width)), _SMALLEST_FLOW / min(height, width))
    small = resized(plane.astype(np.float32), round(height * scale), round(width * scale))
    return np.asarray(cv2.convertScaleAbs(small, alpha=255 / white))


def _flow(source: Array, target: Array) -> Array:
    finder = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    finder.setFinestScale(0 if len(source) < _FLOW_HEIGHT // 2 else 1)
    return np.asarray(finder.calc(source, target, None))


def _warped(values: Array, flow: Array, how: int = cv2.INTER_LINEAR) -> Array:
    places = flow.copy()
    places[..., 0] += np.arange(flow.shape[1], dtype=np.float32)
    places[..., 1] += np.arange(len(flow), dtype=np.float32)[:, None]
    return np.asarray(cv2.remap(values, places, None, how, borderMode=cv2.BORDER_REPLICATE))


def _steadied(flow: Array) -> Array:
    """Blur unsettles the flow. Where it nearly follows one homography, it is made to."""
    places = np.dstack(list(np.indices(flow.shape[:2], np.float32)[::-1]))
    step = max(1, len(flow) // _RIGID_SAMPLES)
    here, there = (one[::step, ::step].reshape(-1, 2) for one in (places, places + flow))
    homography = cv2.findHomography(here, there, cv2.RANSAC, _RIGID)[0]
    if homography is None:
        return flow
    stray = flow + places - cv2.perspectiveTransform(places, homography)
    rigid = np.clip(2 - np.hypot(*stray.transpose(2, 0, 1)) / _RIGID, 0, 1)
    return np.asarray(flow - rigid[..., None] * stray)


def _differ(ours: Array, theirs: Array) -> Array:
    highest, lowest = local_peak(theirs, _MIXED_WITHIN), -local_peak(-theirs, _MIXED_WITHIN)
    outside = smoothed(np.maximum(np.maximum(ours - highest, lowest - ours), 0), 1)
    apart = abs(smoothed(ours - theirs, _COMPARED_AT))
    allowed = _LEVELS_APART + _RANGE_APART * local_range(ours, 2 * _MIXED_WITHIN + 1)
    return np.asarray((outside > _LEVELS_APART) | (apart > allowed))


@dataclass(frozen=True)
class Alignment:
    """On the small copy: where each pixel lies in the other frame, and a trust from 0 to 1."""

    flow: Array
    trust: Array

    @classmethod
    def between(cls, own: Array, other: Array) -> "Alignment":
        there, back = _flow(own, other), _flow(other, own)
        flow = _steadied(smoothed(there, _FLOW_SMOOTHING))
        missed = np.hypot(*smoothed(flow + _warped(back, flow), 2).transpose(2, 0, 1))
        failed = (missed > _ROUND_TRIP) | _differ(
            own.astype(np.float32), _warped(other.astype(np.float32), flow)
        )
        failed = local_peak(failed.astype(np.float32), _SAFETY)
        rows, columns = np.indices(own.shape, np.float32)
        for place, size in (
            (columns + flow[..., 0], own.shape[1]),
            (rows + flow[..., 1], len(own)),
        ):
            failed[(place < 0) | (place > size - 1)] = 1
        return cls(flow, 1 - smoothed(failed, 1))

    def moved(self, own: Array, other: Array) -> Array:
        """`other` (H, W, C) as seen from `own`, whose pixels stand in where there is no trust."""
        height, width = own.shape[:2]
        stretch = np.array([width / self.flow.shape[1], height / len(self.flow)], np.float32)
        warped = _warped(other, resized(self.flow * stretch, height, width), cv2.INTER_CUBIC)
        change = warped.reshape(own.shape).astype(np.float32) - own
        return np.asarray(own + resized(self.trust, height, width)[..., None] * change)
