"""Pixels that are not the scene. No solve takes them for data, and they come back as they were."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.restoration.opencv import resized, smoothed
from tensor_restore.restoration.prepare.marks.corners import flat_corners
from tensor_restore.restoration.prepare.marks.dust import dust_on
from tensor_restore.restoration.prepare.marks.overlays import burnt_in_text
from tensor_restore.restoration.values.sequence import (
    Around,
    FrameSequence,
    Plan,
    Store,
    stored_unchanged,
)

_SMALLEST_FRAME = 48
_AROUND = 8  # Pixels beside the holes from which they are filled.
_EASING_ROUNDS = 8  # They spread a step over about three pixels.


def stretched(frame: Array) -> Array:
    """The brightness of an (H, W, C) frame as uint8, from its darkest to its lightest."""
    if frame.dtype == np.uint8 and frame.shape[2] == 3:
        grey = cv2.cvtColor(np.ascontiguousarray(frame), cv2.COLOR_RGB2GRAY)
    else:
        grey = frame.mean(axis=2, dtype=np.float32)
    return np.asarray(cv2.normalize(grey, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U))


def find_unobserved(frame: Array) -> dict[str, Array]:
    """Masks, under what to call them."""
    if min(frame.shape[:2]) < _SMALLEST_FRAME:
        return {}
    grey, found = stretched(frame), {}
    if (corners := flat_corners(grey, 255)) is not None:
        found["the flat corners"] = corners
        grey = filled(grey[..., None], corners)[..., 0]
    if (text := burnt_in_text(grey)) is not None:
        found["the sharp text on the picture"] = text
    elif (dust := dust_on(grey)) is not None:
        found["the dust on the picture"] = dust
    return found


def filled(frame: Array, mask: Array) -> Array:
    """A copy of an (H, W, C) frame in which the surroundings flow smoothly into `mask`."""
    left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
    near = np.s_[
        max(top - _AROUND, 0) : top + height + _AROUND,
        max(left - _AROUND, 0) : left + width + _AROUND,
    ]
    result, holes = frame.copy(), mask[near]
    known = (~holes).astype(np.float32)
    for plane in result[near].transpose(2, 0, 1):
        guess = _eased(_spread_inwards(plane.astype(np.float32) * known, known), holes)[holes]
        plane[holes] = guess if frame.dtype.kind == "f" else np.rint(guess)
    return result


def _spread_inwards(weighted: Array, weights: Array) -> Array:
    """Each hole takes the mean of what is known around it, from ever coarser copies."""
    height, width = weights.shape
    if weights.min() > 0 or max(height, width) == 1:
        return np.asarray(weighted / np.maximum(weights, 1e-12))
    halves = (
        resized(smoothed(p, 0.8), -(-height // 2), -(-width // 2)) for p in (weighted, weights)
    )
    around = resized(_spread_inwards(*halves), height, width)
    return np.asarray(weighted + (1 - weights) * around)


def _eased(plane: Array, holes: Array) -> Array:
    """Without the step at the rim of each hole, which the referee would take for a sharp edge."""
    for _ in range(_EASING_ROUNDS):
        plane = np.where(holes, smoothed(plane, 1.0), plane)
    return plane


def _fitted(mask: Array, component: Array) -> Array:
    """The mask on a component's own grid."""
    if mask.shape == component.shape[:2]:
        return mask
    return resized(mask.astype(np.float32), *component.shape[:2]) > 0


def frame_filled(components: Components, mask: Array) -> Components:
    return tuple(filled(component, _fitted(mask, component)) for component in components)


def with_holes_filled(sequence: FrameSequence, mask: Array) -> FrameSequence:
    return replace(sequence.mapped(lambda frame: frame_filled(frame, mask)), unobserved=mask)


def around_holes(
    inner: Plan, mask: Array, fill: Callable[[Components, Array], Components] = frame_filled
) -> Plan:
    """For the frames as they are, from a plan for the sequence `with_holes_filled`."""
    return Around(inner, lambda frame: fill(frame, mask), partial(put_back, mask))


def put_back(mask: Array, frame: Components, restored: Components, store: Store) -> Components:
    """`restored`, which has been through `store`, with the masked pixels of `frame`."""
    for result, original in zip(restored, frame, strict=True):
        holes = _fitted(mask, result)
        result[holes] = stored_unchanged((original[holes],), store)[0]
    return restored
