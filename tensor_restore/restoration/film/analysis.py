"""Reads a film once, and decides what each of its shots needs."""

import statistics
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tensor_restore.arrays import Array, Components
from tensor_restore.operators.kernels import spread, subsampled
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.analyse.propose.gaussian import estimate_sigma
from tensor_restore.restoration.analyse.steady import Steady, searched_in, tried_on
from tensor_restore.restoration.analyse.subject import candidates_for
from tensor_restore.restoration.film.motion import MotionWatcher
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.policy import REQUESTED
from tensor_restore.restoration.prepare.cuts import with_cuts
from tensor_restore.restoration.prepare.detail import FOR_SHAKE, detail
from tensor_restore.restoration.prepare.marks.burnt_in import overlay_of, softly_filled
from tensor_restore.restoration.prepare.region import Subject
from tensor_restore.restoration.select.decision import Finding, decide
from tensor_restore.restoration.solve.linear.tikhonov import weigh_component
from tensor_restore.restoration.solve.planning import with_noise
from tensor_restore.restoration.solve.route import Route, choose_route
from tensor_restore.restoration.spectrum.fading import usual_powers
from tensor_restore.restoration.values.sequence import FrameSequence
from tensor_restore.restoration.values.storyboard import Key, Motion, Shot
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

# σ is measured again once the log of the detail has moved this far.
_NOTABLE_CHANGE = 0.12
# That is checked every so many frames.
_FEWEST_BETWEEN = 4
# After this many frames, it is measured in any case.
_MOST_BETWEEN = 100
_KEPT_FRAMES = 3
_RECENT = 25  # Frames: enough to tell shake from a change of focus.
_LEAST_CONTRAST = 0.02  # Of white. The blur of a fainter frame cannot be measured.
_LEAST_DRIFT = 0.95  # A σ that never reaches this only wavers about the verdict "sharp".
_STEADY_RATIO = 1.18  # Measurements of one σ scatter by this much.
# The mean jump in the log of the detail, from frame to frame, above which each has its own shake.
_HAND_HELD_JITTER = 0.085
# The log odds that a shot's motion blurs it, for each nat of evidence. Its least gives 0.8.
_ODDS_FOR_A_NAT = 14


@dataclass(frozen=True)
class _Probe:
    index: int
    sigma: float
    detail: Array
    frame: Components | None


class _Watcher:
    """Follows one shot. It keeps a few numbers for each frame, and only a few frames."""

    def __init__(
        self, sequence: FrameSequence, capture: Capture, settings: Settings, start: int
    ) -> None:
        self._sequence, self._settings, self._start = sequence, settings, start
        self._details: list[Array] = []
        self._probes: list[_Probe] = []
        self._latest: Components = ()
        may_fuse = settings.fuse and settings.find in ("auto", "shake")
        self._motion = MotionWatcher(sequence.white) if may_fuse else None
        self._dullest: tuple[float, Components] = np.inf, ()
        self._capture, self._as_stored = capture, replace(capture, unobserved=None, in_light=False)

    def see(self, frame: Components) -> None:
        if self._motion:
            self._motion.see(frame)
        self._details.append(detail(frame[0], FOR_SHAKE))
        self._latest, index = frame, len(self._details) - 1
        self._dullest = min(
            self._dullest, (self._details[-1].mean(), frame), key=lambda one: one[0]
        )
        since = index - self._probes[-1].index if self._probes else _MOST_BETWEEN
        if since >= _MOST_BETWEEN or (since % _FEWEST_BETWEEN == 0 and self._has_changed()):
            self._probe()

    def _has_changed(self) -> bool:
        change = np.mean(detail(self._latest[0]) - self._probes[-1].detail)
        return bool(abs(change) > _NOTABLE_CHANGE) and not _is_hand_held(self._details[-_RECENT:])

    def _probe(self) -> None:
        frame, white = self._latest, self._sequence.white
        if frame[0][::4, ::4].std() < _LEAST_CONTRAST * white:
            return
        if (overlay := overlay_of(frame, white)) is not None:
            frame = softly_filled(frame, overlay)
        sigma = estimate_sigma(frame[0], self._as_stored)
        self._probes.append(_Probe(len(self._details) - 1, sigma, detail(self._latest[0]), frame))
        held = [place for place, probe in enumerate(self._probes) if probe.frame]
        if len(held) > _KEPT_FRAMES:  # Keep those that differ most.
            held.sort(key=lambda place: self._probes[place].sigma)
            gaps = np.diff([self._probes[place].sigma for place in held])
            spare = held[max(1, min(int(gaps.argmin()), len(held) - 2))]
            self._probes[spare] = replace(self._probes[spare], frame=None)

    def shot(self) -> Shot:
        """With its noise, measured once for all its frames, if its route needs that."""
        shot = self._blur()
        if shot.looks_blurred and not (shot.motion and shot.motion.streak):
            dullest = Evidence(Pyramid(self._dullest[1][0], self._as_stored, (False,)))
            shot = replace(
                shot, extent=max(spread(shot.psf.kernel(), 0.05)) if shot.psf else dullest.extent
            )
        if shot.psf is None:
            return shot
        settings, kernel = replace(self._settings, psf=shot.psf, find="auto"), shot.psf.kernel()
        shot = replace(shot, powers=list(map(usual_powers, zip(*self._frames(), strict=True))))
        # A shot's filters have no second stage, so --refine takes the edge-preserving solve.
        if not settings.refine and choose_route(self._capture, settings) is Route.TIKHONOV:
            return shot
        sequence = replace(self._sequence, sample=self._frames())
        capture = with_noise(self._capture, sequence, kernel, settings)[0]
        return replace(shot, noise=list(capture.noise))

    def _blur(self) -> Shot:
        shot = Shot(self._start, self._start + len(self._details))
        if motion := self._motion and self._motion.finished(_is_hand_held(self._details)):
            kind = "shaken" if self._motion and self._motion.camera_moves else "moved"
            confidence = round(float(special.expit(_ODDS_FOR_A_NAT * motion.evidence)), 3)
            return replace(
                shot, motion=motion, looks_blurred=True, kind=kind, confidence=confidence
            )
        if not self._probes or self._probes[-1].index < len(self._details) - 1:
            self._probe()
        if not self._probes:
            return shot
        if self._sequence.region is not None:
            return self._in_a_region(shot)
        if _is_hand_held(self._details):
            return self._hand_held(shot)
        read = np.pad([probe.sigma for probe in self._probes], 1, "edge")
        sigmas = np.median([read[:-2], read[1:-1], read[2:]], axis=0).tolist()  # Without outliers.
        steady = max(sigmas) <= _STEADY_RATIO**2 * min(sigmas)
        if steady or max(sigmas) < _LEAST_DRIFT or self._settings.find not in ("auto", "gaussian"):
            return self._steady(shot, self._find(statistics.median_low(sigmas)))
        held = sorted((probe for probe in self._probes if probe.frame), key=lambda one: one.sigma)
        soft = next((one for one in held[len(held) // 2 :] if one.sigma >= _LEAST_DRIFT), held[-1])
        assert soft.frame
        found = self._validated(soft.frame, soft.sigma)
        shot = replace(shot, confidence=round(found.confidence, 3), kind=found.kind)
        return self._drifting(shot, sigmas) if found.psf else self._steady(shot, found)

    def _hand_held(self, shot: Shot) -> Shot:
        """A screen's detail jumps too, but even its dullest frame is sharp."""
        dullest = self._validated(self._dullest[1], 0)
        if not dullest.looks_blurred:
            return self._steady(shot, dullest)
        helped = self._motion and self._motion.frames_differ
        if not helped and self._motion:
            return self._steady(
                shot, self._find(statistics.median_low(x.sigma for x in self._probes))
            )
        shot = self._steady(replace(shot, motion=Motion() if helped else None), dullest)
        # Only the blur that even the sharpest frame has is there to remove from them all.
        sharpest = min((one for one in self._probes if one.frame), key=lambda one: one.sigma)
        assert sharpest.frame
        if sharpest.sigma and len(self._probes) > 2 and self._settings.find in ("auto", "gaussian"):
            found = self._validated(sharpest.frame, sharpest.sigma)
            return self._steady(shot, found) if found.psf else shot
        return shot

    def _in_a_region(self, shot: Shot) -> Shot:
        """The user has said that it is blurred, so half of the frames that are searched decide."""
        if _is_hand_held(self._details) and self._motion and self._motion.frames_differ:
            return replace(shot, motion=Motion(), looks_blurred=True, kind="shaken")
        pieces = (replace(self._sequence, sample=[frame]) for frame in self._frames())
        subjects = (Subject.of(one, self._capture) for one in pieces)
        each = (tuple(candidates_for(one, self._settings)) for one in subjects)
        found = [decide(Steady(REQUESTED, one), self._settings) for one in each]
        restored = [one for one in found if one.psf]
        found = restored if 2 * len(restored) >= len(found) else [x for x in found if not x.psf]
        return self._steady(shot, max(found, key=lambda one: one.confidence))

    def _validated(self, frame: Components, sigma: float) -> Finding:
        psf = Gaussian.of(sigma) if sigma else None
        return decide(tried_on(frame[0], self._as_stored, psf), self._settings)

    def _frames(self) -> list[Components]:
        return [probe.frame for probe in self._probes if probe.frame]

    def _find(self, sigma: float) -> Finding:
        first, *others = (frame[0] for frame in self._frames()[::-1])
        picture = Evidence(Pyramid(first, self._as_stored, (False,)))
        found = decide(searched_in(picture, self._settings, (False,)), self._settings)
        if found.psf and found.psf.kind == "gaussian":  # Several frames measure σ better than one.
            agrees = (
                sigma / _STEADY_RATIO < float(np.mean(found.psf.sigma or 0)) < sigma * _STEADY_RATIO
            )
            found = replace(found, psf=Gaussian.of(round(sigma, 2))) if agrees else found
        checks = [
            decide(tried_on(x, self._as_stored, found.psf), self._settings)
            for x in others
            if found.psf
        ]
        return found if not checks or any(check.psf for check in checks) else checks[0]

    def _weights(
        self, psf: Psf, frames: list[Components]
    ) -> tuple[list[list[float]], float | None]:
        sequence = replace(self._sequence, sample=frames)
        weighed = [
            weigh_component(sequence, index, subsampled(psf.kernel(), steps), self._settings, True)
            for index, steps in enumerate(sequence.steps)
        ]
        return [one.weights for one in weighed], weighed[0].noise_level

    def _steady(self, shot: Shot, found: Finding) -> Shot:
        streaked = found.kind in ("shaken", "moved") and not (found.psf or shot.motion)
        if streaked and self._motion and self._motion.leaves_no_streaks:
            found = replace(found, kind="sharp")  # Several frames know this better than one.
        looks_blurred = shot.looks_blurred or found.looks_blurred
        shot = replace(shot, psf=found.psf, evidence=found.evidence, looks_blurred=looks_blurred)
        shot = replace(shot, confidence=round(found.confidence, 3), kind=found.kind)
        if found.psf is None:
            return shot
        weights, noise_level = self._weights(found.psf, self._frames())
        return replace(shot, keys=[Key(shot.start, 0.0, weights)], noise_level=noise_level)

    def _drifting(self, shot: Shot, sigmas: list[float]) -> Shot:
        weighed = {
            probe.sigma: self._weights(Gaussian.of(probe.sigma), [probe.frame])
            for probe in self._probes
            if probe.frame and probe.sigma
        }
        keys = []
        for probe, sigma in zip(self._probes, _smoothed(sigmas), strict=True):
            weights, noise_level = weighed[min(weighed, key=lambda known: abs(known - sigma))]
            keys.append(Key(shot.start + probe.index, sigma, weights))
        usual = Gaussian.of(round(float(np.median([sigma for sigma in sigmas if sigma])), 2))
        return replace(shot, psf=usual, keys=keys, looks_blurred=True, noise_level=noise_level)


def _is_hand_held(details: list[Array]) -> bool:
    """Focus, pans and fades change the detail smoothly, and a flash only once."""
    if len(details) < 4:
        return False
    return bool(np.median(abs(np.diff(details, 2, axis=0)).mean(axis=1)) > _HAND_HELD_JITTER)


def _smoothed(sigmas: list[float]) -> list[float]:
    """Each mixed with those neighbours that differ from it by no more than the scatter."""
    near = (np.array(sigmas[max(index - 1, 0) : index + 2]) for index in range(len(sigmas)))
    return [
        float(three[abs(three - sigma) <= (_STEADY_RATIO - 1) * sigma].mean())
        for sigma, three in zip(sigmas, near, strict=True)
    ]


def storyboard(sequence: FrameSequence, capture: Capture, settings: Settings) -> list[Shot]:
    shots, watcher = list[Shot](), None
    for index, (frame, cut) in enumerate(with_cuts(sequence.frames(), sequence.white)):
        if cut or watcher is None:
            shots += [watcher.shot()] if watcher else []
            watcher = _Watcher(sequence, capture, settings, index)
        watcher.see(frame)
    return shots + ([watcher.shot()] if watcher else [])
