"""Finds the light above white that clipped pixels hide, after Whyte, Sivic and Zisserman (2014)."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.fourier import torus
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.operators.fourier.slabs import PlaneConvolution
from tensor_restore.restoration.opencv import grown
from tensor_restore.restoration.solve.richardson_lucy import RichardsonLucy

_PEDESTAL = 2e-3  # Richardson–Lucy divides by the light, so black must not be zero.
_MOST_OF_IT = 0.6  # Boxes with a larger share of the pixels would save little.


def scene_with_lamps(
    start: Array, clipped: Array, unobserved: Array | None, kernel: Array, steps: int
) -> Array:
    """Of the shape of `start` (C, H, W): a torus with the data in the corner that `clipped` covers.

    Only the surroundings of the clipped pixels are solved. Elsewhere `start` stays as it is.
    """
    # A lamp's streak, and what lies under that streak.
    near = grown(clipped.max(axis=0), max(kernel.shape)).astype(np.uint8)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(near)
    if (boxes[1:, 2:4] + kernel.shape[::-1]).prod(axis=1).sum() > _MOST_OF_IT * near.size:
        return _solved(start, clipped, unobserved, kernel, steps)
    scene = start.copy()
    for label, (left, top, width, height, _) in enumerate(boxes[1:], 1):
        box = np.s_[..., top : top + height, left : left + width]
        holes = None if unobserved is None else unobserved[box]
        part = _solved(torus.wrapped(start[box], kernel.shape), clipped[box], holes, kernel, steps)
        np.copyto(scene[box], part[:, :height, :width], where=labels[box] == label)
    return scene


def _solved(
    start: Array, clipped: Array, unobserved: Array | None, kernel: Array, steps: int
) -> Array:
    """Richardson–Lucy, in which a clipped pixel only has to be reached.

    The scene stays positive, which is what gathers a lamp's glow back into a point.
    """
    (channels, height, width), floor = clipped.shape, _PEDESTAL / 20
    scene = np.maximum(start, 0) + np.float32(_PEDESTAL)
    seen = scene[:, :height, :width].copy()

    def misfit(planes: slice, blurred: Array) -> Array:
        excess = seen[planes] / np.maximum(blurred[:, :height, :width], floor) - 1
        np.maximum(excess, 0, out=excess, where=clipped[planes])
        return np.asarray(excess if unobserved is None else excess * ~unobserved)

    blur = TorusBlur(kernel, start.shape[1:])
    run = RichardsonLucy(PlaneConvolution(blur, channels), scene, misfit, channels, floor)
    for _ in range(steps):
        run.advance()
    return np.asarray(run.scene - np.float32(_PEDESTAL))
