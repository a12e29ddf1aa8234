"""`--light auto`: was it the light that was blurred, or the stored values?

Blurred light spreads further into the dark side of an edge, which the light meter sees. And undoing
a blur in the wrong one overshoots on one side of every edge, which the critic sees.
"""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import separate
from tensor_restore.restoration.blind.evidence.critic import Review, in_cells
from tensor_restore.restoration.blind.evidence.gauge import planes_of
from tensor_restore.restoration.blind.evidence.networks import for_each_cell
from tensor_restore.restoration.blind.evidence.picture import TRIAL_SIDE, Evidence, trial_level
from tensor_restore.restoration.blind.evidence.pyramid import Pyramid
from tensor_restore.restoration.blind.evidence.trial import Trial
from tensor_restore.restoration.opencv import local_range

_SMALLEST_FRAME = 48
# dB. Linear light on a blur of the stored values loses more than the other way round.
_LINEAR_MARGIN = 0.15
# Of gain, for each dB of misfit. In the shadows the wrong light looks clean, but fits badly.
_MISFIT_COST = 0.1
_DB_FOR_ODDS = 0.8  # With this the fewest of 120 generated blurs are misjudged.
_PLAIN_ODDS = 1.5  # One blur of the stored values in fifty reads so high.
_EDGE = 9  # Pixels. The meter's cells count by their contrast over this width.


def blurred_in_linear_light(picture: Evidence, kernel: Array, given: bool = False) -> bool:
    """The misfit counts only if the PSF is `given`: that of a found one is mostly its own error."""
    shape = picture.pyramid.shape
    if min(shape) < _SMALLEST_FRAME or kernel.size == 1:
        return False
    odds = odds_of_linear(picture.pyramid, trial_level(kernel, shape))
    # A Gaussian has no zeros to ring at, so its trials say nothing.
    if min(kernel.shape) > 1 and separate(kernel) is not None:
        return odds > _PLAIN_ODDS
    stored, linear = (_merit(picture.trials(kernel, one), given) for one in (False, True))
    return linear - stored + _DB_FOR_ODDS * odds > _LINEAR_MARGIN


def odds_of_linear(pyramid: Pyramid, level: int) -> float:
    """The light meter's log odds, for a usual cell with an edge in it."""
    planes = [pyramid.plane(False, level)[w] for w in pyramid.telling_windows(level, TRIAL_SIDE)]
    odds = np.vstack([for_each_cell("light", planes_of(plane))[..., 0] for plane in planes])
    contrast = np.vstack([in_cells(local_range(plane, _EDGE)) for plane in planes])
    return float(np.average(odds, weights=contrast + 1e-6))


def _merit(trials: list[Trial], given: bool) -> float:
    misfit = 10 * np.log10(np.mean([np.mean(one.misfit**2) for one in trials]) + 1e-12)
    return Review.of(trials).gain - given * _MISFIT_COST * float(misfit)
