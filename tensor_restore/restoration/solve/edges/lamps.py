"""Finds the light above white that clipped pixels hide, after Whyte, Sivic and Zisserman (2014)."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.operators.fourier.slabs import PlaneConvolution
from tensor_restore.restoration.solve.richardson_lucy import RichardsonLucy

_PEDESTAL = 2e-3  # Richardson–Lucy divides by the light, so black must not be zero.


def scene_with_lamps(
    start: Array, clipped: Array, unobserved: Array | None, blur: TorusBlur, steps: int
) -> Array:
    """Richardson–Lucy, in which a clipped pixel only has to be reached.

    `start` (C, H, W) is a torus with the data in the corner that `clipped` covers. The scene stays
    positive, which is what gathers a lamp's glow back into a point.
    """
    (channels, height, width), floor = clipped.shape, _PEDESTAL / 20
    scene = np.maximum(start, 0) + np.float32(_PEDESTAL)
    seen = scene[:, :height, :width].copy()

    def misfit(planes: slice, blurred: Array) -> Array:
        excess = seen[planes] / np.maximum(blurred[:, :height, :width], floor) - 1
        np.maximum(excess, 0, out=excess, where=clipped[planes])
        return np.asarray(excess if unobserved is None else excess * ~unobserved)

    run = RichardsonLucy(PlaneConvolution(blur, channels), scene, misfit, channels, floor)
    for _ in range(steps):
        run.advance()
    return np.asarray(run.scene - np.float32(_PEDESTAL))
