"""A lens out of focus: the disc whose dark rings best match the spectrum's."""

import numpy as np

from tensor_restore.psfs.disc import Disc
from tensor_restore.restoration.blind.evidence import Evidence
from tensor_restore.restoration.blind.pyramid import STEP

# At each level, the radii in its own pixels that show a ring or more and still fit a tile.
_RADII = {0: (1.7, 6.5), 2: (2.6, 7.0), 4: (3.0, 11.0)}
_RADIUS_STEP = 1.03  # A coarser scan could step over the right rings.
_LARGEST_SHARE = 1 / 8  # Of the picture's shorter side.
_TILE = 128
_FINE_STRETCHES = np.linspace(0.96, 1.04, 7)


def propose_defocus(picture: Evidence) -> list[Disc]:
    """Each scale's best radius is tried, and the best of those is fitted closely."""
    found = []
    for level, (least, most) in _RADII.items():
        most = min(most, _LARGEST_SHARE * min(picture.pyramid.shape) / STEP**level)
        if most > least:
            scan = least * _RADIUS_STEP ** np.arange(np.log(most / least) / np.log(_RADIUS_STEP))
            radii = picture.whittle(level, _TILE).ring_radii(scan)
            found += [(picture.glance(Disc(r * STEP**level).kernel()), r, level) for r in radii]
    if not found:
        return []
    (gain, linear), radius, level = max(found)
    if gain > 0:
        whittle, radii = picture.whittle(level, _TILE), (radius * _FINE_STRETCHES).tolist()
        radius = max(radii, key=lambda one: whittle.evidence(Disc(one).kernel(), linear))
    return [Disc(round(radius * STEP**level, 2))]
