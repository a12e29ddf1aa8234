"""Finds the blur of one picture, or finds that it is best left alone."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import spread, variance
from tensor_restore.progress import Progress, no_progress
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.blind.evidence import Candidate, Evidence
from tensor_restore.restoration.blind.propose.defocus import propose_defocus
from tensor_restore.restoration.blind.propose.gaussian import estimate_sigma, propose_gaussian
from tensor_restore.restoration.blind.propose.shake import propose_shake
from tensor_restore.restoration.blind.propose.streak import extent_of, propose_streak
from tensor_restore.restoration.blind.pyramid import Pyramid
from tensor_restore.restoration.blind.sharpness import SHARP_FROM, edge_sharpness
from tensor_restore.restoration.blind.subject import has_sharp_subject, is_too_wide
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.sequence import FrameSequence
from tensor_restore.settings.choices import Find
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

# Who proposes, and for which --find. Each sees the candidates before it.
_PROPOSERS: tuple[tuple[Find, Callable[[Evidence], list[Candidate]]], ...] = (
    ("gaussian", propose_gaussian),
    ("defocus", propose_defocus),
    ("shake", propose_shake),
    ("shake", propose_streak),
)
# A PSF that may take any shape fits any spectrum a little better, so the simple kinds get a lead.
_LEAD = {"disc": 1.06, "motion": 1.03}
# Against a Gaussian, a PSF needs this many times its evidence, and this much more.
_BEATS_GAUSSIAN = {"disc": (1.0, 0.006), "motion": (1.05, 0.008), "array": (1.05, 0.008)}
_CODEC_DOUBT = 1.3  # And a path this many times more in a film, whose codec it can mimic.
# A PSF with at most this share of the winner's variance takes its place, with this share of a
# Gaussian's evidence or of a path's score.
_NARROWER, _NEARLY_AS_LIKELY, _NEARLY_AS_GOOD = 0.65, 0.9, 0.93
_ENOUGH = 0.03  # The evidence that a PSF needs.
# Against sharp edges it needs one of these sets of evidence, length in pixels, and clarity. What
# finished photos yield is short, or clears nothing.
_AGAINST_SHARP_EDGES = (0.12, 5, -1), (0.025, 10, 0.15), (0.012, 10, 0.36)
_MURKY = -0.1  # With less clarity, a PSF fits the spectrum but only adds rings.
_AT_NIGHT = 0.01, 10, 0.25  # Clipping and noise blur a night scene's spectrum.
_SMALLEST_SEARCHED = 96  # A smaller picture has too few edges for anything but a Gaussian.
_LOPSIDED, _WELL_EXPLAINED = 0.72, 0.08  # Of `edge_sharpness`'s isotropy, and of evidence.
# Of `edge_sharpness` and its isotropy. Finished photos measure above both.
_SOFT_BELOW, _SMEARED_BELOW = 1.55, 0.6


@dataclass(frozen=True)
class Finding:
    """Without a `psf`, the picture is sharp, unless it `looks_blurred` and nothing fits.

    `evidence` has the best of each kind that was proposed.
    """

    psf: Psf | None
    looks_blurred: bool = False
    evidence: dict[str, float] = field(default_factory=dict)


def find_in(sequence: FrameSequence, capture: Capture, settings: Settings) -> Finding:
    frames = [components[0] for components in sequence.sample]
    if sequence.count > 1 and settings.find in ("auto", "gaussian"):
        return find_gaussian(*frames)
    lights = {"auto": (False, True), "linear": (True,), "stored": (False,)}[settings.light]
    return find_blur(
        frames[len(frames) // 2],
        capture,
        lights,
        settings.find,
        sequence.progress,
    )


def find_gaussian(*frames: Array) -> Finding:
    sigma = estimate_sigma(*frames)
    return Finding(Gaussian.of(sigma) if sigma else None)


def find_blur(
    frame: Array,
    capture: Capture,
    lights: tuple[bool, ...],
    find: Find = "auto",
    progress: Progress = no_progress,
    film: bool = False,
) -> Finding:
    """`frame` is (H, W, C). `lights` has True to try linear light, and False stored values.

    In a `film`, the long search for shake is made only where something hints at it.
    """
    if find == "gaussian" or min(frame.shape[:2]) < _SMALLEST_SEARCHED:
        return find_gaussian(frame) if find in ("auto", "gaussian") else Finding(None, True)
    pyramid = Pyramid(frame, capture, lights)
    sharpness, isotropy = edge_sharpness(pyramid)
    picture = Evidence(pyramid, sharpness >= SHARP_FROM, progress)
    for name, propose in _PROPOSERS:
        spared = film and name == "shake" and not _hints_at_shake(picture, isotropy)
        if find in ("auto", name) and not spared:
            picture.candidates += propose(picture)
    weighed = _weighed(picture)
    evidence = {one.psf.kind: round(one.evidence, 4) for one in reversed(weighed)}
    convincing = [one for one in weighed if _convinces(one, picture)]
    winner = _winner(convincing, film)
    if winner is None:
        return Finding(None, sharpness < _SOFT_BELOW or isotropy < _SMEARED_BELOW, evidence)
    winner = winner if film else _safest(winner, convincing, pyramid)
    if has_sharp_subject(pyramid, winner.psf.kernel(), winner.evidence):
        return Finding(None, False, evidence)
    return Finding(winner.psf, True, evidence)


def _hints_at_shake(picture: Evidence, isotropy: float) -> bool:
    if isotropy < _LOPSIDED:
        return True
    kernels = (
        one.psf.kernel() if one.stand_in is None else one.stand_in for one in picture.candidates
    )
    explained = any(picture.evidence_by_light(kernel).max() > _WELL_EXPLAINED for kernel in kernels)
    return not (explained or picture.sharp_edges)


def holds_for(frame: Array, capture: Capture, psf: Psf) -> bool:
    """Whether another frame's spectrum bears out a PSF."""
    picture = Evidence(Pyramid(frame, capture, (False,)), False, no_progress)
    return bool(picture.evidence_by_light(psf.kernel()).max() >= _ENOUGH)


def _weighed(picture: Evidence) -> list[Candidate]:
    """The best first."""
    # On common tiles, sized for the widest PSF that has anything to be said for it.
    kernels = [one.psf.kernel() for one in picture.candidates]
    alone = [float(picture.evidence_by_light(kernel).max()) for kernel in kernels]
    serious = [k for k, evidence in zip(kernels, alone, strict=True) if evidence >= max(alone) / 2]
    extent = max((max(spread(kernel)) for kernel in serious), default=1)
    weighed = threaded_map(lambda one: picture.weighed(one, extent), picture.candidates)
    return sorted(weighed, key=lambda one: -one.score * _LEAD.get(one.psf.kind, 1))


def _winner(ranked: list[Candidate], film: bool) -> Candidate | None:
    gaussian = next((one for one in ranked if one.psf.kind == "gaussian"), None)
    rival = next((one for one in ranked if one is not gaussian), None)
    if gaussian is None or rival is None:
        return gaussian or rival
    factor, margin = _BEATS_GAUSSIAN.get(rival.psf.kind, _BEATS_GAUSSIAN["array"])
    factor *= _CODEC_DOUBT if film and rival.psf.kind != "disc" else 1
    return rival if rival.evidence > factor * gaussian.evidence + margin else gaussian


def _safest(winner: Candidate, ranked: list[Candidate], pyramid: Pyramid) -> Candidate:
    """A soft or streaky scene flatters a wide PSF. Too wide rings, and too narrow does no harm."""
    kernel = winner.psf.kernel()
    rivals = [one for one in ranked if one.psf.kind != "gaussian"]
    if winner.psf.kind == "gaussian":
        close = [one for one in rivals if one.evidence >= _NEARLY_AS_LIKELY * winner.evidence]
        close = close if close and is_too_wide(pyramid, kernel) else []
    elif winner.psf.kind == "array":
        close = [one for one in rivals if one.score >= _NEARLY_AS_GOOD * winner.score]
    else:
        return winner
    narrower = [one for one in close if variance(one.psf.kernel()) < _NARROWER * variance(kernel)]
    return min(narrower, key=lambda one: variance(one.psf.kernel()), default=winner)


def _convinces(candidate: Candidate, picture: Evidence) -> bool:
    if candidate.psf.kind == "gaussian":  # Its own estimate has been checked against the edges.
        return candidate.evidence >= (_ENOUGH if picture.sharp_edges else -_ENOUGH)
    if not picture.sharp_edges:
        return candidate.evidence >= _ENOUGH and candidate.clarity > _MURKY
    figures = candidate.evidence, extent_of(candidate.psf.kernel())[0], candidate.clarity
    needs = [*_AGAINST_SHARP_EDGES, *([_AT_NIGHT] if picture.night else [])]
    return bool(np.greater_equal(figures, needs).all(axis=1).any())
