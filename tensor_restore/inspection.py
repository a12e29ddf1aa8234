"""The look alone: is it blurred, how, and by about how much? Nothing is restored."""

from dataclasses import dataclass, replace

from tensor_restore.arrays import Array
from tensor_restore.restoration.accept import policy, verdict
from tensor_restore.restoration.accept.decision import Finding
from tensor_restore.restoration.camera.describe import capture_of
from tensor_restore.restoration.estimate.evidence.picture import Evidence
from tensor_restore.restoration.estimate.evidence.pyramid import Pyramid
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.pipeline import Restoration
from tensor_restore.restoration.referee.look import BLURRED
from tensor_restore.restoration.sequence import FrameSequence, Plan, Unchanged
from tensor_restore.settings.solver import Settings

_LOOKS_BLURRED = {verdict.LOOKS[kind] for kind in BLURRED}


@dataclass(frozen=True)
class Seen:
    """`blur` is its width in pixels; beside a sharp subject, that of the sharpest part."""

    look: str
    blur: float | None = None
    confidence: float | None = None


class Inspection(Restoration):
    """It sets aside what a restoration would, and looks at each sample frame."""

    seen: list[Seen]

    def _plan_for_blur(self, sequence: FrameSequence, settings: Settings) -> Plan:
        reason = policy.unsearched(replace(sequence, restored_before=False), settings)
        capture = capture_of(sequence)
        self.seen = [Seen(reason, 1.0 if reason == "sharp" else None)] if reason else []
        for frame in () if reason else sequence.sample:
            picture = Evidence(Pyramid(frame[0], capture, (False,)))
            found = Finding.of(picture.kinds)
            blur = round(picture.extent, 1)
            self.seen.append(Seen(verdict.LOOKS[found.kind], blur, round(found.confidence, 3)))
        return Unchanged()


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
    return Evidence(Pyramid(pixels, Capture(255, 0, 255), (False,))).overview.blur_map()
