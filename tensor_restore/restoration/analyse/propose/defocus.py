"""A lens out of focus: the disc whose dark rings best match the spectrum's."""

import numpy as np

from tensor_restore.cores import threaded_map
from tensor_restore.psfs.disc import Disc
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import STEP

_NEAR = np.geomspace(0.8, 1.25, 16)  # Of the look's radius. A coarser scan could miss the rings.
# No disc is proposed with a radius below this many pixels.
_LEAST_RADIUS = 1.6
# Nor is one with a radius above this share of the picture's shorter side.
_LARGEST_SHARE = 1 / 8
# The spectrum's rings are read on tiles of this many pixels.
_TILE = 128
# Two radii count as one if the log of their ratio is less than this.
_SAME_RADIUS = 0.05
_FINE_STRETCHES = np.linspace(0.94, 1.06, 10)  # They reach past any radius that counts as the same.


def propose_defocus(picture: Evidence) -> list[Disc]:
    """The better of the look's radius and one near it whose rings show, fitted closely."""
    level, read = picture.blur_map.level, picture.blur_map.size("disc")
    if not _LEAST_RADIUS < read < _LARGEST_SHARE * min(picture.pyramid.shape):
        return []
    whittle, shrink = picture.whittle(level, _TILE), STEP**level
    rings = (shrink * one for one in whittle.ring_radii(read / shrink * _NEAR))
    radii = [read, *(one for one in rings if abs(np.log(one / read)) > _SAME_RADIUS)]
    (gain, linear), radius = max(
        threaded_map(lambda one: (picture.quick_gain(Disc(one).kernel()), one), radii)
    )
    if gain > 0:
        radii = (radius * _FINE_STRETCHES).tolist()
        radius = max(radii, key=lambda one: whittle.evidence(Disc(one / shrink).kernel(), linear))
    return [Disc(round(radius, 2))]
