"""Optical flow: (H, W, 2), how far right and down each pixel lies in another frame.

Planes are (H, W) float32, with white at 1.
"""

import functools
from collections.abc import Mapping

import cv2
import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.restoration.opencv import box_mean, broadly, resized, smoothed

SMALLEST_SIDE = 32  # Pixels. OpenCV's flow needs this many each way.
# A flow is smoothed by this σ in its own pixels, since blur unsettles it.
_STEADYING = 1.5
# A hand trembles at nearly half the frame rate, which plain differences understate. These weigh
# the correction from the second neighbours: for the velocity, and for the bend.
_TREMOR = 0.55
_TREMOR_OF_BEND = 0.6
# The camera's turn is fitted to this many rows. A flow within this many pixels of it is its own.
_CAMERA_SAMPLES = 24
_AS_THE_CAMERA = 1.0
# A small misalignment is measured over this σ in pixels, on a grid that is this many times coarser.
_ALIGNED_OVER = 8
_COARSER = 4
# In a burst only the camera moves, so a misalignment is smooth, and is measured over more.
_STILL_SCENE_OVER = 16
# Along an edge, nothing tells the alignment. This share of the slopes' energy holds it still.
_APERTURE_DAMPING = 0.02


@functools.lru_cache(4)
def places(shape: Shape) -> Array:
    """(H, W, 2): each pixel's column and row."""
    return np.dstack(list(np.indices(shape, np.float32)[::-1]))


def flow_between(own: Array, other: Array, fine: bool = False) -> Array:
    """A `fine` flow follows a limb, and takes some five times as long."""
    finder = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    finder.setFinestScale(0 if fine else 1)
    finder.setVariationalRefinementIterations(3 if fine else 5)
    first, second = (cv2.convertScaleAbs(np.maximum(one, 0), alpha=255) for one in (own, other))
    return smoothed(finder.calc(first, second, None), _STEADYING)


def fitted(flow: Array, shape: Shape) -> Array:
    """A flow or a path, for the same picture at another size."""
    stretch = np.divide(shape[1::-1], flow.shape[1::-1], dtype=np.float32)
    return resized(flow * np.tile(stretch, flow.shape[2] // 2), *shape[:2])


def fitted_within(flow: Array, shape: Shape, window: tuple[slice, ...]) -> Array:
    """As `fitted`, but only this `window` of it is made."""
    stretch = np.divide(shape[1::-1], flow.shape[1::-1], dtype=np.float32)
    corner = np.array([one.start for one in window[::-1]], np.float32)
    sources = (places(tuple(one.stop - one.start for one in window)) + corner + 0.5) / stretch - 0.5
    return np.asarray(
        cv2.remap(flow * stretch, sources, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    )


def warped(values: Array, flow: Array, how: int = cv2.INTER_LINEAR) -> Array:
    """The other frame's `values`, in the geometry of the one from which `flow` starts."""
    sources = places(flow.shape[:2]) + flow
    return np.asarray(cv2.remap(values, sources, None, how, borderMode=cv2.BORDER_REFLECT))


def chained(first: Array, second: Array) -> Array:
    return np.asarray(first + warped(second, first))


def camera_turn(flow: Array) -> Array:
    """The flow of the one homography that explains most of `flow`; or itself, if none does."""
    starts, stride = places(flow.shape[:2]), max(1, len(flow) // _CAMERA_SAMPLES)
    here, there = (one[::stride, ::stride].reshape(-1, 2) for one in (starts, starts + flow))
    homography = cv2.findHomography(here, there, cv2.RANSAC, _AS_THE_CAMERA)[0]
    return flow if homography is None else cv2.perspectiveTransform(starts, homography) - starts


def steadied(flow: Array) -> Array:
    """Blur unsettles a flow. Where it nearly follows the camera's own turn, it is made to."""
    stray = flow - camera_turn(flow)
    return np.asarray(flow - (2 - speed_of(stray) / _AS_THE_CAMERA).clip(0, 1)[..., None] * stray)


def in_view(flow: Array) -> Array:
    """(H, W), from 1 where the other frame shows a pixel to 0 where it lies outside."""
    height, width = flow.shape[:2]
    inside = cv2.inRange(places((height, width)) + flow, (1, 1), (width - 2, height - 2))
    return np.asarray(box_mean(inside.astype(np.float32) / 255, 5) ** 2)


def realigned(own: Array, other: Array, flow: Array, over: float = _ALIGNED_OVER) -> Array:
    """`flow` after one step of Lucas and Kanade's method, `over` a σ in pixels."""
    theirs, seen = warped(other, flow), in_view(flow)
    middle, apart = (own + theirs) / 2, (own - theirs) * seen
    right, down = (cv2.Sobel(middle, -1, dx, 1 - dx, scale=1 / 8) * seen for dx in (1, 0))

    def around(values: Array) -> Array:
        coarse = resized(values, *(size // _COARSER for size in own.shape))
        return smoothed(coarse, over / _COARSER)

    xx, xy, yy = around(right * right), around(right * down), around(down * down)
    along_x, along_y = around(right * apart), around(down * apart)
    damping = _APERTURE_DAMPING * (xx + yy) + 1e-6
    xx, yy = xx + damping, yy + damping
    step = np.dstack([yy * along_x - xy * along_y, xx * along_y - xy * along_x])
    return np.asarray(flow + resized(step / (xx * yy - xy * xy)[..., None], *own.shape))


def realigned_by_levels(own: Array, other: Array, flow: Array, levels: int) -> Array:
    """As `realigned`, for a still scene whose flow is wrong by up to about 2^`levels` pixels."""
    if levels > 1 and min(own.shape) >= 2 * SMALLEST_SIDE:
        half = tuple(size // 2 for size in own.shape)
        coarse = fitted(flow, half)
        mended = realigned_by_levels(resized(own, *half), resized(other, *half), coarse, levels - 1)
        flow = flow + fitted(mended - coarse, own.shape)
    return realigned(own, other, flow, _STILL_SCENE_OVER)


def path_of(flows: Mapping[int, Array]) -> Array:
    """(H, W, 4): each pixel's velocity v and bend a. At s frames from now it lies at s·v + s²·a.

    `flows` lead to the frames that are so many steps on or back. One neighbour is enough.
    """

    def beyond(step: int) -> Array:
        """At a shot's end, the motion goes on as it went."""
        near, far = flows[-step], flows.get(-2 * step)
        return -near if far is None else far - 3 * near

    on, back = (flows[step] if step in flows else beyond(step) for step in (1, -1))
    velocity, bend = (on - back) / 2, (on + back) / 2
    if 2 in flows and -2 in flows:
        velocity += _TREMOR * (velocity - (flows[2] - flows[-2]) / 4)
        bend += _TREMOR_OF_BEND * (bend - (flows[2] + flows[-2]) / 8)
    return np.dstack([velocity, bend])


def speed_of(path: Array) -> Array:
    """In pixels a frame."""
    return np.asarray(np.hypot(path[..., 0], path[..., 1]))


def edges_of(plane: Array) -> Array:
    """How much each pixel tells of the motion: the strength of the edges near it."""
    # OpenCV's own magnitude rounds by where an array lies in memory, so runs would differ.
    slopes = np.sqrt(cv2.Sobel(plane, -1, 1, 0) ** 2 + cv2.Sobel(plane, -1, 0, 1) ** 2)
    return np.asarray(box_mean(slopes, 5) + np.float32(1e-3))


def unevenness(path: Array, edges: Array, sigma: float) -> Array:
    """The standard deviation of the velocity within `sigma` pixels, where there are `edges`."""
    total, velocity = broadly(edges, sigma), path[..., :2]
    mean = broadly(velocity * edges[..., None], sigma) / total[..., None]
    squares = broadly(speed_of(path) ** 2 * edges, sigma) / total
    return np.asarray(np.sqrt(np.maximum(squares - speed_of(mean) ** 2, 0)))
