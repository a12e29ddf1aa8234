"""A cartoon: few gradients are not zero (Xu, Zheng and Jia, 2013)."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.priors.prior import Prior, Step

_LAST_COUPLING = 100


def cartoon(weight: float, worth: Array, pace: float) -> Prior:
    """weight·#{∇X ≠ 0}/worth, on one plane. The coupling rises by `pace` at each step."""

    def steep(slopes: Array, level: float) -> Array:
        return np.asarray(slopes * ((slopes[0] ** 2 + slopes[1] ** 2) * worth >= level**2))

    steps, coupling = [], 2 * weight
    while coupling < _LAST_COUPLING:
        steps.append(Step(steep, (weight / coupling) ** 0.5, coupling))
        coupling *= pace
    return Prior(steps, on_slopes=True)
