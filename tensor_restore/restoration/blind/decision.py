"""The one decision: whether a picture is sharp, and whether a candidate is worth its risk.

Two small networks turn the figures of `measure.py` into calibrated chances. `make fit` fits them.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from tensor_restore.arrays import Array
from tensor_restore.restoration.blind.critic import fitted
from tensor_restore.restoration.blind.measure import Candidate, joined
from tensor_restore.settings.psf import Psf

PLAINLY_SHARP = 0.95  # From this chance on, no blur is looked for.
_HARM_COST = 12.0  # In dB of gain: what a result that is worse than its input costs.
# The same for a Gaussian and for any other PSF, where the picture is not a still like those that
# the heads were fitted on. A codec can mimic a path, while a wrong Gaussian does not ring.
_UNFITTED_HARM_COSTS = 8.0, 20.0


@dataclass(frozen=True)
class Finding:
    """Without a `psf`, the picture is sharp, unless it `looks_blurred` and nothing fits.

    `confidence` is the chance that this is so; with a `psf`, that removing it does no harm.
    `evidence` has the spectrum's, for the best of each kind that was measured.
    """

    psf: Psf | None
    looks_blurred: bool
    confidence: float
    evidence: dict[str, float] = field(default_factory=dict)
    linear: bool = False

    @property
    def verdict(self) -> str:
        return "restored" if self.psf else "no_psf_fits" if self.looks_blurred else "sharp"


def _answers(name: str, figures: Array) -> Array:
    (first, first_bias), (second, second_bias) = fitted(name)
    return np.asarray(np.tanh(figures @ first + first_bias) @ second + second_bias)


def chance_of_sharp(picture: Array) -> float:
    """From `picture_figures`. A sharp subject before a soft background counts as sharp."""
    return float(special.expit(_answers("sharpness", picture)[0]))


def decide(picture: Array, candidates: list[Candidate], still: bool = True) -> Finding:
    ranked = sorted(candidates, key=lambda one: one.likelihood)
    evidence = {one.psf.kind: round(one.likelihood, 4) for one in ranked}
    if candidates:
        odds, gains = _answers("risk", joined(picture, candidates)).T
        harm = special.expit(odds)
        unfitted = np.where([bool(one.psf.sigma) for one in candidates], *_UNFITTED_HARM_COSTS)
        worth = (1 - harm) * gains - harm * (_HARM_COST if still else unfitted)
        if worth[best := int(worth.argmax())] > 0:
            return Finding(
                candidates[best].psf, True, 1 - float(harm[best]), evidence, candidates[best].linear
            )
    sharp = chance_of_sharp(picture)
    return Finding(None, sharp < 0.5, max(sharp, 1 - sharp), evidence)
