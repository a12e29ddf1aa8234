"""Corrects the consensus so that, under each shot's own PSF, it explains all the shots at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.operators.fourier import packed
from tensor_restore.restoration.burst.consensus import Consensus
from tensor_restore.restoration.burst.psf_fit import fitted_psf
from tensor_restore.restoration.opencv import box_mean, broadly
from tensor_restore.settings.choices import Light

# The consensus is right in what is broader than this many pixels, where exposures differ slightly.
_BROAD = 15
# A shot counts less wherever its misfit, over this σ in pixels, is this many times its usual one.
_MISFIT_OVER = 6
_OUTLIER = 4.0
_LEAST_MISFIT = 1e-6  # The square of a thousandth of white.
# The guesses share some errors, so the consensus has this many times the variance that they show.
_SHARED_ERROR = 1.4
# Colour has only the best shot to start from, which weighs this much beside a usual shot's 1.
_COLOUR_ANCHOR = 0.3
_MIDDLE_FREQUENCIES = 0.2, 2  # As values of |∇|².


@dataclass(frozen=True, eq=False)
class Aligned:
    """A shot's luma and chroma, in the best one's geometry. It counts where it is `seen`."""

    planes: list[Array]
    seen: Array

    def within(self, window: tuple[slice, ...]) -> "Aligned":
        return Aligned([one[window] for one in self.planes], self.seen[window])


@dataclass(frozen=True, eq=False)
class Solved:
    """`planes` are the scene's, and `shares` says how much each shot counted.

    `sharpness` is the share of the power at middle frequencies that the best shot's PSF passes.
    """

    planes: list[Array]
    shares: Array
    sharpness: float


@dataclass(frozen=True, eq=False)
class _Fit:
    """A shot's `blur`, and the (H, W) `gap` to the scene under it. `misfit` is a mean square."""

    blur: packed.TorusBlur
    gap: Array
    reliable: Array
    misfit: float


class _Torus:
    """Planes of one `shape`, mirrored out so that a PSF of this `reach` does not wrap round."""

    def __init__(self, shape: tuple[int, ...], reach: int) -> None:
        self.reach = reach
        self.shape = tuple(cv2.getOptimalDFTSize(size + 2 * reach) for size in shape)
        self._inside = tuple(slice(reach, reach + size) for size in shape)
        self._rims = [
            (reach, whole - size - reach) for whole, size in zip(self.shape, shape, strict=True)
        ]

    def spectrum(self, plane: Array) -> Array:
        return packed.forward(np.pad(plane, self._rims, "symmetric"))

    def spectrum_of_gap(self, gap: Array) -> Array:
        return packed.forward(np.pad(gap, self._rims))

    def plane(self, spectrum: Array) -> Array:
        return packed.backward(spectrum)[self._inside]


def solved(start: Consensus, shots: Sequence[Aligned], reach: int, light: Light) -> Solved:
    """The best shot comes first. One step of Wiener's filter: each counts by its own misfit."""
    torus = _Torus(start.scene.shape, reach)
    lights = [light == "linear"] if light != "auto" else [False, True]
    trials = {linear: _fit(start.scene, shots[0], torus, linear) for linear in lights}
    linear = min(trials, key=lambda one: trials[one].misfit)
    fits = [trials[linear], *(_fit(start.scene, shot, torus, linear) for shot in shots[1:])]
    weights = [float(fit.reliable.mean()) / fit.misfit for fit in fits]
    passed = [weight * fit.blur.power for weight, fit in zip(weights, fits, strict=True)]
    stiffness = sum(passed)

    def step(gaps: Sequence[Array], anchor: float) -> Array:
        pull = sum(
            packed.times(torus.spectrum_of_gap(fit.reliable * gap), fit.blur.transfer, True)
            / np.float32(fit.misfit)
            for fit, gap in zip(fits, gaps, strict=True)
        )
        return torus.plane(np.asarray(pull / (stiffness + anchor)))

    anchor = 1 / (_SHARED_ERROR * float(start.variance.mean()) + 1e-12)
    planes = [start.scene + step([fit.gap for fit in fits], anchor)]
    for index, own in enumerate(shots[0].planes[1:], 1):
        spectrum = torus.spectrum(own)
        gaps = [
            shot.planes[index] - torus.plane(packed.times(spectrum, fit.blur.transfer))
            for shot, fit in zip(shots, fits, strict=True)
        ]
        planes.append(own + step(gaps, _COLOUR_ANCHOR * float(np.mean(weights))))
    counted = np.array([one.mean() for one in passed])
    return Solved(planes, counted / counted.sum(), _sharpness(fits[0].blur))


def _fit(scene: Array, shot: Aligned, torus: _Torus, linear: bool) -> _Fit:
    """The blur acts on `linear` light, or else on stored values. The gap is in stored values."""
    sharp, given = (to_linear(one) if linear else one for one in (scene, shot.planes[0]))
    blur = packed.TorusBlur(fitted_psf(sharp, given, shot.seen, torus.reach), torus.shape)
    expected = torus.plane(packed.times(torus.spectrum(sharp), blur.transfer))
    gap = shot.planes[0] - (to_stored(expected) if linear else expected)
    gap -= box_mean(gap, _BROAD)
    misfits = broadly(gap**2, _MISFIT_OVER) + _LEAST_MISFIT
    usual = float(np.median(misfits[::4, ::4]))
    reliable = shot.seen * np.minimum(_OUTLIER * usual / misfits, 1)
    misfit = float(np.average(gap**2, weights=reliable + 1e-9)) + _LEAST_MISFIT
    return _Fit(blur, gap, reliable, misfit)


def _sharpness(blur: packed.TorusBlur) -> float:
    roughness, (low, high) = packed.laplacian(blur.shape), _MIDDLE_FREQUENCIES
    return float(blur.power[(roughness > low) & (roughness < high)].mean())
