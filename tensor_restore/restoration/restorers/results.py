"""The third stage: which restorers does a photo need, and what do they make of it?"""

import math

from tensor_restore.restoration.analyse.measure import best_of
from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.restorers.deconvolution import deconvolved
from tensor_restore.restoration.restorers.network import drawn
from tensor_restore.restoration.restorers.result import Result
from tensor_restore.restoration.stopwatch import Stopwatch

# A PSF whose predicted low is this many dB over all still gains in places, and so adds to a blend.
_WORTH_SOLVING = -1.0


def results_for(photo: Photo, watch: Stopwatch) -> list[Result]:
    """Any deconvolution comes first. There are none if no change would be kept."""
    return [] if photo.needed_gain == math.inf else every_result(photo, watch)


def needs_the_network(photo: Photo) -> bool:
    """What a Gaussian leaves of a round blur is the scene's own depth."""
    best = best_of(photo.candidates)
    soft = best and best.psf.kind == "gaussian" and best.gain > 0
    soft = soft and photo.picture.kinds["round"] > 0.5 and not photo.scene.settings.force
    return not (soft or photo.is_explained)


def every_result(photo: Photo, watch: Stopwatch) -> list[Result]:
    best, force = best_of(photo.candidates), photo.scene.settings.force
    learned = drawn(photo) if needs_the_network(photo) else None
    asked = (photo.subject and photo.is_asked_for) or force
    useful = best and best.predicted.low > _WORTH_SOLVING
    exact = deconvolved(photo, best, watch) if best and (asked or useful) else None
    return [one for one in (exact, learned) if one]
