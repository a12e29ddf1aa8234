"""What is known of a finished blend, as the figures from which the referee has its last word."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration import policy
from tensor_restore.restoration.analyse.evidence.figures import PSF_FIGURES
from tensor_restore.restoration.analyse.measure import best_of
from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.referee.look import BLURRED, KINDS_OF_PICTURE
from tensor_restore.restoration.referee.predicted_gain import squashed
from tensor_restore.restoration.select.blend import Blend

BLEND_FIGURES = 61
_RARE = 1e-3  # Below this, a look's chance of a kind says nothing more.
_USUAL_PART = 0.25  # Of a picture, or of its rim.


def blend_figures(photo: Photo, blend: Blend) -> Array:
    """`BLEND_FIGURES` numbers of about unit size: the blend's, the best PSF's and the looks'."""
    blur_map = photo.picture.blur_map
    # Whoever names a region has said what kind of picture it is.
    looks = [policy.REQUESTED] * 2 if photo.is_asked_for else photo.picture.kinds_by_look
    chances = np.array([[one[kind] for kind in KINDS_OF_PICTURE] for one in looks])
    return np.hstack(
        [
            blend.figures,
            _of_the_best_psf(photo),
            chances.mean(axis=0)[-len(BLURRED) :],
            np.log10([blur_map.extent(), blur_map.sharpest_extent()]),
            photo.subject is not None,
            _of_a_part(None if photo.is_asked_for else photo.picture.blurred_part),
            np.log10((chances.ravel() + _RARE) / _RARE**0.5),
        ]
    )


def _of_the_best_psf(photo: Photo) -> Array:
    """Its own figures, and the mean and low that they predict."""
    best = best_of(photo.candidates)
    if best is None or best.figures is None:
        return np.zeros(PSF_FIGURES + 2)
    return np.append(best.figures, list(map(squashed, best.predicted)))


def _of_a_part(part: Array | None) -> Array:
    """How much of the picture and of its rim is blurred. A background takes most of both."""
    if part is None:
        return np.zeros(2)
    rim = np.mean([side.mean() for side in (part[0], part[-1], part[:, 0], part[:, -1])])
    return np.array([part.mean() / _USUAL_PART, rim / _USUAL_PART])
