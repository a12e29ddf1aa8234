"""One PSF, used in full or not at all: for films, skies, measurements and the paper's methods.

A measurement that is half restored has a PSF that nobody knows.
"""

import math
import statistics
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import special

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import to_stored
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.accept import policy
from tensor_restore.restoration.estimate.evidence.picture import Evidence
from tensor_restore.restoration.estimate.evidence.pyramid import Pyramid
from tensor_restore.restoration.estimate.measure import Candidate, best_of, evidence_of, measured
from tensor_restore.restoration.estimate.propose.gaussian import estimate_sigma
from tensor_restore.restoration.estimate.propose.stars import FWHM, StarField
from tensor_restore.restoration.estimate.propose.varying.star_shapes import star_grid
from tensor_restore.restoration.estimate.search import candidates, looked_at, solved_in_linear_light
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.referee.look import BLURRED
from tensor_restore.restoration.sequence import FrameSequence
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

_BURNT_OUT, _SKY_GLOW = 0.9995, 0.01  # The quantile that is shown as white, and the sky's light.
_ALL_OR_NOTHING = 0.4  # dB more are needed of a change that cannot be held back in places.
_MOST_NATS = 1.5
# The log odds that a result is better than its input: at no expected gain, and for each dB.
_ODDS_OF_BETTER = 0.5, 2.0


@dataclass(frozen=True)
class Finding:
    """Without a `psf`, the picture is left as it is. `kind` is one of `KINDS_OF_PICTURE`.

    `confidence` is the chance that a result is better than its input; or without one, that the
    picture is blurred or not as `kind` says. `evidence` is the spectrum's, for each kind of PSF.
    """

    psf: Psf | None
    kind: str
    confidence: float
    evidence: dict[str, float] = field(default_factory=dict)
    linear: bool = False

    @classmethod
    def of(cls, kinds: dict[str, float], psf: Psf | None = None, gain: float = 0.0) -> Self:
        blurred = policy.chance_of_blur(kinds)
        better = blurred * float(special.expit(_ODDS_OF_BETTER[0] + _ODDS_OF_BETTER[1] * gain))
        return cls(psf, policy.kind_of(kinds), better if psf else max(blurred, 1 - blurred))

    @property
    def looks_blurred(self) -> bool:
        return self.psf is not None or self.kind in BLURRED


def decide(kinds: dict[str, float], found: list[Candidate], settings: Settings) -> Finding:
    best, finding = best_of(found), Finding.of(kinds)
    needed = policy.needed_gain(kinds, settings) + _ALL_OR_NOTHING
    # A quick trial falls short of the solve, and the more so the more the blur has taken.
    if best and best.gain + min(best.likelihood, _MOST_NATS) > needed:
        finding = replace(Finding.of(kinds, best.psf, best.gain), linear=best.linear)
    return replace(finding, evidence=evidence_of(found))


def find_blur(picture: Evidence, settings: Settings, lights: tuple[bool, ...]) -> Finding:
    if policy.needed_gain(picture.kinds, settings) == math.inf:
        return Finding.of(picture.kinds)
    return decide(picture.kinds, candidates(picture, settings.find, lights), settings)


def find_in(sequence: FrameSequence, capture: Capture, settings: Settings) -> Finding:
    frames = [components[0] for components in sequence.sample]
    if sequence.count > 1 and settings.find in ("auto", "gaussian"):
        sigma = statistics.median_low(estimate_sigma(frame, capture) for frame in frames)
        middle = frames[len(frames) // 2]
        if sigma or not settings.force:
            return vetted(middle, capture, Gaussian.of(sigma) if sigma else None, settings)
    picture, lights = looked_at(sequence, capture, settings)
    found = find_blur(picture, settings, lights)
    linear = solved_in_linear_light(picture, found.psf, lights) if found.psf else capture.srgb
    return replace(found, linear=linear)


def vetted(frame: Array, capture: Capture, psf: Psf | None, settings: Settings) -> Finding:
    """The same decision, on a PSF that was found in some other way."""
    picture = Evidence(Pyramid(frame, capture, (capture.srgb,)))
    return decide(picture.kinds, [measured(picture, psf, capture.srgb)] if psf else [], settings)


def vetted_stars(frame: Array, capture: Capture, stars: StarField, settings: Settings) -> Finding:
    """A sky is looked at through a camera's curve, or only its brightest star would show."""
    light = capture.decoded(frame)
    grid = star_grid(light if capture.srgb else frame, stars.width / FWHM)
    sky, top = np.quantile(light[::2, ::2], [0.01, _BURNT_OUT])
    shown = to_stored(((light - sky) / (top - sky + 1e-12) + _SKY_GLOW).clip(0, 1)).astype("f4")
    finding = Finding(None, "sharp", 1.0)
    # Stars that were held out have borne the field out; the question is only whether to restore.
    for psf in filter(None, (grid, stars.psf)):
        if (finding := vetted(shown, Capture(clip=1.0, srgb=True), psf, settings)).psf:
            return replace(finding, psf=grid or psf)
    return finding
