"""A lens may focus each colour differently. One PSF for all would then make the fringes worse."""

from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.analyse.propose.stars import star_field
from tensor_restore.restoration.analyse.sky import stars_in
from tensor_restore.restoration.prepare.scene import Scene
from tensor_restore.settings.psf import Psf

# The ratio of the widest to the narrowest, beyond which it is not chance: in a photo, and of stars.
_APART, _STARS_APART = 1.35, 1.06
_SIDE, _FAINT = 400, 0.6


def psfs_by_colour(picture: Evidence, psf: Psf) -> list[Psf]:
    """A round PSF, sized for each of red, green and blue; or none, if one size serves them all."""
    pyramid = picture.pyramid
    if psf.kind not in ("gaussian", "disc") or pyramid.frame.shape[2] != 3:
        return []
    part = pyramid.within(pyramid.best_windows(0, _SIDE)[0])
    edges = np.diff(part.frame[::4, ::4].astype(np.float32), axis=1).std(axis=(0, 1))
    if edges.min() < _FAINT * edges.max():  # What little it has, a JPEG has smeared.
        return []
    colours = (Pyramid(part.frame[..., [one]], part.capture, (False,)) for one in range(3))
    level = picture.blur_map.level
    sizes = np.array([Evidence(one).blur_map_at(level).size(psf.kind) for one in colours])
    shares = (sizes / Evidence(part).blur_map_at(level).size(psf.kind)).tolist()
    return [psf.scaled(share) for share in shares] if sizes.max() > _APART * sizes.min() else []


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
