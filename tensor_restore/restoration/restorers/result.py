"""What every restorer of a photo gives."""

import math
from dataclasses import dataclass

from tensor_restore.arrays import Array
from tensor_restore.restoration.analyse.measure import Candidate
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.settings.psf import Psf

# `--strength` may make a change this many times. More only draws halos.
_MOST_OVERSHOOT = 1.6


@dataclass(frozen=True)
class Result:
    """`change` is what it would add to the picture, in the file's units.

    Each of its pixels stands for `factor` of the picture's. A deconvolution has its `candidate`,
    and the `diagnostics` of its solve. The restorer gives the `errors` that it expects before and
    after: (rows, columns, 2) squares, with white at 1.
    """

    change: Array
    psf: Psf
    candidate: Candidate | None = None
    factor: int = 1
    diagnostics: Diagnostics | None = None
    errors: Array | None = None


def overshoot(strength: float) -> float:
    """How many times a change is made, if no solver's weight has had the `strength` already."""
    return min(math.sqrt(strength), _MOST_OVERSHOOT)
