"""`--light auto`: was it the light that was blurred, or the stored values?

Undoing a blur in the wrong one overshoots on one side of every edge, which the critic sees.
"""

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import separate
from tensor_restore.restoration.blind.critic import Review
from tensor_restore.restoration.blind.evidence import Evidence

_SMALLEST_FRAME = 48
# dB. Linear light on a blur of the stored values loses more than the other way round.
_LINEAR_MARGIN = 0.1


def blurred_in_linear_light(picture: Evidence, kernel: Array) -> bool:
    # A Gaussian has no zeros to ring at, so it gives no sign. It is also what editors blur with.
    smooth = min(kernel.shape) > 1 and separate(kernel) is not None
    if smooth or min(picture.pyramid.shape) < _SMALLEST_FRAME or kernel.size == 1:
        return False
    stored, linear = (Review.of(picture.trials(kernel, one)).gain for one in (False, True))
    return linear - stored > _LINEAR_MARGIN
