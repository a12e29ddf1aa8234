"""The referee's last word: from a few figures to the gain that a PSF or a blend will really bring.

The judge sees one part at a time, and the spectrum only a PSF's power. How far each is to be
believed, and for which kind of blur, is learned from finished results beside their truth.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.learned import runtime

LOW_SHARE = 0.1  # This share of results gain less than their `low`.
_LINEAR_UP_TO = 2.0  # dB. Beyond this, a gain counts by its logarithm.


class PredictedGain(NamedTuple):
    """In dB."""

    mean: float
    low: float

    @property
    def cautious(self) -> float:
        return (self.mean + self.low) / 2

    @property
    def chance(self) -> float:
        """That there is a gain at all."""
        spread = (squashed(self.low) - squashed(self.mean)) / NormalDist().inv_cdf(LOW_SHARE)
        return NormalDist().cdf(squashed(self.mean) / max(spread, 1e-6))


def squashed(gain: float) -> float:
    """A gain in dB, as the networks take and give it."""
    return math.asinh(gain / _LINEAR_UP_TO)


def of_psf(figures: Array) -> PredictedGain:
    """Of the solve with a PSF, from `analyse.evidence.figures.psf_figures`."""
    (answers,) = runtime.run("gain_of_psf", figures)
    return _unsquashed(answers)


def of_blend(figures: Array) -> PredictedGain:
    """From `select.figures.blend_figures`. A change to what was meant counts as a loss."""
    (answers,) = runtime.run("gain_of_blend", figures)
    return _unsquashed(answers)


def _unsquashed(answers: Array) -> PredictedGain:
    return PredictedGain(*(_LINEAR_UP_TO * np.sinh(answers)).tolist())
