"""One PSF, used in full or not at all: for films, skies, measurements and the paper's methods.

A measurement that is half restored has a PSF that nobody knows.
"""

from dataclasses import dataclass, field, replace
from typing import Self

from tensor_restore.restoration import policy
from tensor_restore.restoration.analyse.measure import best_of, evidence_of
from tensor_restore.restoration.analyse.steady import Steady
from tensor_restore.restoration.referee.look import BLURRED
from tensor_restore.restoration.referee.predicted_gain import PredictedGain
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

_MAY_WELL = 1 / 3  # With a higher chance of blur, a picture is not called sharp.


@dataclass(frozen=True)
class Finding:
    """Without a `psf`, the picture is left as it is. `kind` is one of `KINDS_OF_PICTURE`.

    `confidence` is the chance that a result is better than its input; or without one, that the
    picture is blurred or not as `kind` says. `evidence` is the spectrum's, for each kind of PSF.
    """

    psf: Psf | None
    kind: str
    confidence: float
    evidence: dict[str, float] = field(default_factory=dict)
    linear: bool = False
    is_unsure: bool = False  # Whether it may well be blurred, though `kind` says that it is not.

    @classmethod
    def of(
        cls, kinds: dict[str, float], psf: Psf | None = None, gain: PredictedGain | None = None
    ) -> Self:
        """A `psf` comes with its `gain`."""
        blurred = policy.chance_of_blur(kinds)
        confidence = blurred * gain.chance if gain else max(blurred, 1 - blurred)
        return cls(psf, policy.kind_of(kinds), confidence, is_unsure=_MAY_WELL < blurred <= 0.5)

    @property
    def looks_blurred(self) -> bool:
        return self.psf is not None or self.kind in BLURRED


def decide(blur: Steady, settings: Settings) -> Finding:
    """No blend can keep the input where this PSF does harm, so its gain is taken cautiously."""
    kinds, found = blur.kinds, blur.candidates
    best, finding = best_of(found), Finding.of(kinds)
    if best and best.predicted.cautious > policy.needed_gain(kinds, settings):
        finding = replace(Finding.of(kinds, best.psf, best.predicted), linear=best.linear)
    return replace(finding, evidence=evidence_of(found))
