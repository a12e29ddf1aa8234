"""Finds the light above white that clipped pixels hide, after Whyte, Sivic and Zisserman (2014)."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators import torus

_PEDESTAL = 2e-3  # Richardson–Lucy divides by the light, so black must not be zero.
_MOST_MOMENTUM = 0.9


def scene_with_lamps(
    start: Array, clipped: Array, unobserved: Array | None, transfer: Array, steps: int
) -> Array:
    """Accelerated Richardson–Lucy, in which a clipped pixel only has to be reached.

    `start` (C, H, W) is a torus with the data in the corner that `clipped` covers. The scene stays
    positive, which is what gathers a lamp's glow back into a point.
    """
    shape, (_, height, width) = start.shape[1:], clipped.shape
    scene = earlier = np.maximum(start, 0) + np.float32(_PEDESTAL)
    seen, excess = scene[:, :height, :width].copy(), np.zeros_like(scene)
    for step in range(steps):
        momentum = np.float32(np.clip((step - 1) / (step + 2), 0, _MOST_MOMENTUM))
        ahead = scene * (1 + momentum * (np.clip(scene / earlier, 0.5, 2) - 1))
        blurred = torus.backward(transfer * torus.forward(ahead), shape)[:, :height, :width]
        misfit = seen / np.maximum(blurred, _PEDESTAL / 20) - 1
        np.maximum(misfit, 0, out=misfit, where=clipped)
        excess[:, :height, :width] = misfit if unobserved is None else misfit * ~unobserved
        ahead *= 1 + torus.backward(transfer.conj() * torus.forward(excess), shape)
        earlier, scene = scene, np.maximum(ahead, _PEDESTAL / 20)
    return np.asarray(scene - np.float32(_PEDESTAL))
