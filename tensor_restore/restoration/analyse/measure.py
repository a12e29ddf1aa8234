"""A PSF that was proposed, with what the referee and the spectrum make of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import spread
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.analyse.evidence.figures import Trials, psf_figures
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.model.field import Varying
from tensor_restore.restoration.referee.predicted_gain import PredictedGain, of_psf
from tensor_restore.settings.psf import Psf


@dataclass(frozen=True)
class Candidate:
    """`likelihood` is the spectrum's, in nats a frequency; `gain` is that of its trials, in dB.

    From its `figures` the referee has `predicted` the gain of a whole solve.
    """

    psf: Psf
    linear: bool
    likelihood: float
    gain: float
    predicted: PredictedGain
    figures: Array | None = field(default=None, compare=False)


def measured(picture: Evidence, psf: Psf, linear: bool) -> Candidate:
    """A field is measured place by place."""
    if isinstance(psf, PsfGrid):
        varying = Varying(psf, picture.pyramid.shape)
        extent = varying.extent
        parts = [(part, varying.at(where)) for where, part in picture.places(extent)]
    else:
        parts, extent = [(picture, psf.kernel())], max(spread(psf.kernel()))
    likelihood = float(np.mean([part.likelihood(own, linear, extent) for part, own in parts]))
    attempts = (one for part, own in parts for one in part.trials(own, linear))
    trials = Trials.of([replace(one, likelihood=likelihood) for one in attempts])
    figures = psf_figures(picture, psf, extent, trials, likelihood)
    return Candidate(psf, linear, likelihood, trials.gain, of_psf(figures), figures)


def best_of(found: Sequence[Candidate]) -> Candidate | None:
    return max(found, key=lambda one: one.predicted.mean, default=None)


def evidence_of(found: Sequence[Candidate]) -> dict[str, float]:
    """The likelihood of the best of each kind."""
    ranked = sorted(found, key=lambda one: one.likelihood)
    return {one.psf.kind: round(one.likelihood, 4) for one in ranked}
