"""Improves a guess: merges it with its neighbours', fits each view's PSF, and solves again.

Each guess has errors of its own, so their mean has fewer. A fitted PSF needs no shutter, and takes
up what is left of a misalignment.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.restoration.model.flow import warped
from tensor_restore.restoration.opencv import broadly, smoothed
from tensor_restore.restoration.restorers.multiframe.chroma import Chroma
from tensor_restore.restoration.restorers.multiframe.views import Neighbour, View, as_seen
from tensor_restore.restoration.spectrum.tiles import Tiles, tile_means

# A neighbour's guess counts a quarter where it differs by this many times the local contrast.
_AGREEMENT = 10.0
# They are compared over this σ in pixels, and no contrast is less than this square of white.
_COMPARED_OVER = 6
_LEAST_CONTRAST = 2e-5
# A fitted PSF reaches this share of a tile each way.
_PSF_REACH = 0.25
# A neighbour counts half if its misfit is this share of its detail.
_MISFIT = 0.07
_NOISE = 0.001  # Of white.
# A change is set against the frame's misfit over this σ in pixels.
_CHECKED_OVER = 8
# The damping makes even a sharp frame's PSF pass only 0.7, and undoing that would oversharpen it.
# So as its sharpness grows between these values, the share of the change falls between these.
_SPARING = (0.5, 0.7), (1.0, 0.15)
# With no path to go by, a sharp frame's neighbours could only spoil it.
_SPARING_WITHOUT_A_PATH = (0.41, 0.62), (1.0, 0.0)
# What is left of ringing is smoothed over this σ in pixels.
_RINGING = 1.5


@dataclass(frozen=True)
class Caution:
    """The defaults suit guesses from motion, which are still soft."""

    # The merged scene weighs this much beside each view's 1.
    anchor: float = 0.05
    # A PSF's fit is damped by this share of the scene's mean energy. So it comes out wider.
    ridge: float = 0.4
    # What is below this share of a PSF's peak is noise.
    floor: float = 0.17
    # The change is halved where this many times the frame's own misfit is as large.
    check: float = 0.3
    # Ripples of up to this share of white are ringing.
    ringing: float = 0.04


_USUAL = Caution()


@dataclass(frozen=True)
class Swept:
    """`planes` are the scene's.

    `trust` (rows, columns) says how well each tile's PSFs explain the neighbours, from 0 to 1.
    `sharpness` is the share of the power at middle frequencies that the frame's own PSF passes.
    """

    planes: list[Array]
    trust: Array
    sharpness: float
    caution: Caution

    def changes(self, own: View, has_a_path: bool = True) -> list[Array]:
        """What to add to each of a frame's planes."""
        share = float(
            np.interp(self.sharpness, *(_SPARING if has_a_path else _SPARING_WITHOUT_A_PATH))
        )
        changes = [share * (new - old) for new, old in zip(self.planes, own.planes, strict=True)]
        changes[0] += _without_ringing(own.luma + changes[0], changes[0], self.caution.ringing)
        return changes


def swept(
    own: View, others: Sequence[Neighbour], side: int, last: bool = False, caution: Caution = _USUAL
) -> Swept:
    """Tiles have this `side`.

    The `last` sweep restores the colour too, and keeps a change only where it explains the frame.
    """
    gaps = (gap_to(own, one) for one in others)
    merged = mean_of_guesses(own.scene, gaps, (one.seen for one in others))
    tiles = Tiles(merged.shape, side)
    start, frame = tiles.spectra(merged), tiles.spectra(own.luma)
    fitter = _fitter(start, tiles, caution.ridge)
    own_psf = _fitted_psf(fitter * frame, caution.floor)
    pull, stiffness = own_psf.conj() * (frame - own_psf * start), squared_magnitude(own_psf)
    colours = [Chroma(own, n, tiles, own_psf) for n in range(1, len(own.planes)) if last]
    trusts = []
    for other in others:
        spectrum = tiles.spectra(as_seen(own.luma, other.view.luma, other.flow, other.seen))
        psf = _fitted_psf(fitter * spectrum, caution.floor)
        gap = spectrum - psf * start
        trusts.append(trust := _trust(gap, spectrum, tiles))
        stiffness += trust * squared_magnitude(psf)
        pull += trust * psf.conj() * gap
        for colour in colours:
            colour.add(other, psf, trust)
    step = pull / (stiffness + caution.anchor)
    planes = [merged + tiles.joined(step)]
    if last:
        change, misfit = planes[0] - own.luma, tiles.joined(frame - own_psf * (start + step))
        kept = _borne_out(change, misfit, caution)
        planes = [own.luma + kept * change, *(one.solved(stiffness, kept) for one in colours)]
    trust = np.mean(trusts, axis=0)[..., 0, 0]
    return Swept(planes, trust, _sharpness(own_psf, frame, tiles), caution)


def gap_to(own: View, other: Neighbour) -> Array:
    """(H, W): the neighbour's guess less the frame's own, in the frame's geometry."""
    return np.asarray(warped(other.view.scene, other.flow, cv2.INTER_CUBIC) - own.scene)


def mean_of_guesses(scene: Array, gaps: Iterable[Array], weights: Iterable[Array]) -> Array:
    """Of `scene`, which weighs 1, and those that differ from it by `gaps`, where they agree."""
    contrast = broadly((scene - smoothed(scene, 2)) ** 2, _COMPARED_OVER) + _LEAST_CONTRAST
    total, counted = np.zeros_like(scene), np.ones_like(scene)
    for gap, weight in zip(gaps, weights, strict=True):
        doubt = broadly(gap**2, _COMPARED_OVER) / (_AGREEMENT * contrast)
        share = weight / (1 + doubt) ** 2
        total += share * gap
        counted += share
    return np.asarray(scene + total / counted)


def _fitter(scene: Array, tiles: Tiles, ridge: float) -> Array:
    """Times a view's spectrum, this is that of the least-squares PSF between their slopes."""
    energy = squared_magnitude(scene) * tiles.roughness
    return np.asarray(
        scene.conj() * (tiles.roughness / (energy + ridge * tile_means(energy) + 1e-4))
    )


def _fitted_psf(rough: Array, floor: float) -> Array:
    """The spectrum of a `rough` PSF, once its far and faint parts are cut off."""
    psf = fft.irfft2(rough)
    reach = int(_PSF_REACH * psf.shape[-1])
    psf[..., reach + 1 : -reach, :] = psf[..., reach + 1 : -reach] = 0
    psf -= floor * psf.max(axis=(2, 3), keepdims=True)
    np.maximum(psf, 0, out=psf)
    psf[..., 0, 0] += 1e-9  # A blank tile gets no blur.
    psf /= psf.sum(axis=(2, 3), keepdims=True)
    return np.asarray(fft.rfft2(psf))


def _trust(gap: Array, view: Array, tiles: Tiles) -> Array:
    detail = tile_means(squared_magnitude(view) * np.minimum(8 * tiles.roughness, 1))
    detail += (_NOISE * tiles.side) ** 2
    missed = tile_means(squared_magnitude(gap))
    return np.asarray(1 / (1 + missed / (_MISFIT * detail)))


def _borne_out(change: Array, misfit: Array, caution: Caution) -> Array:
    """(H, W), from 1 where the scene, blurred again, explains the frame, to 0 where it does not."""
    changed, missed = (broadly(one**2, _CHECKED_OVER) for one in (change, misfit))
    return np.asarray(changed / (changed + caution.check * missed + 1e-9))


def _sharpness(psf: Array, frame: Array, tiles: Tiles) -> float:
    band = (tiles.roughness > 0.2) & (tiles.roughness < 2)
    passed = squared_magnitude(psf[..., band]).mean(axis=2)
    return float(np.average(passed, weights=abs(frame[..., band]).mean(axis=2) + 1e-9))


def _without_ringing(scene: Array, change: Array, ripple: float) -> Array:
    """What to add to `scene`. Where little was changed, there is no ringing to remove."""
    calm = cv2.bilateralFilter(scene, 5, ripple, _RINGING) - scene
    changed = smoothed(change**2, 2)
    return np.asarray(calm * changed / (changed + (ripple / 3) ** 2))
