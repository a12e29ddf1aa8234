"""Improves a guess: merges it with its neighbours', fits each view's PSF, and solves again.

Each guess has errors of its own, so their mean has fewer. A fitted PSF needs no shutter, and takes
up what is left of a misalignment.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.restoration.model.flow import warped
from tensor_restore.restoration.opencv import broadly, smoothed
from tensor_restore.restoration.restorers.multiframe.views import View, as_seen
from tensor_restore.restoration.spectrum.tiles import Tiles, tile_means

# A neighbour's guess counts a quarter where it differs by this many times the local contrast.
_AGREEMENT = 10.0
# They are compared over this σ in pixels, and no contrast is less than this square of white.
_COMPARED_OVER = 6
_LEAST_CONTRAST = 2e-5
# A PSF's fit is damped by this share of the scene's mean energy, ...
_RIDGE = 0.4
# ... and what is below this share of its peak is noise. It reaches this share of a tile each way.
_PSF_FLOOR = 0.17
_PSF_REACH = 0.25
# The merged scene weighs this much beside each view's 1. Colour has only the frame to start from.
_ANCHOR = 0.05
_ANCHOR_OF_COLOUR = 0.3
# Guesses that were restored as photos hold detail that no view does, and weigh more.
ANCHOR_OF_PHOTOS = 1.0
# A neighbour counts half if its misfit is this share of its detail.
_MISFIT = 0.07
_NOISE = 0.001  # Of white.
# The change is halved where this many times the frame's own misfit is as large.
_CHECK = 0.3
_CHECKED_OVER = 8
# A frame whose own PSF passes this share of the power at middle frequencies is sharp there.
_SHARP = 0.62
# What is left of ringing is smoothed over this range of white, and this σ in pixels.
_RINGING = 0.04, 1.5


@dataclass(frozen=True, eq=False)
class Neighbour:
    """The `flow` leads to its `view`, at the working size. It counts where it is `seen`."""

    view: View
    flow: Array
    seen: Array
    has_a_guess: bool = True


@dataclass(frozen=True)
class Swept:
    """`planes` are the scene's. `shares` says how much each view counted, with the frame's first.

    `trust` (rows, columns) says how well each tile's PSFs explain the neighbours, from 0 to 1.
    `blurredness` runs from 0, for a frame that is as sharp as the scene, to 1.
    """

    planes: list[Array]
    shares: list[float]
    trust: Array
    blurredness: float


def swept(
    own: View,
    others: Sequence[Neighbour],
    side: int,
    last: bool = False,
    noise: float = 0.0,
    anchor: float = _ANCHOR,
) -> Swept:
    """Tiles have this `side`. A misfit of the size of the luma's `noise` is held against no view.

    The `last` sweep restores the colour too, and keeps a change only where it explains the frame.
    """
    merged = _merged(own, [one for one in others if one.has_a_guess])
    tiles, count = Tiles(merged.shape, side), len(own.planes) if last else 1
    starts = [tiles.spectra(one) for one in (merged, *own.planes[1:count])]
    frames = [tiles.spectra(own.luma), *starts[1:]]
    fitter = _fitter(starts[0], tiles)
    own_psf = _fitted_psf(fitter * frames[0])
    pulls = [
        own_psf.conj() * (one - own_psf * start) for one, start in zip(frames, starts, strict=True)
    ]
    stiffness, trusts = squared_magnitude(own_psf), []
    counted = [float(stiffness.mean())]
    for other in others:
        pairs = zip(own.planes[:count], other.view.planes, strict=False)
        spectra = [tiles.spectra(as_seen(*pair, other.flow, other.seen)) for pair in pairs]
        psf = _fitted_psf(fitter * spectra[0])
        gaps = [one - psf * start for one, start in zip(spectra, starts, strict=True)]
        trusts.append(trust := _trust(gaps[0], spectra[0], tiles, noise))
        passed = trust * squared_magnitude(psf)
        stiffness += passed
        counted.append(float(passed.mean() * other.seen.mean()))
        weighed = trust * psf.conj()
        for pull, gap in zip(pulls, gaps, strict=True):
            pull += weighed * gap
    step = pulls[0] / (stiffness + anchor)
    scene = merged + tiles.joined(step)
    planes = [scene]
    if last:
        misfit = tiles.joined(frames[0] - own_psf * (starts[0] + step))
        kept = _borne_out(scene - own.luma, misfit, noise)
        colours = (tiles.joined(pull / (stiffness + _ANCHOR_OF_COLOUR)) for pull in pulls[1:])
        changes = scene - own.luma, *colours
        planes = [one + kept * change for one, change in zip(own.planes, changes, strict=True)]
    trust = np.mean(trusts, axis=0)[..., 0, 0]
    shares = [one / sum(counted) for one in counted]
    return Swept(planes, shares, trust, _blurredness(own_psf, frames[0], tiles))


def _merged(own: View, others: Sequence[Neighbour]) -> Array:
    """The mean of the guesses where they agree."""
    scene = own.scene
    contrast = broadly((scene - smoothed(scene, 2)) ** 2, _COMPARED_OVER) + _LEAST_CONTRAST
    total, weights = np.zeros_like(scene), np.ones_like(scene)
    for other in others:
        apart = warped(other.view.scene, other.flow, cv2.INTER_CUBIC) - scene
        doubt = broadly(apart**2, _COMPARED_OVER) / (_AGREEMENT * contrast)
        weight = other.seen / (1 + doubt) ** 2
        total += weight * apart
        weights += weight
    return np.asarray(scene + total / weights)


def _fitter(scene: Array, tiles: Tiles) -> Array:
    """Times a view's spectrum, this is that of the least-squares PSF between their slopes."""
    energy = squared_magnitude(scene) * tiles.roughness
    return np.asarray(
        scene.conj() * (tiles.roughness / (energy + _RIDGE * tile_means(energy) + 1e-4))
    )


def _fitted_psf(rough: Array) -> Array:
    """The spectrum of a `rough` PSF, once its far and faint parts are cut off."""
    psf = fft.irfft2(rough)
    reach = int(_PSF_REACH * psf.shape[-1])
    psf[..., reach + 1 : -reach, :] = psf[..., reach + 1 : -reach] = 0
    psf -= _PSF_FLOOR * psf.max(axis=(2, 3), keepdims=True)
    np.maximum(psf, 0, out=psf)
    psf[..., 0, 0] += 1e-9  # A blank tile gets no blur.
    psf /= psf.sum(axis=(2, 3), keepdims=True)
    return np.asarray(fft.rfft2(psf))


def _trust(gap: Array, view: Array, tiles: Tiles, noise: float) -> Array:
    detail = tile_means(squared_magnitude(view) * np.minimum(8 * tiles.roughness, 1))
    detail += (_NOISE * tiles.side) ** 2
    missed = np.maximum(tile_means(squared_magnitude(gap)) - noise**2 * tiles.area, 0)
    return np.asarray(1 / (1 + missed / (_MISFIT * detail)))


def _borne_out(change: Array, misfit: Array, noise: float) -> Array:
    """(H, W), from 1 where the scene, blurred again, explains the frame, to 0 where it does not."""
    changed, missed = (broadly(one**2, _CHECKED_OVER) for one in (change, misfit))
    return np.asarray(changed / (changed + _CHECK * np.maximum(missed - noise**2, 0) + 1e-9))


def _blurredness(psf: Array, frame: Array, tiles: Tiles) -> float:
    band = (tiles.roughness > 0.2) & (tiles.roughness < 2)
    passed = squared_magnitude(psf[..., band]).mean(axis=2)
    usual = np.average(passed, weights=abs(frame[..., band]).mean(axis=2) + 1e-9)
    return float(np.clip(3 * (1 - usual / _SHARP), 0, 1))


def without_ringing(scene: Array, change: Array) -> Array:
    """What to add to `scene`. Where little was changed, there is no ringing to remove."""
    calm = cv2.bilateralFilter(scene, 5, *_RINGING) - scene
    changed = smoothed(change**2, 2)
    return np.asarray(calm * changed / (changed + (_RINGING[0] / 3) ** 2))
