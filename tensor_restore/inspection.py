"""The look alone: is it blurred, how, and by about how much? Nothing is restored."""

from dataclasses import dataclass, replace

from tensor_restore.arrays import Array
from tensor_restore.restoration import policy
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.analyse.photo import mapped
from tensor_restore.restoration.film.analysis import storyboard
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.prepare import interlacing
from tensor_restore.restoration.prepare.scene import prepare
from tensor_restore.restoration.referee.look import BLURRED
from tensor_restore.restoration.select import verdict
from tensor_restore.restoration.select.choice import finding_of
from tensor_restore.restoration.select.decision import Finding
from tensor_restore.restoration.values.sequence import FrameSequence
from tensor_restore.restoration.values.storyboard import Shot
from tensor_restore.settings.solver import Settings

_LOOKS_BLURRED = {verdict.LOOKS[kind] for kind in BLURRED}


@dataclass(frozen=True)
class Seen:
    """`blur` is its width in pixels; beside a sharp subject, that of the sharpest part."""

    look: str
    blur: float | None = None
    confidence: float | None = None


def seen_in(sequence: FrameSequence) -> list[Seen]:
    """In a photo, each shot, or each sample frame; by the same stages as a restoration."""
    sequence = interlacing.of_fields(sequence, 0) if sequence.is_interlaced else sequence
    scene = prepare(replace(sequence, restored_before=False), Settings())
    if reason := policy.unsearched(scene.sequence, scene.settings):
        return [Seen(reason, 1.0 if reason == "sharp" else None)]
    if scene.is_photo:
        photo = mapped(scene)
        return [_seen(photo.picture, finding_of(photo))]
    if scene.is_film:
        return list(map(_seen_in_shot, storyboard(scene.sequence, scene.capture, scene.settings)))
    pyramids = (Pyramid(frame[0], scene.capture, (False,)) for frame in scene.sequence.sample)
    return [_seen(one, Finding.of(one.kinds)) for one in map(Evidence, pyramids)]


def _seen_in_shot(shot: Shot) -> Seen:
    blur = 1.0
    if shot.motion:
        blur = shot.motion.streak or shot.extent
    elif shot.looks_blurred:
        blur = shot.extent
    return Seen(verdict.LOOKS[shot.kind], round(blur, 1), shot.confidence)


def _seen(picture: Evidence, found: Finding) -> Seen:
    look = "unsure" if found.is_unsure and not found.looks_blurred else verdict.LOOKS[found.kind]
    return Seen(look, round(picture.extent, 1), round(found.confidence, 3))


def taken_together(frames: list[Seen]) -> Seen:
    """The middle one by its blur; of the blurred ones, if only some are."""
    frames = [one for one in frames if one.blur is not None] or frames
    blurred = [one for one in frames if one.look in _LOOKS_BLURRED]
    ranked = sorted(blurred or frames, key=lambda one: one.blur or 0)
    middle = ranked[len(ranked) // 2]
    return replace(middle, look=verdict.LOOKS["moved"]) if len(ranked) < len(frames) else middle


def blur_map(pixels: Array) -> tuple[Array, Array] | None:
    """For each cell of 8-bit (H, W, C) pixels: its blur's width, and the chance that it has one."""
    if min(pixels.shape[:2]) < policy.SMALLEST_JUDGED:
        return None
    return Evidence(Pyramid(pixels, Capture(255, 0, 255), (False,))).overview.extents()
