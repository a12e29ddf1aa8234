"""A PSF that was proposed, with what the referee and the spectrum make of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.analyse.evidence.picture import Evidence, merit
from tensor_restore.restoration.model.field import Varying
from tensor_restore.restoration.referee.judge import gain_of, review
from tensor_restore.restoration.referee.look import SIZES
from tensor_restore.settings.psf import Psf

# A disc can mimic a Gaussian. The look breaks such ties, but overrules no plain lead.
_LEAST_SUPPORT, _SAFER = -0.6, 0.25  # dB. A Gaussian that is wrong does not ring.
# A field is tried on dull places too, which thins its gain. So a field of discs gets this many
# times its gain again, up to so many dB. One of Gaussians may only follow the scene's own depth.
_THINNED, _MOST_THINNED = 1.5, 2.0


@dataclass(frozen=True)
class Candidate:
    """`likelihood` is the spectrum's, in nats a frequency; `gain` is that of its trials, in dB.

    `support` is what its kind adds to its merit, in dB: mostly the look's, less its likeliest's.
    """

    psf: Psf
    linear: bool
    likelihood: float
    gain: float
    support: float = 0.0

    @property
    def merit(self) -> float:
        return merit(self.gain, self.likelihood) + self.support


def measured(picture: Evidence, psf: Psf, linear: bool) -> Candidate:
    """A field is measured place by place."""
    parts, extent = [(picture, psf.kernel())], None
    if isinstance(psf, PsfGrid):
        field = Varying(psf, picture.pyramid.shape)
        extent = field.extent
        parts = [(part, field.at(where)) for where, part in picture.places(extent)]
    likelihood = float(np.mean([part.likelihood(own, linear, extent) for part, own in parts]))
    trials = (trial for part, own in parts for trial in part.trials(own, linear))
    gain = gain_of(review(replace(trial, likelihood=likelihood)) for trial in trials)
    blur_map, kind = picture.blur_map, psf.kind if psf.kind in SIZES else "path"
    lead = blur_map.support(kind) - blur_map.support(blur_map.blur) + _SAFER * (kind == "gaussian")
    support = max(lead, _LEAST_SUPPORT)
    if isinstance(psf, PsfGrid):
        support = min(_THINNED * gain, _MOST_THINNED) if psf.members[0].kind == "disc" else 0.0
    return Candidate(psf, linear, likelihood, gain, support)


def best_of(found: Sequence[Candidate]) -> Candidate | None:
    return max(found, key=lambda one: one.merit, default=None)


def evidence_of(found: Sequence[Candidate]) -> dict[str, float]:
    """The likelihood of the best of each kind."""
    ranked = sorted(found, key=lambda one: one.likelihood)
    return {one.psf.kind: round(one.likelihood, 4) for one in ranked}
