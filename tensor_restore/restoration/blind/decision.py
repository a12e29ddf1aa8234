"""The one decision: whether a picture is sharp, and whether a candidate is worth its risk.

Two small networks turn the figures of `measure.py` into calibrated chances. `make fit` fits them.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from tensor_restore.arrays import Array
from tensor_restore.restoration.blind.evidence.networks import head
from tensor_restore.restoration.blind.measure import Candidate, joined
from tensor_restore.settings.psf import Psf

PLAINLY_SHARP = 0.95  # From this chance on, no blur is looked for.
LOSS_IF_SHARP = 4.0  # dB: what any change to a sharp picture counts as.
_LOSS_COST = 8.0  # In dB of gain: each dB by which a result is worse than its input.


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


def chance_of_sharp(picture: Array) -> float:
    """From `picture_figures`. A sharp subject before a soft background counts as sharp."""
    return float(special.expit(head("sharpness", picture)[0]))


def decide(picture: Array, candidates: list[Candidate]) -> Finding:
    ranked = sorted(candidates, key=lambda one: one.likelihood)
    evidence = {one.psf.kind: round(one.likelihood, 4) for one in ranked}
    sharp = chance_of_sharp(picture)
    if candidates:
        odds, gains, log_losses = head("risk", joined(picture, candidates)).T
        harm = special.expit(odds)
        losses = np.maximum(np.exp(log_losses), sharp * LOSS_IF_SHARP)
        worth = (1 - harm) * gains - harm * _LOSS_COST * losses
        if worth[best := int(worth.argmax())] > 0:
            return Finding(
                candidates[best].psf, True, 1 - float(harm[best]), evidence, candidates[best].linear
            )
    return Finding(None, sharp < 0.5, max(sharp, 1 - sharp), evidence)
