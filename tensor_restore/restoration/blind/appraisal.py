"""What a picture says before any PSF is tried: is it sharp, all over or in a subject?"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from tensor_restore.arrays import Array
from tensor_restore.restoration.blind.evidence.critic import Review
from tensor_restore.restoration.blind.evidence.gauge import KINDS, WIDTHS, Reading, odds_of_sharper
from tensor_restore.restoration.blind.evidence.networks import head
from tensor_restore.restoration.blind.evidence.picture import Evidence
from tensor_restore.restoration.blind.evidence.sharpness import edge_sharpness
from tensor_restore.restoration.blind.evidence.trial import Trial

_SHARP_CELLS = 0.9, 0.995  # Quantiles of the gauge's likelihood that a cell is sharp.
_SUBJECT_CELLS = 0.5, 0.9, 0.97, 0.995  # A subject may fill half the frame, or a few cells.
_BLURRED_CELLS = 0.1, 0.5, 0.9
_NEARLY_SHARP = 0.9  # Pixels: a standard deviation.


@dataclass(frozen=True)
class Appraisal:
    """`sharp` is the chance that the picture is best left alone.

    `subject` is the part of that chance in which a sharp subject stands before a soft ground.
    """

    figures: Array
    sharp: float
    subject: float

    @classmethod
    def of(cls, picture: Evidence) -> Self:
        figures = picture_figures(picture)
        odds = head("sharpness", np.r_[figures, subject_figures(picture.finest_reading)])
        blurred, _, subject = special.softmax(odds).tolist()
        return cls(figures, 1 - blurred, subject)


def subject_figures(reading: Reading) -> Array:
    """How far the sharpest cells stand out from the picture's usual blur."""
    logs, overall = reading.logs, reading.overall
    usual, narrow = 1 + overall[1:].argmax(), WIDTHS < _NEARLY_SHARP
    sharp, blurred = logs[:, 0], logs[:, 1:].max(axis=1)
    leads = (
        sharp,
        sharp - blurred,
        logs[:, narrow].max(axis=1) - logs[:, ~narrow].max(axis=1),
        sharp - logs[:, usual],
        odds_of_sharper(logs, WIDTHS[usual]),
    )
    return np.hstack(
        [
            np.quantile(leads, _SUBJECT_CELLS, axis=1).ravel(),
            np.quantile(blurred, _BLURRED_CELLS),
            list(map(reading.support, KINDS)),
            logs.max(axis=1).mean() - overall.max(),  # What the cells lose by sharing one class.
            np.log([WIDTHS[usual], len(logs)]),
        ]
    )


def _softness(review: Review) -> Array:
    """The input's error over its energy: as a whole, and in its sharpest parts."""
    whole = np.log(review.before.sum() / review.energy.sum())
    return np.hstack([whole, review.quantiles(np.log(review.before / review.energy))])


def picture_figures(picture: Evidence) -> Array:
    """How sharp it is by itself."""
    trials = picture.trials(np.ones((1, 1)), min(picture.pyramid.lights))
    sharpness, isotropy = edge_sharpness(picture.pyramid)
    steps = [_steepest_steps(trials, reach) for reach in (1, 4)]
    ratios = steps[0] / steps[1]
    reading = picture.finest_reading
    far = reading.path_lead < 0 and picture.reading.shows_a_path
    return np.hstack(
        [
            _softness(Review.of(trials)),
            min(sharpness, 3),
            isotropy,
            sorted(ratios),
            np.quantile(reading.logs[:, 0], _SHARP_CELLS),
            reading.overall[0],
            reading.overall.max(),
            (picture.reading if far else reading).path_lead,
        ]
    )


def _steepest_steps(trials: list[Trial], reach: int) -> Array:
    """The 99th percentile of the steps over `reach` pixels, down and across."""

    def along(planes: list[Array]) -> float:
        steps = [abs(plane[reach:, ::2] - plane[:-reach, ::2]).ravel() for plane in planes]
        return float(np.quantile(np.concatenate(steps), 0.99)) + 1e-9

    return np.array([along([one.seen for one in trials]), along([one.seen.T for one in trials])])
