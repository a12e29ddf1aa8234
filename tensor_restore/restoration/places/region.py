"""`--region`: a subject that moved or missed the focus. What is sharp around it is not data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import alongside
from tensor_restore.operators.kernels import spread, trimmed
from tensor_restore.psfs.disc import Disc
from tensor_restore.restoration.blind.decision import Finding
from tensor_restore.restoration.blind.evidence import Evidence
from tensor_restore.restoration.blind.propose.line import propose_straight
from tensor_restore.restoration.blind.pyramid import Pyramid, Window
from tensor_restore.restoration.blind.search import find_in
from tensor_restore.restoration.camera.unobserved import frame_filled, with_holes_filled
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.opencv import box_mean, grown, local_range
from tensor_restore.restoration.sequence import FrameSequence, Plan, Store
from tensor_restore.settings.solver import Settings

_MARGIN, _BLEND = 24, 2  # Pixels: what is looked at around it; and half the width of the blend.
_LOCAL, NEAR = 2, 7  # The reach of the PSF's core, and the width over which its misfit is taken.
# A place is sharp if that misfit is this many times the usual one, and this share of its contrast.
_OVER_USUAL, _OF_CONTRAST = 5.0, 0.035
_ANY_BLUR = Disc(3)  # Sorts sharp from soft where no line is found.


def window_of(region: Array) -> Window:
    left, top, width, height = cv2.boundingRect(grown(region, _MARGIN).astype(np.uint8))
    return slice(top, top + height), slice(left, left + width)


def find_in_region(
    part: FrameSequence, region: Array, capture: Capture, settings: Settings
) -> Finding:
    """A rough box holds sharp background too, which a first guess at the blur sorts out."""
    frame = part.sample[len(part.sample) // 2][0]
    whole = Evidence(Pyramid(frame, replace(capture, unobserved=~region), (False,)))
    guesses = propose_straight(whole) if settings.find in ("auto", "shake") else []
    for guess in (*guesses, _ANY_BLUR):
        holes = ~(region & under_the_blur(whole.pyramid.plane(False, 0), region, guess.kernel()))
        inside = with_holes_filled(part, holes)
        finding = find_in(inside, replace(capture, unobserved=holes), settings, subject=True)
        if finding.psf:
            break
    return finding


def under_the_blur(plane: Array, region: Array, kernel: Array) -> Array:
    """The pixels in and beside `region` that this PSF can have made."""
    lags = cv2.filter2D(np.pad(kernel, _LOCAL), -1, kernel, borderType=cv2.BORDER_CONSTANT)
    top, left = np.array(lags.shape) // 2 - _LOCAL
    core = np.float32(lags[top:, left:][: 2 * _LOCAL + 1, : 2 * _LOCAL + 1] ** 2)
    misfit = box_mean((plane - cv2.filter2D(plane, -1, core / core.sum())) ** 2, NEAR)
    allowed = _OVER_USUAL * np.quantile(misfit[region], 0.3)
    allowed = allowed + (_OF_CONTRAST * local_range(plane, max(spread(kernel)))) ** 2
    sharp = cv2.morphologyEx(np.uint8(misfit > allowed), cv2.MORPH_CLOSE, np.ones((NEAR, NEAR)))
    return np.asarray(grown(region, max(spread(trimmed(kernel))) // 2) & (sharp == 0))


@dataclass(frozen=True)
class RegionPlan:
    """A plan for `window` with all but its `data` filled in, run on whole frames."""

    inner: Plan
    window: Window
    region: Array
    data: Array

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        def restore(stream: Iterator[Components]) -> Iterator[Components]:
            parts = (frame_filled((frame[0][self.window],), ~self.data) for frame in stream)
            return self.inner.run(parts, lambda values: values)

        kept = ~grown(~self.data, _BLEND) & grown(self.region, _BLEND)
        share = box_mean(kept.astype(np.float32), 2 * _BLEND + 1)[..., None]
        for (frame,), (part,) in alongside(frames, restore):
            whole = frame.astype(np.result_type(frame, np.float32))
            whole[self.window] += share * (part - whole[self.window])
            yield (store(whole),)
