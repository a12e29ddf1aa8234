"""A quick restoration of a small part, to see what the spectrum cannot: whether a PSF rings."""

from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators import torus
from tensor_restore.operators.packed import TorusBlur
from tensor_restore.restoration.model.data_term import DataTerm
from tensor_restore.restoration.priors.total_variation import level_worth, total_variation
from tensor_restore.restoration.solve.splitting import split

_STEPS, _NOISE, _GAP, _RIM = 5, 0.0036, 16, 4
_FLAT_SLOPE = 0.002  # Of the range. Slopes below it are as good as flat.
# A wild PSF can fit a spectrum too. So evidence is scaled by the exponential of these times the
# trial's clutter and clarity.
_CLUTTER_DISCOUNT, _CLARITY_REWARD = 0.6, 0.9
_FULL_CLARITY = 0.4  # A right PSF gives about this. More comes from a haze that only adds contrast.


def quickly_restored(plane: Array, kernel: Array, linear: bool = False) -> Array:
    """A few steps of total variation on values from 0 to 1."""
    data = torus.wrapped(plane[None], tuple(size + _GAP for size in kernel.shape))
    term = DataTerm(TorusBlur(kernel, data.shape[1:]), data, plane[None])
    worth = level_worth(data[0], max(kernel.shape)) if linear else 1.0
    scene = split(term, data, total_variation(_NOISE, _STEPS, worth))
    return scene[0, : plane.shape[0], : plane.shape[1]]


def clutter_and_energy(plane: Array) -> tuple[float, float]:
    """The logs of two means of |∇X|: of its root, which counts edges, and of its square."""
    slopes = np.hypot(*torus.gradient(plane))[_RIM:-_RIM, _RIM:-_RIM]
    clutter = np.sqrt(slopes + _FLAT_SLOPE).mean() ** 2
    return float(np.log(clutter)), float(np.log(np.mean(slopes**2) + 1e-12) / 2)


@dataclass(frozen=True)
class Trial:
    """`clutter` is how much the edges grew in number, and `clarity` how much more in strength."""

    clutter: float
    clarity: float

    @classmethod
    def of(cls, plane: Array, kernel: Array) -> "Trial":
        plane = plane / (np.ptp(plane) or 1)
        before, after = (
            clutter_and_energy(quickly_restored(plane, one)) for one in (np.ones((1, 1)), kernel)
        )
        clutter, energy = np.subtract(after, before).tolist()
        return cls(clutter, energy - clutter)

    def score(self, evidence: float) -> float:
        credit = (
            _CLARITY_REWARD * min(self.clarity, _FULL_CLARITY) - _CLUTTER_DISCOUNT * self.clutter
        )
        return float(evidence * np.exp(credit)) if evidence > 0 else evidence
