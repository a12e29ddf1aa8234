"""At night each small lamp draws the PSF itself, after Hu, Cho, Wang and Yang (2014)."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import trimmed
from tensor_restore.restoration.blind.evidence.pyramid import Pyramid
from tensor_restore.restoration.opencv import grown, local_peak, smoothed

_LARGEST_PART = 1400
_THICKEST = 17  # Pixels. Anything wider is the scene behind.
_OUTSHINES, _FAINTEST = 2.0, 0.03  # A streak, over the light behind it; and as a share of white.
_OUTLINE = 0.2  # Of the brightest light nearby.
_SHORTEST, _MOST_STREAKS, _PROPOSED = 7, 60, 2
_THINNING = 1.0  # A streak is as wide as its lamp, so only its ridge is kept.
_ALIKE = 0.7  # The correlation from which two streaks count as one shape.


def lamp_streaks(pyramid: Pyramid, longest: int) -> list[Array]:
    """Thin shapes of light that recur, the best first; each is odd-sized and sums to 1."""
    plane = pyramid.plane(max(pyramid.lights), 0)[pyramid.best_windows(0, _LARGEST_PART)[0]]
    plane = smoothed(plane, 0.6)
    behind = local_peak(-local_peak(-plane, _THICKEST), _THICKEST)
    light = plane - behind
    lit = light > np.maximum(_OUTLINE * local_peak(light, _THICKEST), _FAINTEST / 2)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(lit.astype(np.uint8))
    rims = np.minimum(boxes[:, :2], plane.shape[::-1] - boxes[:, :2] - boxes[:, 2:4]).min(axis=1)
    lengths = boxes[:, 2:4].max(axis=1)
    shining = np.bincount(labels[light > _OUTSHINES * behind + _FAINTEST], minlength=len(boxes))
    usable = (rims > 1) & (lengths >= _SHORTEST) & (lengths < longest) & (3 * shining > boxes[:, 4])
    shapes = []
    for label in np.flatnonzero(usable)[np.argsort(-lengths[usable], kind="stable")][
        :_MOST_STREAKS
    ]:
        left, top, width, height = boxes[label, :4]
        window = np.s_[top - 1 : top + height + 1, left - 1 : left + width + 1]
        shapes.append(light[window] * grown(labels[window] == label, 1))
    return _recurring(shapes) if len(shapes) > 1 else []


def _recurring(shapes: list[Array]) -> list[Array]:
    """Of each family of like shapes the thinnest, whose lamp was the smallest."""
    side = max(max(shape.shape) for shape in shapes) | 1
    boxed = np.zeros((len(shapes), side, side), np.float32)
    for shape, box in zip(shapes, boxed, strict=True):
        top, left = (side - np.array(shape.shape)) // 2
        box[top:, left:][: len(shape), : shape.shape[1]] = shape / shape.sum()
    soft = np.array([smoothed(box, 1.5).ravel() for box in boxed])
    soft /= np.linalg.norm(soft, axis=1, keepdims=True)
    kinship = np.maximum(soft @ soft.T - _ALIKE, 0) * (1 - np.eye(len(soft)))
    # The length over the width, whose product is the area 1/Σp².
    thinness = np.array([max(shape.shape) for shape in shapes]) ** 2 * (boxed**2).sum(axis=(1, 2))
    merit, found = np.sqrt(kinship.sum(axis=1)) * thinness, list[Array]()
    while merit.any() and len(found) < _PROPOSED:
        best = int(merit.argmax())
        core = np.maximum(boxed[best] - _THINNING * smoothed(boxed[best], 1.5), 0)
        found.append(trimmed(core / core.sum()))
        merit[(kinship[best] > 0) | (np.arange(len(merit)) == best)] = 0
    return found
