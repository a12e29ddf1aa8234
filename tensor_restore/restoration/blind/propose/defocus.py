"""A lens out of focus: the disc whose dark rings best match the spectrum's."""

import numpy as np

from tensor_restore.cores import threaded_map
from tensor_restore.psfs.disc import Disc
from tensor_restore.restoration.blind.evidence import Candidate, Evidence
from tensor_restore.restoration.blind.pyramid import STEP

# At each level, the radii in its own pixels that show a ring or more and still fit a tile.
_RADII = {0: (1.7, 6.5), 2: (2.6, 7.0), 4: (3.0, 11.0)}
_RADIUS_STEP = 1.05  # A coarser scan could step over the right rings.
_LARGEST_SHARE = 1 / 8  # Of the picture's shorter side.
_TILE = 128


def propose_defocus(picture: Evidence) -> list[Candidate]:
    if picture.sharp_edges:  # A disc spares no direction.
        return []
    radii = []
    for level, (least, most) in _RADII.items():
        most = min(most, _LARGEST_SHARE * min(picture.pyramid.shape) / STEP**level)
        if most > least:
            scan = least * _RADIUS_STEP ** np.arange(np.log(most / least) / np.log(_RADIUS_STEP))
            radii.append(_best_radius(picture, level, scan.tolist()) * STEP**level)
    # A fit that has slid below the scan found no ring, but only some softness.
    return [Candidate(Disc(round(radius, 2))) for radius in radii if radius >= _RADII[0][0]]


def _best_radius(picture: Evidence, level: int, scan: list[float]) -> float:
    whittle = picture.whittle(level, _TILE)

    def best(radii: list[float]) -> float:
        evidence = list(threaded_map(lambda r: whittle.evidence(Disc(r).kernel()), radii))
        return radii[int(np.argmax(evidence))]

    return best((best(scan) * _RADIUS_STEP ** np.linspace(-0.75, 0.75, 7)).tolist())
