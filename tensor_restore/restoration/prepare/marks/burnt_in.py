"""A clock or subtitles on a film's frame. They come and go, so every frame is looked at."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.restoration.opencv import grown, smoothed
from tensor_restore.restoration.prepare.detail import luma
from tensor_restore.restoration.prepare.marks.overlays import burnt_in_text, sharp_strokes
from tensor_restore.restoration.prepare.unobserved import frame_filled, put_back
from tensor_restore.restoration.values.sequence import FrameSequence, Plan, Store

# A scene this soft has no sharp pixel of its own, so whatever is sharp lies on top of it.
PLAINLY_SOFT_SIGMA = 1.4
_RIM = 2  # Pixels. A wider one would make the picture look airbrushed.
# The scene between the letters moves, by up to this share of their contrast.
_SAME_TEXT = 0.5
_SPARED = 3  # Pixels around text hold compression's ripples, which a filter would lift.


def overlay_of(frame: Components, white: float, plainly_soft: bool = False) -> Array | None:
    plane = luma(frame[0])
    grey = (
        plane
        if plane.dtype == np.uint8
        else cv2.convertScaleAbs(plane.astype(np.float32), alpha=255 / white)
    )
    return (sharp_strokes if plainly_soft else burnt_in_text)(np.ascontiguousarray(grey))


def is_unchanged(overlay: Array, first: Components, second: Components) -> bool:
    """Whether two frames show the same text there."""
    ours, theirs = (luma(one[0])[overlay].astype(np.float32) for one in (first, second))
    return bool(np.std(ours - theirs) <= _SAME_TEXT * np.std(ours))


def softly_filled(frame: Components, overlay: Array) -> Components:
    """The rim of a plain filling would pass for a sharp subject."""
    plane, *rest = frame_filled(frame, overlay)
    soft = smoothed(plane.astype(np.float32), _RIM).reshape(plane.shape)
    return np.where(grown(overlay, _RIM)[..., None], soft, plane).astype(plane.dtype), *rest


def without_captions(sequence: FrameSequence) -> FrameSequence:
    """For measuring: its sample frames have any text filled in."""
    overlays = ((one, overlay_of(one, sequence.white)) for one in sequence.sample)
    sample = [one if mask is None else softly_filled(one, mask) for one, mask in overlays]
    return replace(sequence, sample=sample)


@dataclass(frozen=True)
class AroundCaptions:
    """Fills in each frame's text before the `inner` plan, and puts it back after."""

    inner: Plan
    white: float

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        waiting = deque[tuple[Array, Components] | None]()

        def filled(frame: Components) -> Components:
            overlay = overlay_of(frame, self.white)
            waiting.append(None if overlay is None else (grown(overlay, _SPARED), frame))
            return frame if overlay is None else softly_filled(frame, overlay)

        for result in self.inner.run(map(filled, frames), store):
            hidden = waiting.popleft()
            yield result if hidden is None else put_back(*hidden, result, store)
