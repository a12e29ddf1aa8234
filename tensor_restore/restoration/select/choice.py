"""The last stage: what is kept? A photo gets a blend; all else, one PSF in full or none."""

from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.psfs.posed import posed
from tensor_restore.restoration.analyse.measure import evidence_of
from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.analyse.search import SMALLEST_SEARCHED
from tensor_restore.restoration.analyse.steady import Steady
from tensor_restore.restoration.policy import LEAST_CAUTIOUS_GAIN
from tensor_restore.restoration.referee.predicted_gain import PredictedGain, of_blend
from tensor_restore.restoration.restorers.result import Result, overshoot
from tensor_restore.restoration.select.blend import Blend
from tensor_restore.restoration.select.decision import Finding, decide
from tensor_restore.settings.solver import Settings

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
    blend, frame, back = Blend.of(photo, results), photo.scene.frame, photo.pose.inverse
    predicted = of_blend(blend.figures)
    if not _is_worthwhile(photo, predicted):
        return None
    exact, learned = blend.judged.shares(blend.weights).tolist()
    main = results[0 if exact >= learned else -1]
    # The solver has had its strength already.
    times = overshoot(settings.strength)
    results = [x if x.candidate else replace(x, change=times * x.change) for x in results]
    blended = blend.applied(frame, results)
    if photo.is_asked_for and not _shows(blended - frame, photo):
        return None
    finding = Finding.of(photo.picture.kinds, posed(main.psf, back), predicted)
    return Choice(finding, back.apply(blended), exact, learned)


def _is_worthwhile(photo: Photo, predicted: PredictedGain) -> bool:
    """The low must show a gain too. A region or `--force` takes that risk."""
    risked = photo.is_asked_for or photo.scene.settings.force
    safe = predicted.low > 0 and predicted.cautious > LEAST_CAUTIOUS_GAIN
    return predicted.mean > photo.needed_gain and (risked or safe)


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
