"""`--light auto`: was it the light that was blurred, or the stored values?

Undoing a blur in the wrong one overshoots on one side of every edge, which the critic sees.
"""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import separate
from tensor_restore.restoration.blind.evidence.critic import Review
from tensor_restore.restoration.blind.evidence.picture import Evidence
from tensor_restore.restoration.blind.evidence.trial import Trial

_SMALLEST_FRAME = 48
# dB. Linear light on a blur of the stored values loses more than the other way round.
_LINEAR_MARGIN = 0.1
# Of gain, for each dB of misfit. In the shadows the wrong light looks clean, but fits badly.
_MISFIT_COST = 0.1


def blurred_in_linear_light(picture: Evidence, kernel: Array, given: bool = False) -> bool:
    """The misfit counts only if the PSF is `given`: that of a found one is mostly its own error."""
    # A Gaussian has no zeros to ring at, so it gives no sign. It is also what editors blur with.
    smooth = min(kernel.shape) > 1 and separate(kernel) is not None
    if smooth or min(picture.pyramid.shape) < _SMALLEST_FRAME or kernel.size == 1:
        return False
    stored, linear = (_merit(picture.trials(kernel, one), given) for one in (False, True))
    return linear - stored > _LINEAR_MARGIN


def _merit(trials: list[Trial], given: bool) -> float:
    misfit = 10 * np.log10(np.mean([np.mean(one.misfit**2) for one in trials]) + 1e-12)
    return Review.of(trials).gain - given * _MISFIT_COST * float(misfit)
