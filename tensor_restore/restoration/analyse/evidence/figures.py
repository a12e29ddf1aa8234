"""What is known of a PSF, as the figures from which the referee predicts its gain."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.trial import noise_of
from tensor_restore.restoration.referee.judge import Attempt, gain_of, review
from tensor_restore.restoration.referee.look import SIZES
from tensor_restore.restoration.referee.predicted_gain import squashed
from tensor_restore.settings.psf import Psf

PSF_FIGURES = 19
_KINDS = "gaussian", "disc", "motion", "array"
# Each figure is divided by its usual size: in nats a frequency, log likelihoods and pixels.
_USUAL_NATS = 0.1
_USUAL_LEAD = 3.0
_USUAL_EXTENT = 12.0
_USUAL_HARM = 1 / 3  # Of the error before a trial.


@dataclass(frozen=True)
class Trials:
    """What the trials of a PSF came to. Their `gain` is in dB.

    `harm` is the error that they add in places, over all the error before. `misfit` is the power
    that they leave unexplained, over that of the noise.
    """

    gain: float
    harm: float
    misfit: float

    @classmethod
    def of(cls, attempts: list[Attempt]) -> Self:
        reviews = list(map(review, attempts))
        added = sum(np.maximum(one.after - one.before, 0).sum() for one in reviews)
        before = sum(one.before.sum() for one in reviews)
        misfit = sum(np.mean(one.misfit**2) for one in attempts if one.misfit is not None)
        noise = sum(noise_of(one.seen) ** 2 for one in attempts)
        return cls(gain_of(reviews), float(added / before), float(misfit / noise))


def psf_figures(
    picture: Evidence, psf: Psf, extent: int, trials: Trials, likelihood: float
) -> Array:
    """`PSF_FIGURES` numbers of about unit size."""
    is_field, blur_map = isinstance(psf, PsfGrid), picture.blur_map
    kind = psf.members[0].kind if isinstance(psf, PsfGrid) else psf.kind
    is_path, best = kind not in SIZES, blur_map.support(blur_map.blur)
    leads = (
        blur_map.support("path" if is_path else kind) - best,
        blur_map.path_lead if is_path else -blur_map.path_lead,
        best - blur_map.support("sharp"),
    )
    over_read = math.log(extent / blur_map.extent())
    return np.array(
        [
            squashed(trials.gain),
            math.asinh(likelihood / _USUAL_NATS),
            likelihood,
            *(lead / _USUAL_LEAD for lead in leads),
            math.log(extent / _USUAL_EXTENT),
            over_read * is_path,
            abs(over_read),
            *(kind == one for one in _KINDS),
            is_field,
            is_field * squashed(trials.gain),
            picture.pyramid.capture.printed,
            picture.pyramid.may_have_lamps,
            trials.harm / _USUAL_HARM,
            math.log10(trials.misfit + 1e-3),
        ],
        np.float32,
    )
