"""Total variation: a scene is smooth between few edges, which its colours share."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators import torus
from tensor_restore.restoration.camera.light import light_per_level
from tensor_restore.restoration.deconvolution.observation import Observation
from tensor_restore.restoration.opencv import box_mean, local_peak

# Unknown pixels inside the frame settle more slowly than the rest.
_STEPS, _STEPS_WITH_HOLES = 10, 16
_HASTY_COLOUR_STEPS, _HASTY_STEPS = 3, 6  # In haste, the later steps are for brightness alone.
# λ over the noise; above this noise, λ must grow faster to keep flat areas clean.
_WEIGHT_PER_NOISE, _HEAVY_NOISE = 0.11, 0.008
_THRESHOLD = 1 / 30  # λ over ADMM's coupling: slopes below this are smoothed as by Tikhonov.
_COLOUR_COUPLING = 4  # Colour holds less detail than brightness.
_DARKEST_LIGHT = 0.01  # Darker areas still take the ringing of their surroundings.
_LEAST_SURROUNDINGS, _PEAK_SHARE = 41, 0.5


def weight_for(noise: float) -> float:
    return float(_WEIGHT_PER_NOISE * noise * max(1.0, noise / _HEAVY_NOISE) ** 0.5)


def total_variation(observed: Observation, scene: Array, steps: int | None = None) -> Array:
    """min ½‖A∗X − C‖² + λ·Σ s·|∇X| by ADMM, from `scene`.

    s is 1, or in linear light the worth of a stored level, since noise and detail both scale so.
    """
    if observed.hasty and steps is None:
        scene = total_variation(observed, scene, _HASTY_COLOUR_STEPS)
        brightness = observed.of_brightness()
        scene[:1] = total_variation(brightness, scene[:1], _HASTY_STEPS)
        observed.data[:1] = brightness.data
        return scene
    threshold = np.array(_THRESHOLD, np.float32)
    if observed.linear:
        reach = max(2 * observed.blur_extent, _LEAST_SURROUNDINGS)
        # A PSF's error follows the brightest things nearby, and would ring in the dark around them.
        brightest = local_peak(observed.data[0], reach // 2)
        around = box_mean(observed.data[0] + _PEAK_SHARE * (brightest - observed.data[0]), reach)
        threshold = threshold * light_per_level(np.maximum(around, _DARKEST_LIGHT))
    coupling = np.full((len(scene), 1, 1), weight_for(observed.noise) / _THRESHOLD, np.float32)
    coupling[1:] *= _COLOUR_COUPLING
    inverse = 1 / (observed.power + coupling * torus.laplacian(observed.shape))
    from_data, from_slopes = observed.transfer.conj() * inverse, coupling * inverse
    duals, earlier = np.zeros((2, *scene.shape), np.float32), observed.data
    for step in range(steps or (_STEPS if observed.doubt is None else _STEPS_WITH_HOLES)):
        slopes = torus.gradient(scene)
        slopes += duals
        length = np.sqrt(np.einsum("dchw,dchw->hw", slopes, slopes))
        np.multiply(slopes, threshold / np.maximum(length, threshold), out=duals)
        slopes -= duals  # Now shrunk.
        slopes -= duals
        spectra = from_data * torus.forward(observed.data)
        spectra += from_slopes * torus.forward(torus.gradient_adjoint(slopes))
        scene, blurred = torus.backward(spectra, observed.shape), observed.blurred(spectra)
        # Nesterov's momentum, for the pixels that were not seen.
        observed.impute(blurred + np.float32(step / (step + 3)) * (blurred - earlier))
        earlier = blurred
    return scene
