"""One PSF for everything: for a film's shot, a stack, a measurement or the paper's methods."""

import math
import statistics
from dataclasses import dataclass, replace

from tensor_restore.arrays import Array
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration import policy
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.analyse.measure import Candidate, best_of, measured
from tensor_restore.restoration.analyse.propose.gaussian import estimate_sigma
from tensor_restore.restoration.analyse.propose.stars import StarField
from tensor_restore.restoration.analyse.search import candidates, looked_at, solved_in_linear_light
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.prepare.scene import Scene
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings


@dataclass(frozen=True)
class Steady:
    """`kinds` has the chance of each kind of picture. Each candidate has had its trial."""

    kinds: dict[str, float]
    candidates: tuple[Candidate, ...] = ()
    stars: StarField | None = None


def searched_in(picture: Evidence, settings: Settings, lights: tuple[bool, ...]) -> Steady:
    if policy.needed_gain(picture.kinds, settings) == math.inf:
        return Steady(picture.kinds)
    return Steady(picture.kinds, tuple(candidates(picture, settings.find, lights)))


def tried_on(frame: Array, capture: Capture, psf: Psf | None) -> Steady:
    """For a PSF that was found in some other way."""
    picture = Evidence(Pyramid(frame, capture, (capture.in_light,)))
    return Steady(picture.kinds, (measured(picture, psf, capture.in_light),) if psf else ())


def steady_blur(scene: Scene) -> Steady:
    sequence, capture, settings = scene.sequence, scene.capture, scene.settings
    frames = [components[0] for components in sequence.sample]
    if sequence.count > 1 and settings.find in ("auto", "gaussian"):
        sigma = statistics.median_low(estimate_sigma(frame, capture) for frame in frames)
        if sigma or not settings.force:
            return tried_on(
                frames[len(frames) // 2], capture, Gaussian.of(sigma) if sigma else None
            )
    picture, lights = looked_at(sequence, capture, settings)
    found = searched_in(picture, settings, lights)
    if not (best := best_of(found.candidates)):
        return found
    linear = solved_in_linear_light(picture, best.psf, lights)
    return Steady(found.kinds, tuple(replace(one, linear=linear) for one in found.candidates))
