"""Finds the blur of one picture, or finds that it is best left alone: propose, measure, decide."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import trimmed
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.blind.decision import (
    PLAINLY_SHARP,
    Finding,
    chance_of_sharp,
    decide,
)
from tensor_restore.restoration.blind.evidence import Evidence
from tensor_restore.restoration.blind.light import blurred_in_linear_light
from tensor_restore.restoration.blind.measure import Candidate, measured, picture_figures
from tensor_restore.restoration.blind.propose.defocus import propose_defocus
from tensor_restore.restoration.blind.propose.fields import fields_ahead
from tensor_restore.restoration.blind.propose.gaussian import (
    estimate_sigma,
    propose_gaussian,
    require_room,
)
from tensor_restore.restoration.blind.propose.line import propose_line, propose_straight
from tensor_restore.restoration.blind.propose.shake import propose_shake
from tensor_restore.restoration.blind.propose.star_shapes import star_grid
from tensor_restore.restoration.blind.propose.stars import FWHM, StarField
from tensor_restore.restoration.blind.pyramid import Pyramid
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.model.curve import to_stored
from tensor_restore.restoration.sequence import FrameSequence
from tensor_restore.settings.choices import Find
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

_SMALLEST_SEARCHED = 96  # A smaller picture has too few edges for anything but a Gaussian.
_BURNT_OUT, _SKY_GLOW = 0.9995, 0.01  # The quantile that is shown as white, and the sky's light.
_SHARP_SUBJECT = 0.5  # From this chance of being sharp on, a soft part is taken to be meant.
_GOOD_IN_A_FILM = 2.0  # dB.
_WITHIN_REACH = 2.0  # dB. A PSF that is so far behind at a glance is not measured.


def find_in(
    sequence: FrameSequence, capture: Capture, settings: Settings, subject: bool = False
) -> Finding:
    """A `subject` is a small part of a picture, with one PSF."""
    frames = [components[0] for components in sequence.sample]
    frame = frames[len(frames) // 2]
    if sequence.count > 1 and not subject and settings.find in ("auto", "gaussian"):
        sigma = estimate_sigma(*frames)
        return vetted(frame, capture, Gaussian.of(sigma) if sigma else None)
    either = settings.light == "auto" and settings.method == "auto" and sequence.is_photo
    lights: tuple[bool, ...] = (False, True) if settings.light == "auto" else (capture.srgb,)
    picture = Evidence(Pyramid(frame, capture, lights), sequence.progress)
    # Only a lens blurs one part of a photo.
    lights = lights[:1] if not either else lights[1:] if subject else lights
    whole = sequence.count == 1 and settings.method == "auto" and not subject
    straight = propose_straight if subject and settings.find in ("auto", "shake") else None
    found = find_blur(picture, settings.find, lights, fields=whole, more=straight)
    if found.psf and (found.psf.kind == "field" or subject):
        return found
    if found.psf and either:
        return replace(found, linear=blurred_in_linear_light(picture, trimmed(found.psf.kernel())))
    return replace(found, linear=capture.srgb)


def find_blur(
    picture: Evidence,
    find: Find,
    lights: tuple[bool, ...],
    film: bool = False,
    fields: bool = False,
    more: Callable[[Evidence], Sequence[Psf]] | None = None,
) -> Finding:
    """`lights` are those in which the blur may be removed; True is linear light."""
    require_room(picture.pyramid.shape)
    figures = picture_figures(picture)
    if chance_of_sharp(figures) >= PLAINLY_SHARP and not more:
        return decide(figures, [])
    found = candidates(picture, find, lights, film, more)
    one = decide(figures, found, still=not film)
    if fields and found and chance_of_sharp(figures) < _SHARP_SUBJECT:
        for field in fields_ahead(picture, find, lights, found, one.psf):
            if (varying := decide(figures, [field])).psf:
                return replace(varying, evidence=one.evidence | varying.evidence)
    return one


def vetted(frame: Array, capture: Capture, psf: Psf | None) -> Finding:
    """The same decision, on a PSF that was found in some other way."""
    picture = Evidence(Pyramid(frame, capture, (capture.srgb,)))
    figures = picture_figures(picture)
    return decide(figures, [measured(picture, psf, capture.srgb)] if psf else [], still=False)


def vetted_stars(frame: Array, capture: Capture, stars: StarField) -> Finding:
    """A sky is looked at through a camera's curve, or only its brightest star would show."""
    grid = star_grid(capture.decoded(frame) if capture.srgb else frame, stars.width / FWHM)
    if not (grid or stars.psf):
        return Finding(None, False, 1.0)
    light = capture.decoded(frame)
    sky, top = np.quantile(light[::2, ::2], [0.01, _BURNT_OUT])
    shown = to_stored(((light - sky) / (top - sky + 1e-12) + _SKY_GLOW).clip(0, 1))
    findings = [
        vetted(shown.astype(np.float32), Capture(clip=1.0, srgb=True), psf)
        for psf in filter(None, (grid, stars.psf))
    ]
    # Stars that were held out have borne the field out; the question is only whether to restore.
    passed = (replace(one, psf=grid or one.psf) for one in findings if one.psf)
    return next(passed, findings[-1])


def candidates(
    picture: Evidence,
    find: Find,
    lights: tuple[bool, ...],
    film: bool = False,
    more: Callable[[Evidence], Sequence[Psf]] | None = None,
) -> list[Candidate]:
    """In a `film`, whose codec a path can mimic, none is sought where a simpler blur does well."""
    glanced: list[tuple[Psf, float, bool]] = []

    def glance(psf: Psf) -> tuple[Psf, float, bool]:
        return psf, *picture.glance(psf.kernel(), lights=lights[: 1 if psf.sigma else 2])

    searched = min(picture.pyramid.shape) >= _SMALLEST_SEARCHED
    simple: list[Callable[[Evidence], Sequence[Psf]]]
    simple = [propose_gaussian] if find in ("auto", "gaussian") else []
    simple += [propose_defocus] if searched and find in ("auto", "defocus") else []
    simple += [more] if more else []
    for psfs in threaded_map(lambda propose: list(map(glance, propose(picture))), simple):
        glanced += psfs
    to_beat = max((one[1] for one in glanced), default=0)
    if searched and find in ("auto", "shake") and not (film and to_beat > _GOOD_IN_A_FILM):
        paths = propose_shake(picture, to_beat)
        glanced += threaded_map(glance, [*paths, *propose_line(picture, paths)])
    best = max((one[1] for one in glanced), default=0)
    close = [one for one in glanced if one[1] > best - _WITHIN_REACH]
    return list(threaded_map(lambda one: measured(picture, one[0], one[2]), close))
