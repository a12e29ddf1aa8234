"""General softness: a Gaussian, whose σ the look has read."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.analyse.evidence.blur_map import BlurMap
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.model.capture import Capture

_LEAST_SIGMA = 0.72  # Lenses and resizing leave this much in a picture that people call sharp.
# The σ that this share of the cells stay under is nearest the truth.
_USUAL = 0.4
# This share of the cells, the sharpest, are taken to be in focus.
_IN_FOCUS = 0.05
# In shallow focus the scene's own softness adds to most cells. So σ may be only this many times
# that of the cells in focus.
_MOST_OVER_FOCUS = 1.05
# The look reads a wide σ a little too wide, and halos cost more than softness does. So at these σ,
# only these shares are taken.
_AT_SIGMAS = (1.2, 2.0)
_SHARE_TAKEN = (1.0, 0.96)
_PROBED_SIDE = 480


def propose_gaussian(picture: Evidence) -> list[Gaussian]:
    """A soft background may lead the look to a level that is too coarse for the part in focus."""
    maps = map(picture.map_of_both, {picture.blur_map.level, 0})
    sigmas = {round(_sigma_of(one), 2) for one in maps}
    widest = min(picture.pyramid.shape) / 8
    return [Gaussian.of(one) for one in sorted(sigmas) if _LEAST_SIGMA <= one < widest]


def _sigma_of(blur_map: BlurMap) -> float:
    in_focus = blur_map.narrow_sigma(_IN_FOCUS)
    sigma = min(blur_map.narrow_sigma(_USUAL), _MOST_OVER_FOCUS * in_focus)
    return sigma * float(np.interp(sigma, _AT_SIGMAS, _SHARE_TAKEN))


def estimate_sigma(frame: Array, capture: Capture) -> float:
    """In pixels, where an (H, W, C) frame has its best edges; 0 if it is sharp there."""
    pyramid = Pyramid(frame, capture, (False,))
    blur_map = Evidence(pyramid.within(pyramid.best_windows(0, _PROBED_SIDE)[0])).blur_map
    sigma = round(blur_map.narrow_sigma(_USUAL), 2)
    soft = sigma >= _LEAST_SIGMA and blur_map.support("gaussian") > blur_map.support("sharp")
    return sigma if soft else 0.0
