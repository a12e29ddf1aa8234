"""A lens may focus each colour differently. One PSF for all would then make the fringes worse."""

from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import torus_frequencies, variance
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.propose.stars import star_field
from tensor_restore.restoration.analyse.sky import stars_in
from tensor_restore.restoration.prepare.scene import Scene
from tensor_restore.restoration.spectrum.spectrum import cut_tiles
from tensor_restore.settings.psf import Psf

# The widest colour's blur is this many times the narrowest's before that counts: in a photo, ...
_APART = 1.35
# ... and among stars.
_STARS_APART = 1.06
_SIDE = 400
_TILE = 64
# A colour whose edges have less than this share of the strongest one's says nothing of its blur.
_FAINT = 0.4
# Colours are compared where the blur passes between these shares of the amplitude.
_PASSED = 0.12, 0.85
# Where it passes between these shares, any two colours must have this coherence. With less, they
# show different things, as in an orange haze with white lamps.
_WELL_PASSED = 0.6, 0.9
_COHERENT = 0.5
# Fine detail comes mostly from the sharpest colour, so the PSF that was found lies this share of
# the way from the colours' mean towards that one's.
_TOWARDS_THE_SHARPEST = 0.7


def psfs_by_colour(picture: Evidence, psf: Psf) -> list[Psf]:
    """A round PSF, sized for each of red, green and blue; or none, if one size serves them all."""
    pyramid = picture.pyramid
    if psf.kind not in ("gaussian", "disc") or pyramid.frame.shape[2] != 3:
        return []
    part = pyramid.frame[pyramid.best_windows(0, _SIDE)[0]].astype(np.float32)
    edges = np.diff(part[::4, ::4], axis=1).std(axis=(0, 1))
    if min(part.shape[:2]) < _TILE or edges.min() < _FAINT * edges.max():
        return []
    usual = variance(psf.kernel())
    extra = _extra_variances(part, usual)
    shares = np.sqrt(
        np.clip(1 + (extra - _TOWARDS_THE_SHARPEST * extra.min()) / usual, 0.25, 4)
    ).tolist()
    return [psf.scaled(one) for one in shares] if max(shares) > _APART * min(shares) else []


def _extra_variances(part: Array, usual: float) -> Array:
    """Of each colour's blur over the mean's, in square pixels.

    Where colours share their edges, the scene cancels from the ratio of their spectra. Where they
    do not, nothing is known, and all are 0.
    """
    tiles = np.moveaxis(cut_tiles(part, (_TILE, _TILE)), 3, 0)
    taper = np.outer(*[np.hanning(_TILE)] * 2)
    spectra = np.fft.rfft2((tiles - tiles.mean(axis=(2, 3), keepdims=True)) * taper)
    # Each colour meets the other two, so that its own noise drops out.
    shared = (spectra * np.roll(spectra, 1, axis=0).conj()).real.sum(axis=1)
    falls = 2 * np.pi**2 * np.add.outer(*(one**2 for one in torus_frequencies((_TILE, _TILE))))
    passed = np.exp(-usual * falls)
    used = (passed > _PASSED[0]) & (passed < _PASSED[1]) & (shared > 0).all(axis=0)
    if np.count_nonzero(used) < _TILE // 4:
        return np.zeros(3)
    powers = (abs(spectra) ** 2).sum(axis=1)
    coherence = shared / (np.sqrt(powers * np.roll(powers, 1, axis=0)) + 1e-30)
    coarse = (passed > _WELL_PASSED[0]) & (passed < _WELL_PASSED[1])
    if (coherence[:, coarse].sum(axis=1) < _COHERENT * coarse.sum()).any():
        return np.zeros(3)
    logs = np.log(shared[:, used])
    # The pair that lacks a colour falls the slower, the wider that colour's blur is.
    lacking = np.roll(logs - logs.mean(axis=0), 1, axis=0)
    return np.asarray(np.polyfit(falls[used], lacking.T, 1)[0])


def has_separate_channels(scene: Scene) -> bool:
    """Whether each channel gets a PSF of its own."""
    sequence, settings, psf = scene.sequence, scene.settings, scene.settings.psf
    if scene.frame.shape[2] == 1 or sequence.region is not None:
        return False
    if not psf and stars_in(scene) and _stars_differ_by_colour(scene.frame):
        return True
    if not replace(settings, psf=None).is_plain or (
        psf.is_volume if psf else sequence.restored_before
    ):
        return False
    return sequence.channels_apart or (psf is not None and psf.kind == "channels")


def _stars_differ_by_colour(frame: Array) -> bool:
    skies = (star_field(frame[..., [one]]) for one in range(frame.shape[2]))
    widths = [one.width for one in skies if one] if frame.shape[2] > 1 else []
    return len(widths) == frame.shape[2] and max(widths) > _STARS_APART * min(widths)
