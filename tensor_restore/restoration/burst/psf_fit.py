"""The PSF that takes a known scene to a shot of it, by least squares."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.fourier import packed
from tensor_restore.restoration.opencv import box_mean, grown, smoothed
from tensor_restore.solvers.linear.cg import conjugate_gradients

# Only detail finer than this σ in pixels is fitted. That evens out the problem's scales.
_FINER_THAN = 1.5
# A square of this side fixes a PSF, so a larger picture gives its most detailed one.
_PATCH = 256
# After each round, the PSF keeps to where it is above this share of its peak, and next to there.
_FLOORS = 0.15, 0.05, 0.02
_STEPS = 6  # Of conjugate gradients, in each round.
# A blank scene says nothing of the PSF, whose sum then stays below this.
_LEAST_SUM = 0.3


def fitted_psf(scene: Array, shot: Array, seen: Array, reach: int) -> Array:
    """(2·`reach` + 1)² taps that sum to 1. The planes are (H, W), and pixels count by `seen`."""
    scene, shot = (one - smoothed(one, _FINER_THAN) for one in (scene, shot))
    patch = _most_detailed(abs(scene) * seen, _PATCH + 2 * reach)
    shape = tuple(cv2.getOptimalDFTSize(size) for size in scene[patch].shape)

    def padded(plane: Array) -> Array:
        return np.pad(
            plane, [(0, size - had) for size, had in zip(shape, plane.shape, strict=True)]
        )

    # Near the patch's rim, the shot holds light from a part of the scene that is not known.
    counted = padded(np.pad(seen[patch][reach:-reach, reach:-reach], reach))
    spectrum, shot = packed.forward(padded(scene[patch])), padded(shot[patch])

    def blurred(psf: Array) -> Array:
        return packed.backward(packed.times(spectrum, packed.TorusBlur(psf, shape).transfer))

    def slope(gap: Array) -> Array:
        product = packed.times(packed.forward(counted * gap), spectrum, conjugate=True)
        return packed.around_origin(product, reach)

    def improve(psf: Array, support: Array) -> None:
        conjugate_gradients(
            lambda change: slope(blurred(change)),
            lambda residual: support * residual,
            psf,
            slope(shot - blurred(psf)),
            reference=0,
            tol=0,
            max_steps=_STEPS,
        )

    psf = np.zeros((2 * reach + 1,) * 2, np.float32)
    improve(psf, np.ones_like(psf))
    for floor in _FLOORS:
        support = grown(psf > floor * psf.max(), 1)
        psf = support * np.maximum(psf, 0)
        improve(psf, support)
    psf[reach, reach] += max(_LEAST_SUM - psf.sum(), 0)
    return np.asarray(psf / psf.sum())


def _most_detailed(detail: Array, side: int) -> tuple[slice, ...]:
    middle = np.unravel_index(box_mean(detail, side).argmax(), detail.shape)
    starts = np.clip(
        np.subtract(middle, side // 2), 0, np.maximum(np.subtract(detail.shape, side), 0)
    )
    return tuple(slice(start, start + side) for start in starts.tolist())
