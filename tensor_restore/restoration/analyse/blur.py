"""The second stage: which blur, and where?"""

from dataclasses import dataclass, replace

from tensor_restore.restoration import policy
from tensor_restore.restoration.analyse.photo import Photo, mapped, searched
from tensor_restore.restoration.analyse.propose.stars import StarField
from tensor_restore.restoration.analyse.sky import sky_blur
from tensor_restore.restoration.analyse.steady import Steady, steady_blur
from tensor_restore.restoration.analyse.subject import candidates_for
from tensor_restore.restoration.prepare.region import Subject
from tensor_restore.restoration.prepare.scene import Scene


@dataclass(frozen=True)
class Unsearched:
    reason: str


Blur = Unsearched | Photo | Steady


def left_unsearched(scene: Scene, stars: StarField | None) -> str | None:
    """Why it is left without a search. A region is a request for one."""
    if scene.sequence.region is not None:
        return None
    # A sky is a measurement too, but its stars show a blur beyond doubt.
    sequence = replace(scene.sequence, is_measurement=False) if stars else scene.sequence
    return policy.unsearched(sequence, scene.settings)


def analyse(scene: Scene, stars: StarField | None) -> Blur:
    if reason := left_unsearched(scene, stars):
        return Unsearched(reason)
    if stars:
        return sky_blur(scene, stars)
    if scene.is_photo:
        return searched(mapped(scene))
    if scene.sequence.region is None:
        return steady_blur(scene)
    subject = Subject.of(scene.sequence, scene.capture)
    return Steady(policy.REQUESTED, tuple(candidates_for(subject, scene.settings)))
