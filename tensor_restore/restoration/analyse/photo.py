"""The blur of a lone picture, which may vary over it, or lie in one part."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.pose import AS_IT_LIES, Pose
from tensor_restore.restoration import policy
from tensor_restore.restoration.analyse import search
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.measure import Candidate, best_of
from tensor_restore.restoration.analyse.subject import candidates_for
from tensor_restore.restoration.opencv import grown, resized
from tensor_restore.restoration.prepare.region import Subject
from tensor_restore.restoration.prepare.scene import Scene
from tensor_restore.restoration.values.sequence import LEAST_REGION_AREA

# A PSF explains a photo if even the low of its predicted gain is this many dB.
_PLAIN_GAIN = 1.5
# This share of a part's cells may lie beyond each side of its box.
_STRAY = 0.03


@dataclass(frozen=True)
class Photo:
    """`scene` is the picture in this `pose`, and `given` is the picture as it lies.

    The `region` of `scene` is a request to restore that part. `subject` is the part that is
    blurred, if the rest is sharp.
    """

    given: Scene
    scene: Scene
    pose: Pose
    picture: Evidence
    lights: tuple[bool, ...]
    subject: Subject | None = None
    candidates: tuple[Candidate, ...] = ()

    @property
    def is_asked_for(self) -> bool:
        return self.scene.sequence.region is not None

    @property
    def needed_gain(self) -> float:
        """In dB. It is infinite if no change would be kept."""
        settings = self.scene.settings
        free = self.is_asked_for and not settings.force
        return 0.0 if free else policy.needed_gain(self.picture.kinds, settings, is_photo=True)

    @property
    def is_explained(self) -> bool:
        """Whether one of the `candidates` is all of its blur."""
        if self.picture.blurred_part is not None or not (best := best_of(self.candidates)):
            return False
        return best.predicted.low > _PLAIN_GAIN

    @property
    def box(self) -> tuple[int, ...] | None:
        """X, Y, W and H, as the picture lies, around a blurred part of a sharp picture."""
        part, shape = self.picture.blurred_part, self.scene.frame.shape
        if self.is_asked_for or part is None or not (cells := np.argwhere(part)).size:
            return None
        first, last = np.quantile(cells, [_STRAY, 1 - _STRAY], axis=0).round() + np.c_[[0, 1]]
        # What is out of focus and reaches the frame is a background.
        inside = cells.all() and (cells + 1 < part.shape).all()
        if policy.kind_of(self.picture.kinds) != "moved" and not inside:
            return None
        ends = (np.array([first - 0.5, last + 0.5]) / part.shape).clip(0, 1)
        (top, left), (bottom, right) = (ends * shape[:2]).astype(int).tolist()
        return self.pose.inverse.of_box((left, top, right - left, bottom - top), shape)


def mapped(given: Scene, pose: Pose | None = None) -> Photo:
    """With its blur map, and no search yet.

    Its own shape decides its pose, so that a turned copy gets the same result. A large picture has
    edges enough to be steady as it lies.
    """
    turn = pose or (AS_IT_LIES if given.capture.is_large else Pose.canonical(given.frame))

    def turned(mask: Array | None) -> Array | None:
        return None if mask is None else turn.apply(mask)

    sequence = given.sequence.mapped(lambda components: (turn.apply(components[0]),))
    hidden = turned(sequence.unobserved)
    sequence = replace(sequence, unobserved=hidden, region=turned(sequence.region))
    scene = replace(given, sequence=sequence, capture=replace(given.capture, unobserved=hidden))
    return Photo(given, scene, turn, *search.looked_at(sequence, scene.capture, scene.settings))


def searched(photo: Photo) -> Photo:
    """With its `candidates`, unless no change would be kept."""
    return photo if photo.needed_gain == math.inf else with_candidates(photo)


def with_candidates(photo: Photo) -> Photo:
    settings, found = photo.scene.settings, []
    if subject := _subject(photo):
        found = candidates_for(subject, settings)
    elif photo.picture.blurred_part is None:
        found = search.candidates(photo.picture, settings.find, photo.lights, may_vary=True)
    return replace(photo, subject=subject, candidates=tuple(found))


def _subject(photo: Photo) -> Subject | None:
    if (cells := photo.picture.blurred_part) is None:
        return None
    sequence, capture = photo.scene.sequence, photo.scene.capture
    if (part := sequence.region) is None:
        part = resized(grown(cells, 1).astype(np.float32), *photo.scene.frame.shape[:2]) > 0.7
    hidden = capture.unobserved
    if (part if hidden is None else part & ~hidden).sum() < LEAST_REGION_AREA:
        return None
    return Subject.of(replace(sequence, region=part), capture)
