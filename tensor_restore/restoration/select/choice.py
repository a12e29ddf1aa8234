"""The last stage: what is kept? A photo gets a blend; all else, one PSF in full or none."""

from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.psfs.posed import posed
from tensor_restore.restoration import policy
from tensor_restore.restoration.analyse.measure import evidence_of
from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.analyse.search import SMALLEST_SEARCHED
from tensor_restore.restoration.analyse.steady import Steady
from tensor_restore.restoration.opencv import grown
from tensor_restore.restoration.referee.predicted_gain import PredictedGain, of_blend
from tensor_restore.restoration.restorers.result import Result, overshoot
from tensor_restore.restoration.select.blend import Blend
from tensor_restore.restoration.select.decision import Finding, decide
from tensor_restore.restoration.select.figures import blend_figures
from tensor_restore.settings.solver import Settings

# Where a blur is known, the log odds of keeping the input start this low; elsewhere, this high.
_KNOWN = 3.0
_ELSEWHERE = 2.0
# A blur becomes known as its PSF's chance of a gain goes from the first of these to the second.
_KNOWN_FROM_CHANCES = 0.85, 0.95
# A blurred part's blur is known this many cells around it.
_REACH = 2
# With `--force`, the log odds of keeping the input outweigh any judgement.
_FORCED = -100.0
# A change shows if this quantile of it exceeds this share of the contrast.
_MOST_CHANGED = 0.99
_VISIBLE = 0.02


@dataclass(frozen=True)
class Choice:
    """`blended` is a photo's finished picture. It has these shares of each way's change."""

    finding: Finding
    blended: Array | None = None
    exact_share: float = 0.0
    learned_share: float = 0.0


def select(blur: Photo | Steady, results: list[Result], settings: Settings) -> Choice:
    if isinstance(blur, Steady):
        return Choice(decide(blur, settings))
    choice = _blended(blur, results, settings) if results else None
    choice = choice or Choice(finding_of(blur))
    return replace(choice, finding=replace(choice.finding, evidence=evidence_of(blur.candidates)))


def _blended(photo: Photo, results: list[Result], settings: Settings) -> Choice | None:
    """None if the photo is better left as it is."""
    blend, frame, back = blend_of(photo, results), photo.scene.frame, photo.pose.inverse
    predicted, odds = of_blend(blend_figures(photo, blend))
    if not _is_worthwhile(photo, blend, predicted, odds):
        return None
    pairs = list(zip(results, blend.shares, strict=True))
    main = max(pairs, key=lambda pair: pair[1])[0]
    exact = sum(share for one, share in pairs if one.candidate)
    learned = sum(share for one, share in pairs if not one.candidate)
    # The solver has had its strength already.
    times = overshoot(settings.strength)
    results = [x if x.candidate else replace(x, change=times * x.change) for x in results]
    blended = blend.applied(frame, results)
    if photo.is_asked_for and not _shows(blended - frame, photo):
        return None
    finding = Finding.of(photo.picture.kinds, posed(main.psf, back), predicted)
    return Choice(finding, back.apply(blended), exact, learned)


def _is_worthwhile(
    photo: Photo, blend: Blend, predicted: PredictedGain, odds: dict[str, float]
) -> bool:
    """The judge and the low must show a gain too. A region or `--force` takes that risk."""
    settings = photo.scene.settings
    if photo.is_asked_for or settings.force:
        return predicted.mean > photo.needed_gain
    kinds = policy.with_odds(photo.picture.kinds, odds)
    needed = policy.needed_gain(kinds, settings, is_photo=True)
    return predicted.mean > needed and predicted.low > 0 and blend.gain > policy.LEAST_GAIN


def _shows(change: Array, photo: Photo) -> bool:
    """Whether anyone could see this change in the photo's region."""
    largest = np.quantile(abs(change[photo.scene.sequence.region]), _MOST_CHANGED)
    return bool(largest > _VISIBLE * np.ptp(photo.scene.frame[photo.scene.sequence.region]))


def finding_of(photo: Photo) -> Finding:
    """Of a photo that is left as it is. A short path all over it is a reason for doubt."""
    finding, cells = Finding.of(photo.picture.kinds), photo.picture.blur_map
    streaked = (
        finding.kind == "sharp"
        and min(photo.scene.frame.shape[:2]) >= SMALLEST_SEARCHED
        and min(cells.path_lead, cells.support("path") - cells.support("sharp")) > 0
    )
    return replace(finding, is_unsure=finding.is_unsure or streaked)


def blend_of(photo: Photo, results: list[Result]) -> Blend:
    return Blend.of(photo.scene.frame, photo.scene.capture, results, _odds_of_keeping(photo))


def _odds_of_keeping(photo: Photo) -> Array:
    """A coarse map of the log odds of keeping the input, before any result is seen."""
    part, force = photo.picture.blurred_part, photo.scene.settings.force
    if part is not None and not photo.is_asked_for and not force:
        return np.where(grown(part, _REACH), -_KNOWN, _ELSEWHERE)
    chance = max((one.predicted.chance for one in photo.candidates if part is None), default=0)
    known = max(np.interp(chance, _KNOWN_FROM_CHANCES, (0, 1)), photo.picture.kinds["shaken"])
    return np.full((1, 1), _FORCED if force else -_KNOWN * known)
