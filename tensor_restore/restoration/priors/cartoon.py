"""A cartoon: few gradients are not zero (Xu, Zheng and Jia, 2013)."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.opencv import box_mean, local_peak
from tensor_restore.restoration.priors.prior import Prior, Step

_PACE = 3  # The coupling rises by this factor at each step.


def cartoon(weight: float, worth: Array, last_coupling: float) -> Prior:
    """weight·#{∇X ≠ 0}/worth, on one plane."""

    def steep(slopes: Array, level: float) -> Array:
        kept = np.einsum("dchw,dchw->chw", slopes, slopes)
        kept *= worth
        np.greater_equal(kept, level**2, out=kept)
        return np.asarray(slopes * kept)

    steps, coupling = [], 2 * weight
    while coupling < last_coupling:
        steps.append(Step(steep, (weight / coupling) ** 0.5, coupling))
        coupling *= _PACE
    return Prior(steps, on_slopes=True)


def on_a_ground(plane: Array, reach: int, scale: Array, like: Prior) -> Prior:
    """Few values differ from the ground, either (Pan, Hu, Su and Yang, 2014).

    The ground is the envelope of `plane` within `reach`, on the side that has no marks. A mark
    stays if, times `scale`, it exceeds the threshold that the cartoon `like` has for slopes.
    """
    detail = (plane - box_mean(plane, reach))[::2, ::2]
    side = 1 if np.mean(detail * detail * detail) > 0 else -1
    ground = -side * box_mean(local_peak(-side * box_mean(plane, 3), reach), reach)
    scale = side * scale

    def marked(planes: Array, level: float) -> Array:
        marks = planes - ground
        return np.asarray(marks * (marks * scale > level) + ground)

    return Prior([Step(marked, step.level, step.coupling) for step in like.steps])
