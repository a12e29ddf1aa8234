"""The blur of a star field."""

import math
from dataclasses import replace

import numpy as np

from tensor_restore.operators.curve import to_stored
from tensor_restore.restoration import policy
from tensor_restore.restoration.analyse.measure import Candidate
from tensor_restore.restoration.analyse.propose.stars import FWHM, StarField, star_field
from tensor_restore.restoration.analyse.propose.varying.star_shapes import star_grid
from tensor_restore.restoration.analyse.steady import Steady, tried_on
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.prepare.scene import Scene
from tensor_restore.restoration.referee.predicted_gain import PredictedGain
from tensor_restore.restoration.solve.tensors.narrowing import NARROWED
from tensor_restore.restoration.spectrum.sky import STAR_CORE

_BURNT_OUT = 0.9995  # This quantile of a sky is shown as white.
_SKY_GLOW = 0.01  # The sky itself is shown with this much light.


def stars_in(scene: Scene) -> StarField | None:
    """None unless it is a sky, and the settings leave it to be solved as one."""
    sequence, capture, settings = scene.sequence, scene.capture, scene.settings
    stated, psf = (settings.param, settings.noise_level), settings.psf
    if settings.method != "auto" or settings.find != "auto" or stated != (None, None):
        return None
    if settings.noise == "gaussian" or settings.non_negative or (psf and psf.is_volume):
        return None
    moving = len(sequence.steps) > 1 or (sequence.count > 1 and sequence.is_film)
    # Eight bits hold no counts.
    if moving or sequence.region is not None or scene.frame.dtype.itemsize == 1:
        return None
    return star_field(capture.decoded(scene.frame) if capture.in_light else scene.frame)


def sky_blur(scene: Scene, stars: StarField) -> Steady:
    """Where the stars are surely points, the truth is known, and no referee need guess at it."""
    light = scene.capture.decoded(scene.frame)
    grid = star_grid(light if scene.capture.in_light else scene.frame, stars.width / FWHM)
    if stars.are_points and stars.psf:
        gain = _gain_of_narrowing(stars.width / FWHM)
        known = Candidate(grid or stars.psf, False, 0.0, gain, PredictedGain(gain, gain))
        return Steady(policy.OUT_OF_FOCUS, (known,), stars)
    # It is looked at through a camera's curve, or only its brightest star would show.
    sky, top = np.quantile(light[::2, ::2], [0.01, _BURNT_OUT])
    shown = to_stored(((light - sky) / (top - sky + 1e-12) + _SKY_GLOW).clip(0, 1)).astype("f4")
    capture = Capture(clip=1.0, in_light=True)
    tried = [tried_on(shown, capture, psf) for psf in (grid, stars.psf) if psf]
    # Stars that were held out have borne the field out; the question is only whether to restore.
    found = (replace(one, psf=grid or one.psf, linear=False) for x in tried for one in x.candidates)
    return Steady((tried or [tried_on(shown, capture, None)])[0].kinds, tuple(found), stars)


def _gain_of_narrowing(sigma: float) -> float:
    """In dB, for a Gaussian star: its squared distance from a point's core, before and after."""

    def distance(width: float) -> float:
        return 1 / width**2 + 1 / STAR_CORE**2 - 4 / (width**2 + STAR_CORE**2)

    return 10 * math.log10(distance(sigma) / max(distance(NARROWED * sigma), distance(sigma) / 10))
