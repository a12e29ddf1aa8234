"""A lone point of light draws the shake itself (Hu, Cho, Wang and Yang, 2014)."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.propose.paths import centred
from tensor_restore.restoration.opencv import grown, smoothed

_SIDE = 1000  # Pixels. No more of a picture is searched.
_WIDEST = 11  # Pixels. What is wider than this is the ground under a streak.
_LEVELS = 0.03, 0.08, 0.2  # Above the ground, in stored values. Each outlines other streaks well.
# A streak's length lies between these many pixels.
_SHORTEST = 7
_LONGEST = 80
_RIM = 4  # Pixels. This much ground around a streak must be quiet.
_LEAST_CONTRAST = 8  # Of its mean light over that of its rim.
# This many of the thinnest streaks are weighed by the spectrum.
_WEIGHED = 12
# This many of those are proposed.
_PROPOSED = 3
_FLOOR = 0.03  # Of the peak.


def streaks_in(picture: Evidence) -> list[Array]:
    """The few that best explain the spectrum, as kernels. They may be the scene's own lines."""
    pyramid, linear = picture.pyramid, max(picture.pyramid.lights)
    window = pyramid.best_windows(0, _SIDE)[0]
    light = _above_ground(pyramid.plane(linear, 0)[window])
    stored = smoothed(_above_ground(pyramid.stored(0)[window]), 0.6)
    found = [one for level in _LEVELS for one in _outlined(light, stored > level)]
    clearest = sorted(found, key=lambda one: -one[1])[:_WEIGHED]
    kernels = [centred(streak).kernel() for streak, _ in clearest]
    extent = max((max(one.shape) for one in kernels), default=0)
    likelihoods = threaded_map(lambda one: picture.likelihood(one, linear, extent), kernels)
    ranked = sorted(zip(kernels, likelihoods, strict=True), key=lambda pair: -pair[1])
    return [kernel for kernel, _ in ranked[:_PROPOSED]]


def _above_ground(plane: Array) -> Array:
    square = np.ones((_WIDEST, _WIDEST), np.uint8)
    return np.asarray(plane - cv2.morphologyEx(smoothed(plane, 1), cv2.MORPH_OPEN, square))


def _outlined(light: Array, bright: Array) -> list[tuple[Array, float]]:
    """Each lone streak of `light` that `bright` outlines; and how thin it is, as length² / area."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(bright.astype(np.uint8))
    found = []
    for label, (left, top, width, height, area) in enumerate(boxes[1:].tolist(), 1):
        box = np.s_[top - _RIM : top + height + _RIM, left - _RIM : left + width + _RIM]
        is_whole = labels[box].shape == (height + 2 * _RIM, width + 2 * _RIM)
        if not (is_whole and _SHORTEST <= max(width, height) <= _LONGEST):
            continue
        own = labels[box] == label
        near = grown(own, 1)
        rim = light[box][grown(own, _RIM) & ~near]
        streak = (light[box] - np.median(rim)).clip(0) * near
        if streak[own].mean() > _LEAST_CONTRAST * rim.std():
            streak *= streak > _FLOOR * streak.max()
            found.append((streak / streak.sum(), (width**2 + height**2) / area))
    return found
