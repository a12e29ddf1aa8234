"""A lone picture with no PSF: look, restore exactly, restore by the network, and judge."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.operators.pose import AS_IT_LIES, Pose
from tensor_restore.psfs.posed import posed
from tensor_restore.restoration.accept import policy
from tensor_restore.restoration.accept.blend import Blend, Result
from tensor_restore.restoration.accept.decision import Finding
from tensor_restore.restoration.camera.channels import ChannelsApartPlan, one_channel
from tensor_restore.restoration.estimate import search
from tensor_restore.restoration.estimate.colours import psfs_by_colour
from tensor_restore.restoration.estimate.measure import Candidate, best_of, evidence_of
from tensor_restore.restoration.learned.picture import learned_change
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.opencv import grown, resized
from tensor_restore.restoration.region import Subject
from tensor_restore.restoration.sequence import LEAST_REGION_AREA, FrameSequence, Plan, Store
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

PlanFor = Callable[[FrameSequence, Capture, Settings], Plan]
# A PSF leaves the restorer nothing to add if it has this likelihood and merit, or gains this much.
_EXPLAINED, _SOME_GAIN, _PLAIN_MERIT, _PLAIN_GAIN = 0.15, 0.5, 4.5, 6.0
# Log odds. Where a blur is known, a place must look plainly harmed to keep its input; and the
# reverse, so many cells away from a part that is blurred. `--force` outweighs any judgement.
_KNOWN, _REACH, _FORCED = 2.0, 2, 100.0
_MOST_OVERSHOOT = 1.6  # Times the restorer's change. More only draws halos.
_MISSED = (1.0, 1.5), (0.0, 1.5)  # Likelihoods, and dB. What is soft by nature stays below them.
# A path is fitted to one part of a frame. Unless it explains all, more parts lower its odds.
_FITTED_PIXELS, _MOST_PARTS = 512**2, 4
_STRAY = 0.03  # The share of a part's cells that may lie beyond each side of its box.
_WORTH_SOLVING = -0.5  # dB. A PSF that loses a little over all may still gain in places.


@dataclass(frozen=True)
class Finished:
    """`scene` is the blend, or None. `shares` says how much of each way's change is in it.

    `box` is X, Y, W and H around a part that looks blurred in a picture that is otherwise sharp.
    """

    finding: Finding
    scene: Array | None = None
    shares: tuple[float, float] = 0.0, 0.0  # Exact, and by the network.
    box: tuple[int, ...] | None = None

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        assert self.scene is not None
        return ((store(self.scene),) for _ in frames)


class Still:
    """The `region` of its sequence is a request to restore that part; the caller pastes it in.

    It works on the picture in this `pose`, and only what is `finished` is turned back.
    """

    def __init__(
        self,
        sequence: FrameSequence,
        capture: Capture,
        settings: Settings,
        plan_for: PlanFor,
        pose: Pose = AS_IT_LIES,
    ) -> None:
        self._given, self._back = (replace(sequence, region=None), capture), pose.inverse
        masks = sequence.unobserved, sequence.region
        hidden, region = (None if one is None else pose.apply(one) for one in masks)
        sequence = sequence.mapped(lambda components: (pose.apply(components[0]),))
        sequence = replace(sequence, unobserved=hidden, region=region)
        capture = replace(capture, unobserved=hidden)
        self._sequence, self._region = replace(sequence, region=None), region
        self._capture, self._settings, self._plan_for = capture, settings, plan_for
        self.frame = sequence.sample[0][0]
        self.picture, self._lights = search.looked_at(sequence, capture, settings)
        self.found: list[Candidate] = []

    def finished(self) -> Finished:
        kinds, force = self.picture.kinds, self._settings.force
        needed = policy.needed_gain(kinds, self._settings) if self._region is None or force else 0.0
        left = Finished(Finding.of(kinds), box=self._box() if self._region is None else None)
        if needed == math.inf:
            return left
        results = self.results()
        left = replace(left, finding=replace(left.finding, evidence=evidence_of(self.found)))
        blend = Blend.of(self.frame, self._capture, results, self.doubts()) if results else None
        if blend is None or blend.gain + self._underrated * blend.shares[0] <= needed:
            return left
        main, ways = results[int(np.argmax(blend.shares))], [0.0, 0.0]
        for result, share in zip(results, blend.shares, strict=True):
            ways[result.candidate is None] += share
            if result.candidate is None:  # The solver has had its strength already.
                result.change[:] *= min(self._settings.strength**0.5, _MOST_OVERSHOOT)
        finding = Finding.of(kinds, posed(main.psf, self._back), blend.gain)
        finding = replace(finding, evidence=left.finding.evidence)
        scene = self._back.apply(blend.applied(self.frame, results))
        return Finished(finding, scene, (ways[0], ways[1]), left.box)

    def results(self) -> list[Result]:
        """The exact one first."""
        subject, settings = self._subject(), self._settings
        if subject:
            self.found = subject.candidates(settings)
        elif self.picture.blurred_part is None:
            self.found = search.candidates(self.picture, settings.find, self._lights, may_vary=True)
        best = best_of(self.found)
        results = self.by_the_network() if self._leaves_work(best) else []
        asked = (subject and self._region is not None) or (settings.force and not results)
        if best and (asked or best.gain > _WORTH_SOLVING):
            parts = np.clip(self.frame[..., 0].size / _FITTED_PIXELS, 1, _MOST_PARTS)
            doubt = math.log(parts) if results and best.psf.kind == "array" else 0.0
            results.insert(0, replace(self.exactly(best, subject), doubt=doubt))
        return results

    def _leaves_work(self, best: Candidate | None) -> bool:
        """For the restorer. What a Gaussian leaves of a round blur is the scene's own depth."""
        soft = best and best.psf.kind == "gaussian" and best.gain > 0
        soft = soft and self.picture.kinds["round"] > 0.5 and not self._settings.force
        return not (soft or self._is_explained)

    def doubts(self) -> Array:
        """A map of the log odds of keeping the input, from all but the results."""
        part, force = self.picture.blurred_part, self._settings.force
        if part is not None and self._region is None and not force:
            return np.where(grown(part, _REACH), -_KNOWN, _KNOWN)
        known = max(self._is_explained, self.picture.kinds["shaken"])
        return np.full((1, 1), -_FORCED if force else -_KNOWN * known)

    @property
    def _is_explained(self) -> bool:
        """By one of the PSFs that were `found`."""
        if self.picture.blurred_part is not None or not (best := best_of(self.found)):
            return False
        likely = best.likelihood >= _EXPLAINED and best.merit >= _PLAIN_MERIT
        return best.gain + self._underrated > (_SOME_GAIN if likely else _PLAIN_GAIN)

    @property
    def _underrated(self) -> float:
        """The dB that the referee misses under a wide blur, which only the spectrum shows."""
        return float(np.interp(max((x.likelihood for x in self.found), default=0), *_MISSED))

    def _subject(self) -> Subject | None:
        """In a picture that is partly blurred, that part."""
        if (cells := self.picture.blurred_part) is None:
            return None
        part = resized(grown(cells, 1).astype(np.float32), *self.frame.shape[:2]) > 0.7
        part = part if self._region is None else self._region
        hidden = self._capture.unobserved
        if (part if hidden is None else part & ~hidden).sum() < LEAST_REGION_AREA:
            return None
        return Subject.of(replace(self._sequence, region=part), self._capture)

    def _box(self) -> tuple[int, ...] | None:
        if (part := self.picture.blurred_part) is None or not (cells := np.argwhere(part)).size:
            return None
        first, last = np.quantile(cells, [_STRAY, 1 - _STRAY], axis=0).round() + np.c_[[0, 1]]
        # What is out of focus and reaches the frame is a background.
        inside = cells.all() and (cells + 1 < part.shape).all()
        if policy.kind_of(self.picture.kinds) != "moved" and not inside:
            return None
        ends = (np.array([first - 0.5, last + 0.5]) / part.shape).clip(0, 1)
        (top, left), (bottom, right) = (ends * self.frame.shape[:2]).astype(int).tolist()
        return self._back.of_box((left, top, right - left, bottom - top), self.frame.shape)

    def by_the_network(self) -> list[Result]:
        """It cannot be held to one kind of blur, or to any of the solver's own settings."""
        settings, frame = self._settings, self.frame
        fits = frame.shape[2] in (1, 3) and min(frame.shape[:2]) >= search.SMALLEST_SEARCHED
        if not (fits and settings.may_use_the_restorer and self._sequence.depth == 1):
            return []
        extent = self.picture.reading.extent() if self.picture.blurred_part is None else 0.0
        change, factor, psf = learned_change(
            frame, self._capture, extent, settings.memory, self._sequence.progress
        )
        return [Result(change, psf, factor=factor)]

    def exactly(self, best: Candidate, subject: Subject | None = None) -> Result:
        linear = best.linear
        if not subject:
            linear = search.solved_in_linear_light(self.picture, best.psf, self._lights)

        def plan_for(sequence: FrameSequence, capture: Capture, psf: Psf = best.psf) -> Plan:
            # A linear filter is quick, but it leaves grain and ripples that the prior does not.
            refine = psf.kind == "gaussian" and self._settings.learned
            refine = self._settings.refine or (refine and not capture.is_large)
            settings = replace(self._settings, psf=psf, find="auto", refine=refine)
            return self._plan_for(sequence, replace(capture, srgb=linear), settings)

        # The whole is solved as it lies, so that naming the PSF gives the same picture again.
        (sequence, capture), back = self._given, AS_IT_LIES if subject else self._back
        if subject:
            plan, sequence = subject.plan(best.psf.kernel(), plan_for), self._sequence
        elif psfs := psfs_by_colour(self.picture, best.psf):
            each = ((one_channel(sequence, n), capture, x) for n, x in enumerate(psfs))
            plan = ChannelsApartPlan([plan_for(*one) for one in each])
        else:
            plan = plan_for(sequence, capture, posed(best.psf, back))
        ((change,),) = plan.run(sequence.sample, lambda values: values)
        change = back.inverse.apply(change)
        change -= self.frame
        return Result(change, best.psf, replace(best, linear=linear))
