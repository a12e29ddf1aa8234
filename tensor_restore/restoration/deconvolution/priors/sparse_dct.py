"""Small blocks of a scene are sparse in the DCT. This spares texture, unlike total variation."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators import torus
from tensor_restore.restoration.camera.light import to_linear, to_stored
from tensor_restore.restoration.deconvolution.observation import Observation
from tensor_restore.restoration.deconvolution.priors.shrinkage import denoise

# Each step's block width, and its threshold as a multiple of the denoiser's level.
_STEPS = (8, 2.0), (4, 3.0), (8, 2.0)
_FIRST_LEVEL, _LAST_LEVEL = 6.0, 2.5  # Multiples of the noise.
_COUPLING = 0.7
_SHARE = 0.7  # The rest stays as it came, which minds a wrong PSF less.


def sparse_dct(observed: Observation, scene: Array) -> Array:
    """Alternate X = argmin ‖A∗X − C‖² + ρ‖X − Z‖² and Z = denoise(X), on brightness alone."""
    data = observed.transfer.conj() * torus.forward(observed.data[0])
    brightness = scene[0]
    levels = np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, len(_STEPS)).tolist()
    for phase, (level, (block, threshold)) in enumerate(zip(levels, _STEPS, strict=True)):
        coupling = _COUPLING / level**2
        spectrum = (data + coupling * torus.forward(brightness)) / (observed.power + coupling)
        fitted = torus.backward(spectrum, observed.shape)
        # The noise is even in the stored values, not in the light.
        stored = to_stored(fitted) if observed.linear else fitted
        cleaned = denoise(stored, threshold * level * observed.noise, block, phase)
        brightness = to_linear(cleaned) if observed.linear else cleaned
    scene[0] += _SHARE * (brightness - scene[0])
    return scene
