"""The figures of each candidate, on which the decision rests."""

from dataclasses import dataclass

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import extent_of, spread, variance
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.blind.evidence.critic import Review
from tensor_restore.restoration.blind.evidence.picture import Evidence, merit, trial_level
from tensor_restore.restoration.blind.evidence.trial import Trial
from tensor_restore.restoration.model.field import Varying
from tensor_restore.settings.psf import Psf

_PLAINLY_WRONG = 4.0  # The gauge's log likelihood, below that of its best class.
_FLAT_SLOPE = 0.01  # Of the contrast: a slope up to this is noise.
_STRAIGHT = 4  # A path's length over its width, from which it may be a pan's.
_SOME_SPECTRUM = 0.02  # Nats a frequency. Beyond this, evidence counts by its logarithm.


@dataclass(frozen=True)
class Candidate:
    """`likelihood` is in nats a frequency, and `gain` is the critic's, in dB.

    `erased` is the share of a night picture's lights that its trials lose. A `winding` path is a
    hand's: neither shallow focus nor a pan leaves one on the ground alone.
    """

    psf: Psf
    linear: bool
    likelihood: float
    gain: float
    figures: Array
    erased: float = 0.0
    winding: bool = False

    @property
    def merit(self) -> float:
        return merit(self.gain, self.likelihood)


def _clutter_and_energy(planes: list[Array], contrast: float) -> Array:
    """The logs of the slopes' ‖g‖₁/‖g‖₂ (Krishnan, Tay and Fergus, 2011), and of their ‖g‖₂."""
    slopes = [np.hypot(np.diff(p, axis=0)[:, 1:], np.diff(p, axis=1)[1:]).ravel() for p in planes]
    steep = np.maximum(np.concatenate(slopes) / contrast - _FLAT_SLOPE, 1e-5)
    energy = np.sqrt(np.mean(steep * steep))
    return np.asarray(np.log([steep.mean() / energy, energy]))


def _of_trials(trials: list[Trial]) -> Array:
    """How the edges changed, how far the picture moved, and how much of it is not explained."""
    contrast = max(float(np.ptp(one.seen)) for one in trials) + 1e-12
    before = _clutter_and_energy([one.seen for one in trials], contrast)
    after = _clutter_and_energy([one.result for one in trials], contrast)
    change = sum(cv2.norm(one.result - one.seen) ** 2 for one in trials)
    misfit = sum(cv2.norm(one.misfit) ** 2 for one in trials)
    whole = contrast**2 * sum(one.seen.size for one in trials)
    return np.hstack([after - before, np.log(np.array([change, misfit]) / whole + 1e-7)])


def measured(picture: Evidence, psf: Psf, linear: bool, extent: int | None = None) -> Candidate:
    """With an `extent`, place by place: as a field is, and any rival of one."""
    kernel = psf.kernel()
    parts = [(picture, kernel)]
    if isinstance(psf, PsfGrid):
        field = Varying(psf, picture.pyramid.shape)
        parts = [
            (part, field.at(window)) for window, part in picture.places(extent or field.extent)
        ]
    elif extent:
        parts = [(part, kernel) for _, part in picture.places(extent)]
    level = trial_level(kernel, parts[0][0].pyramid.shape)
    trials = [trial for part, own in parts for trial in part.trials(own, linear)]
    likelihood = float(np.mean([part.likelihood(own, linear, extent) for part, own in parts]))
    review, like = Review.of(trials), psf.members[0] if isinstance(psf, PsfGrid) else psf
    harm = np.maximum(review.after - review.before, 0).sum() / review.before.sum()
    # Around a subject much is unobserved, and the critic takes the seams for harm.
    mask = picture.pyramid.capture.unobserved
    hidden = 0.0 if mask is None else float(mask.mean())
    figures = np.r_[
        np.arcsinh(review.gain),
        np.log(harm + 0.005),
        np.arcsinh(review.quantiles(3 * np.log(review.before / review.after))),
        np.arcsinh(likelihood / _SOME_SPECTRUM),
        _of_trials(trials),
        np.log(variance(kernel) / 2**level + 0.2),
        level > 0,
        max(picture.reading.likelihood(psf) - picture.reading.overall.max(), -_PLAINLY_WRONG),
        isinstance(psf, PsfGrid),
        [like.kind == kind for kind in ("gaussian", "disc")],
        hidden,
        hidden * (psf.kind == "motion"),
    ]
    erased = sum(one.erased for one in trials) / max(sum(one.lit for one in trials), 1)
    length, width, _ = extent_of(kernel)
    bent = picture.reading.path_lead > 0 and length < _STRAIGHT * width
    winding = like.kind == "array" and (bent or isinstance(psf, PsfGrid))
    return Candidate(psf, linear, likelihood, review.gain, figures, erased, winding)


def _shape(kernel: Array) -> Array:
    """The logs of its width; of its area over that, which is small for a path; and of its haze."""
    core, whole = (max(spread(kernel, lost)) for lost in (0.3, 0.02))
    width = (variance(kernel) + 0.1) ** 0.5
    return np.asarray(np.log([width, 1 / np.sum(kernel**2) / width, whole / (core + 2)]))


def joined(picture: Array, candidates: list[Candidate]) -> Array:
    """A row for each candidate: the picture's figures, its own, and how it stands to its rivals.

    A soft scene flatters a wide PSF, so it counts whether a simple or narrow one does as well.
    """
    gains, likelihoods = np.array([(one.gain, one.likelihood) for one in candidates]).T
    shapes = np.array([_shape(one.psf.kernel()) for one in candidates])
    simple = max(
        (one.gain for one in candidates if one.psf.kind not in ("array", "field")), default=-np.inf
    )
    standing = [
        gains.max() - gains,
        10 * (likelihoods.max() - likelihoods),
        gains - simple,
        3 * (shapes[:, 0] - shapes[:, 0].min()),
    ]
    rows = np.array([np.r_[picture, one.figures] for one in candidates])
    # A Gaussian cannot overfit, so its rivals say nothing against it.
    free = [one.psf.kind != "gaussian" for one in candidates]
    return np.hstack([rows, shapes, (np.clip(standing, 0, 2) * free).T])
