"""Finds the blur of one picture, or finds that it is best left alone: propose, measure, decide."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.curve import to_stored
from tensor_restore.operators.kernels import trimmed
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.blind.appraisal import Appraisal
from tensor_restore.restoration.blind.decision import Finding, decide
from tensor_restore.restoration.blind.evidence.gauge import Reading
from tensor_restore.restoration.blind.evidence.picture import Evidence
from tensor_restore.restoration.blind.evidence.pyramid import Pyramid
from tensor_restore.restoration.blind.fields import rolled_fields, sized_fields
from tensor_restore.restoration.blind.light import blurred_in_linear_light
from tensor_restore.restoration.blind.measure import Candidate, measured
from tensor_restore.restoration.blind.mimics import without_mimics
from tensor_restore.restoration.blind.propose.defocus import propose_defocus
from tensor_restore.restoration.blind.propose.gaussian import (
    estimate_sigma,
    propose_gaussian,
    require_room,
)
from tensor_restore.restoration.blind.propose.line import propose_line, propose_straight
from tensor_restore.restoration.blind.propose.shake import propose_shake
from tensor_restore.restoration.blind.propose.stars import FWHM, StarField
from tensor_restore.restoration.blind.propose.varying.star_shapes import star_grid
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.sequence import FrameSequence
from tensor_restore.settings.choices import Find
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

_SMALLEST_SEARCHED = 96  # A smaller picture has too few edges for anything but a Gaussian.
_BURNT_OUT, _SKY_GLOW = 0.9995, 0.01  # The quantile that is shown as white, and the sky's light.
_PLAINLY_SHARP, _SHARP_DESPITE_LAMPS = 0.95, 0.998  # Their streaks look like sharp lines.
_SHARP_SUBJECT = 0.5  # From this chance of being sharp on, a soft part is taken to be meant.
_PLAINLY_ROUND, _GOOD_DISC = -2.5, 2.5  # The gauge's lead of a path; and dB.
_WITHIN_REACH = 2.0  # dB. A PSF that is so far behind at a glance is not measured.


def find_in(sequence: FrameSequence, capture: Capture, settings: Settings) -> Finding:
    frames = [components[0] for components in sequence.sample]
    if sequence.count > 1 and settings.find in ("auto", "gaussian"):
        sigma = estimate_sigma(*frames)
        return vetted(frames[len(frames) // 2], capture, Gaussian.of(sigma) if sigma else None)
    picture, lights = _looked_at(sequence, capture, settings)
    found = find_blur(picture, settings.find, lights, is_lone_picture(sequence, settings))
    linear = solved_in_linear_light(picture, found.psf, lights) if found.psf else capture.srgb
    return replace(found, linear=linear)


def is_lone_picture(sequence: FrameSequence, settings: Settings) -> bool:
    """Then the blur may vary."""
    return sequence.count == 1 and len(sequence.steps) == 1 and settings.method == "auto"


def is_guarded(lone: bool, capture: Capture) -> bool:
    """Whether a result is judged place by place, and may be blended with its input.

    A measurement that is half restored has a PSF that nobody knows.
    """
    return lone and capture.scene == "picture"


def solved_in_linear_light(picture: Evidence, psf: Psf, lights: tuple[bool, ...]) -> bool:
    """Only a lens makes a field, and a lens blurs light."""
    if psf.kind == "field" or len(lights) == 1:
        return max(lights)
    return blurred_in_linear_light(picture, trimmed(psf.kernel()))


def search_subject(
    sequence: FrameSequence, capture: Capture, settings: Settings
) -> tuple[Appraisal, list[Candidate]]:
    """What `decide` needs for a small part of a photo. It has one PSF, and a lens made that."""
    picture, lights = _looked_at(sequence, capture, settings)
    require_room(picture.pyramid.shape)
    lines = propose_straight(picture) if settings.find in ("auto", "shake") else []
    found = candidates(picture, settings.find, lights[-1:], lines)
    if any(one.psf is line for one in found for line in lines):
        found = [one for one in found if one.psf.kind != "array"]
    # What is still sharp in the region is not the subject that was asked for.
    return replace(Appraisal.of(picture), subject=0.0), found


def _looked_at(
    sequence: FrameSequence, capture: Capture, settings: Settings
) -> tuple[Evidence, tuple[bool, ...]]:
    """The middle frame; and the lights in which its blur may be removed, with True for linear."""
    either = settings.light == "auto" and settings.method == "auto" and sequence.is_photo
    lights: tuple[bool, ...] = (False, True) if settings.light == "auto" else (capture.srgb,)
    pyramid = Pyramid(sequence.sample[len(sequence.sample) // 2][0], capture, lights)
    picture = Evidence(pyramid, sequence.progress, settings.learned and capture.is_still)
    return picture, lights if either else lights[:1]


def find_blur(
    picture: Evidence, find: Find, lights: tuple[bool, ...], lone: bool = False
) -> Finding:
    """In a `lone` picture the blur may vary. A field of sizes beyond doubt ends the search."""
    require_room(picture.pyramid.shape)
    look = Appraisal.of(picture)
    if is_plainly_sharp(picture, look.sharp):
        return decide(look, [])
    choose = partial(decide, look, in_part=is_guarded(lone, picture.pyramid.capture))
    soft, linear = look.sharp < _SHARP_SUBJECT, max(lights)
    sized = choose(sized_fields(picture, find, linear) if lone and soft else [])
    if sized.psf and sized.share == 1:
        return sized
    one = choose(found := candidates(picture, find, lights))
    may_roll = lone and find in ("auto", "shake")  # A roll is sharp at its pivot.
    rolled = choose(rolled_fields(picture, linear, found, soft and not one.psf) if may_roll else [])
    best = max(one, sized, rolled, key=lambda finding: finding.worth)
    return replace(best, evidence=one.evidence | best.evidence)


def is_plainly_sharp(picture: Evidence, chance: float) -> bool:
    """Then no blur is looked for."""
    return chance >= _SHARP_DESPITE_LAMPS or (
        chance >= _PLAINLY_SHARP and not picture.pyramid.may_have_lamps
    )


def vetted(frame: Array, capture: Capture, psf: Psf | None) -> Finding:
    """The same decision, on a PSF that was found in some other way."""
    picture = Evidence(Pyramid(frame, capture, (capture.srgb,)))
    return decide(Appraisal.of(picture), [measured(picture, psf, capture.srgb)] if psf else [])


def vetted_stars(frame: Array, capture: Capture, stars: StarField) -> Finding:
    """A sky is looked at through a camera's curve, or only its brightest star would show."""
    light = capture.decoded(frame)
    grid = star_grid(light if capture.srgb else frame, stars.width / FWHM)
    sky, top = np.quantile(light[::2, ::2], [0.01, _BURNT_OUT])
    shown = to_stored(((light - sky) / (top - sky + 1e-12) + _SKY_GLOW).clip(0, 1))
    finding = Finding(None, False, 1.0)
    # Stars that were held out have borne the field out; the question is only whether to restore.
    for psf in filter(None, (grid, stars.psf)):
        if (finding := vetted(shown.astype(np.float32), Capture(clip=1.0, srgb=True), psf)).psf:
            return replace(finding, psf=grid or psf)
    return finding


def candidates(
    picture: Evidence, find: Find, lights: tuple[bool, ...], others: Sequence[Psf] = ()
) -> list[Candidate]:
    """Single PSFs, and `others` that were proposed already."""

    def glance(psf: Psf) -> tuple[Psf, float, bool]:
        return psf, *picture.glance(psf.kernel(), lights=lights[: 1 if psf.sigma else 2])

    searched, simple = min(picture.pyramid.shape) >= _SMALLEST_SEARCHED, list(others)
    # A narrow rival would speak against a long path, which it does not explain.
    any_kind = find == "auto" and not (picture.reading.level and picture.reading.shows_a_path)
    simple += propose_gaussian(picture) if any_kind or find == "gaussian" else []
    simple += propose_defocus(picture) if searched and (any_kind or find == "defocus") else []
    glanced = list(map(glance, simple))
    to_beat = max((one[1] for one in glanced), default=0)
    if searched and (
        find == "shake" or (find == "auto" and not _is_round(picture.reading, to_beat))
    ):
        paths = propose_shake(picture, to_beat)
        glanced += threaded_map(glance, [*paths, *propose_line(picture, paths)])
    best = max((one[1] for one in glanced), default=0)
    close = [one for one in glanced if one[1] > best - _WITHIN_REACH]
    found = list(threaded_map(lambda one: measured(picture, one[0], one[2]), close))
    return without_mimics(picture, found)


def _is_round(reading: Reading, gain: float) -> bool:
    """Then no path is sought, since one can mimic a round blur and a pattern together.

    But a real lens's disc is uneven. Where an even one does poorly, the search draws its outline.
    """
    even = gain > _GOOD_DISC or reading.support("gaussian") > reading.support("disc")
    return even and reading.path_lead < _PLAINLY_ROUND
