"""A film's frame as float planes with white at 1: its luma, and then any two of chroma.

A frame is Y, Cb and Cr as three components; or one component, which is grey or RGB.
"""

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components, Shape
from tensor_restore.restoration.opencv import resized

_TO_YUV = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]], "f4")
_TO_RGB = np.linalg.inv(_TO_YUV)
_THUMBNAIL = 45, 80
# Between a frame and its double, no pixel of a thumbnail changes by this share of white.
STILL = 0.008


def _floats(component: Array) -> Array:
    return np.ascontiguousarray(component, np.float32)


def luma_of(frame: Components, white: float) -> Array:
    first = _floats(frame[0])
    luma = cv2.transform(first, _TO_YUV[:1]) if first.shape[2] == 3 else first[..., 0]
    return np.asarray(luma / np.float32(white))


def planes_of(frame: Components, white: float, shape: Shape, halved: bool = False) -> list[Array]:
    """Each of this `shape`, unless the chroma is `halved`."""
    if frame[0].shape[2] == 3:
        planes = cv2.split(cv2.transform(_floats(frame[0]), _TO_YUV))
    else:
        planes = [_floats(one)[..., 0] for one in frame]
    shapes = shape, *[tuple(-(-size // 2) for size in shape) if halved else shape] * 2
    return [resampled(*pair) / np.float32(white) for pair in zip(planes, shapes, strict=False)]


def with_changes(frame: Components, changes: list[Array], white: float) -> Components:
    """Floats in the frame's units, with `changes` of any size added to its first planes."""
    if frame[0].shape[2] == 3:
        mix = _TO_RGB[:, : len(changes)] * np.float32(white)
        return (frame[0] + resampled(np.dstack(changes) @ mix.T, frame[0].shape),)
    pairs = zip(frame, [*changes, *[np.zeros((1, 1), np.float32)] * len(frame)], strict=False)
    return tuple(one + white * resampled(change, one.shape)[..., None] for one, change in pairs)


def resampled(values: Array, shape: Shape) -> Array:
    """Lanczos's filter keeps the most detail, but it would alias a picture that is halved."""
    if values.shape[:2] == shape[:2]:
        return values
    if len(values) >= 2 * shape[0]:
        return resized(values, *shape[:2])
    return np.asarray(cv2.resize(values, shape[1::-1], interpolation=cv2.INTER_LANCZOS4))


def thumbnail_of(frame: Components, white: float) -> Array:
    stride = max(1, len(frame[0]) // (4 * _THUMBNAIL[0]))
    return resized(luma_of((frame[0][::stride, ::stride],), white), *_THUMBNAIL)


def change_between(first: Array, second: Array) -> float:
    """Of two thumbnails: the most by which any place differs."""
    return float(abs(first - second).max())
