"""The one decision: whether any candidate is worth its risk.

A small network turns the figures of `measure.py` into calibrated chances. `make fit` fits it.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from tensor_restore.restoration.blind.appraisal import Appraisal
from tensor_restore.restoration.blind.evidence.networks import head
from tensor_restore.restoration.blind.measure import Candidate, joined
from tensor_restore.restoration.storyboard import verdict_of
from tensor_restore.settings.psf import Psf

LOSS_IF_SHARP = 4.0  # dB: what any change to a sharp picture counts as.
# How far a picture may be taken towards its restoration. A PSF that is somewhat wrong still points
# the right way, and its own error grows with the square of the share.
SHARES = 1.0, 0.7, 0.4
_LOSS_COST = 20.0  # In dB of gain: each dB by which a result is worse than its input.
# An erased lamp ruins a picture at little cost in dB. Right PSFs erase none, wrong ones a tenth.
_MOST_ERASED = 0.03


@dataclass(frozen=True)
class Finding:
    """Without a `psf`, the picture is sharp, unless it `looks_blurred` and nothing fits.

    `confidence` is the chance that this is so; with a `psf`, that going this `share` of the way to
    removing it does no harm. `worth` is the expected gain in dB, less the price of the risk.
    `evidence` has the spectrum's, for the best of each kind that was measured.
    """

    psf: Psf | None
    looks_blurred: bool
    confidence: float
    evidence: dict[str, float] = field(default_factory=dict)
    linear: bool = False
    share: float = 1.0
    worth: float = 0.0

    @property
    def verdict(self) -> str:
        return verdict_of(self.psf is not None, self.looks_blurred)


def decide(picture: Appraisal, candidates: list[Candidate], in_part: bool = False) -> Finding:
    """`in_part` allows any of `SHARES`, where the caller can blend a result with its input."""
    ranked = sorted(candidates, key=lambda one: one.likelihood)
    evidence = {one.psf.kind: round(one.likelihood, 4) for one in ranked}
    sharp = picture.sharp
    if candidates:
        answers = head("risk", joined(picture.figures, candidates)).reshape(-1, 3, len(SHARES))
        odds, gains, log_losses = answers[..., : None if in_part else 1].swapaxes(0, 1)
        harm = special.expit(odds)
        losses = np.maximum(np.exp(log_losses), sharp * LOSS_IF_SHARP)
        worth = (1 - harm) * gains - harm * _LOSS_COST * losses
        # However well a PSF fits, it may be that of the ground behind a sharp subject.
        subject = picture.subject * np.array([[not one.winding] for one in candidates])
        worth += subject * (-_LOSS_COST * LOSS_IF_SHARP - worth)
        worth[[one.erased > _MOST_ERASED for one in candidates]] = -np.inf
        if worth.max() > 0:
            index, share = np.unravel_index(worth.argmax(), worth.shape)
            best = candidates[index]
            confidence = float((1 - harm[index, share]) * (1 - subject[index, 0]))
            return Finding(
                best.psf, True, confidence, evidence, best.linear, SHARES[share], float(worth.max())
            )
    return Finding(None, sharp < 0.5, max(sharp, 1 - sharp), evidence)
