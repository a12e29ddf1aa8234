"""The learned restorer: blind deconvolution from coarse to fine, with a network in its loop.

Each step fits the data under the PSF so far, lets a U-Net improve the scene, and fits the PSF to
that scene by least squares. `training/restorer/network.py` is the same loop in PyTorch.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from tensor_restore.arrays import Array
from tensor_restore.operators.fourier import packed
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.restoration.learned import runtime

STEPS = (0, 1), (2, 3), (4, 5, 6)  # At each level, from the coarsest.
STEP_COUNT = 7
# A side is a multiple of this, since three levels and the U-Net halve it six times.
_MULTIPLE = 64
REACH = 8  # The PSF's radius at the coarsest level. It doubles with each finer one.
MEMORY_PLANES = 12
# Light is (stored + TOE) ** gamma.
TOE = 0.055
# A lamp's stored value is at most this, with white at 1.
BRIGHTEST = 4.0
# Light is at least this, so that its root has a finite slope.
DARKEST = 1e-4
# It starts with this gamma, and these couplings of a gentle fit to the data and of a hard one.
FIRST_PARAMETERS = 2.0, 0.05, 0.004


@dataclass(frozen=True)
class Estimate:
    """`errors` is (H, W, 2): the squared error that it expects, in the input and in its `scene`."""

    scene: Array
    psf: Array
    errors: Array


def estimate(picture: Array) -> Estimate:
    """`picture` is (H, W, 3) in stored values, with white at 1. It is given one PSF."""
    height, width = picture.shape[:2]
    rims = [(0, -size % _MULTIPLE) for size in (height, width)]
    pyramid = [np.pad(picture.transpose(2, 0, 1).astype(np.float32), [(0, 0), *rims], "edge")]
    for _ in STEPS[1:]:
        pyramid.insert(0, _scaled(pyramid[0], 0.5))
    scene, trust = pyramid[0], np.ones_like(pyramid[0][:1])
    memory = np.zeros((MEMORY_PLANES, *_scaled(trust, 0.5).shape[1:]), np.float32)
    psf, parameters = np.pad(np.ones((1, 1), np.float32), REACH), np.array(FIRST_PARAMETERS)
    for level, (seen, numbers) in enumerate(zip(pyramid, STEPS, strict=True)):
        if level:
            scene = seen + _scaled(scene - pyramid[level - 1], 2)
            trust, memory, psf = _scaled(trust, 2), _scaled(memory, 2), _doubled(psf)
        for number in numbers:
            step = np.eye(STEP_COUNT)[number]
            fits = _fits_to_data(scene, seen, psf, trust, *parameters[:3].tolist())
            scene, trust, memory, parameters, _, errors, edges, slopes = runtime.run(
                "restorer_scene", scene, seen, *fits, memory, step
            )
            rough = _fits_of_psf(edges, slopes, psf, parameters[3:])
            psf = runtime.run("restorer_psf", rough, step)[0][0]
    scene, errors = (
        one[:, :height, :width].transpose(1, 2, 0) for one in (scene, _scaled(np.exp(errors), 2))
    )
    return Estimate(scene.clip(0, 1), psf, errors)


def _scaled(planes: Array, factor: float) -> Array:
    return np.stack([cv2.resize(one, None, fx=factor, fy=factor) for one in planes])


def _doubled(psf: Array) -> Array:
    between = np.maximum(1 - abs(np.arange(2 * len(psf) - 1)[:, None] / 2 - range(len(psf))), 0)
    finer = between @ psf @ between.T
    return np.asarray(finer / finer.sum(), np.float32)


def _fast(shape: tuple[int, ...], room: int) -> tuple[int, ...]:
    return tuple(2 * fft.next_fast_len(-(-(size + room) // 2), real=True) for size in shape)


def _padded(planes: Array, shape: tuple[int, ...]) -> Array:
    return np.pad(
        planes, [(0, 0), (0, shape[0] - planes.shape[1]), (0, shape[1] - planes.shape[2])]
    )


def _fits_to_data(
    scene: Array, seen: Array, psf: Array, trust: Array, gamma: float, *couplings: float
) -> list[Array]:
    """The misfit under the camera's curve and clipping; and a Wiener step for each coupling."""
    reach, (height, width) = len(psf) // 2, scene.shape[1:]
    blur = TorusBlur(psf, _fast((height, width), 2 * reach))
    light = (scene.clip(0, BRIGHTEST) + np.float32(TOE)) ** np.float32(gamma)
    light = _padded(np.pad(light, [(0, 0), (reach, reach), (reach, reach)], "edge"), blur.shape)
    again = blur.apply(light)[:, reach : reach + height, reach : reach + width]
    misfit = seen - np.minimum(again.clip(DARKEST) ** np.float32(1 / gamma) - np.float32(TOE), 1)
    planes = _padded(trust * misfit, blur.shape)
    pulls = [packed.times(packed.forward(one), blur.transfer, True) for one in planes]
    gains = (1 / (blur.power + np.float32(one)) for one in couplings)
    fits = (packed.backward_each([pull * gain for pull in pulls]) for gain in gains)
    return [misfit, *(fit[:, :height, :width] for fit in fits)]


def _fits_of_psf(edges: Array, slopes: Array, psf: Array, ridges: Array) -> Array:
    """(5, h, w): min ‖k∗edges − slopes‖² for two sets of each, alone; near `psf`; and `psf`."""
    reach, shape = len(psf) // 2, _fast(edges.shape[1:], len(psf) // 2)
    edges, slopes = (
        np.array([packed.forward(one) for one in _padded(planes, shape)])
        for planes in (edges, slopes)
    )
    transfer, alone, near = TorusBlur(psf, shape).transfer, [], []
    for own, ridge in zip((slice(0, 2), slice(2, 4)), ridges, strict=True):
        energy = packed.gain(np.add(*(packed.times(one, one, True) for one in edges[own])))
        pairs = zip(slopes[own], edges[own], strict=True)
        cross = np.add(*(packed.times(*pair, True) for pair in pairs))
        weight = np.float32(ridge * energy.mean() + 1e-9 * energy.size)
        alone.append(packed.around_origin(cross / (energy + weight), reach))
        near.append(packed.around_origin((cross + weight * transfer) / (energy + weight), reach))
    return np.array([*alone, *near, psf])
