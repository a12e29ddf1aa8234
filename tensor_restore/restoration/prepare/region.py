"""A subject that moved or missed the focus. What is sharp around it is not data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components, Shape
from tensor_restore.cores import alongside
from tensor_restore.errors import InputError
from tensor_restore.operators.kernels import spread, trimmed
from tensor_restore.restoration.model.capture import Capture, brightness
from tensor_restore.restoration.opencv import box_mean, grown, local_range
from tensor_restore.restoration.prepare.letterbox import Window, cropped
from tensor_restore.restoration.prepare.unobserved import frame_filled, with_holes_filled
from tensor_restore.restoration.values.sequence import LEAST_REGION_AREA, FrameSequence, Plan, Store

# This many pixels around a region are looked at too.
_MARGIN = 24
# Its result fades out over twice this many pixels.
_BLEND = 2
# The PSF's core reaches this many pixels.
_LOCAL = 2
# Its misfit is taken over this many pixels.
_NEAR = 7
# A place is sharp if that misfit is this many times the usual one.
_OVER_USUAL = 5.0
# The misfit must also reach this share of the place's contrast.
_OF_CONTRAST = 0.035
# A narrow PSF leaves more than that at its own edges. A thin line leaves this many times as much.
_OVER_AN_EDGE = 2.0


@dataclass(frozen=True)
class Subject:
    """The `part` of a sequence in a `window` around its region, and the `region` within that."""

    part: FrameSequence
    window: Window
    region: Array
    capture: Capture

    @classmethod
    def of(cls, sequence: FrameSequence, capture: Capture) -> Self:
        assert sequence.region is not None
        left, top, width, height = cv2.boundingRect(
            grown(sequence.region, _MARGIN).astype(np.uint8)
        )
        window = slice(top, top + height), slice(left, left + width)
        part, region = replace(cropped(sequence, [window]), region=None), sequence.region[window]
        region = region if part.unobserved is None else region & ~part.unobserved
        if region.sum() < LEAST_REGION_AREA:
            raise InputError("too little of the region is left: it is masked or transparent")
        return cls(part, window, region, replace(capture, unobserved=~region))

    @property
    def frame(self) -> Array:
        return self.part.sample[len(self.part.sample) // 2][0]

    def whole_region(self, shape: Shape) -> Array:
        """Its region in a frame of this `shape`."""
        whole = np.zeros(shape[:2], bool)
        whole[self.window] = self.region
        return whole

    def data(self, kernel: Array) -> Array:
        data = _under_the_blur(brightness(self.frame, self.capture, False), self.region, kernel)
        return data if self.part.unobserved is None else data & ~self.part.unobserved

    def only(self, data: Array) -> tuple[FrameSequence, Capture]:
        """Its part, with all but `data` filled in."""
        return with_holes_filled(self.part, ~data), replace(self.capture, unobserved=~data)

    def pasted(self, inner: Plan, data: Array) -> Plan:
        """For whole frames, from a plan for its part with `only` this `data`."""
        return RegionPlan(inner, self.window, self.region, data)


def _misfit(plane: Array, kernel: Array) -> Array:
    """The local mean square of what a little more of this blur takes away."""
    lags = cv2.filter2D(np.pad(kernel, _LOCAL), -1, kernel, borderType=cv2.BORDER_CONSTANT)
    top, left = np.array(lags.shape) // 2 - _LOCAL
    core = np.float32(lags[top:, left:][: 2 * _LOCAL + 1, : 2 * _LOCAL + 1] ** 2)
    return box_mean((plane - cv2.filter2D(plane, -1, core / core.sum())) ** 2, _NEAR)


def _misfit_of_an_edge(kernel: Array) -> float:
    """The largest RMS misfit that this PSF leaves at a step of height 1, in any direction."""
    radius = max(*spread(trimmed(kernel)), _NEAR)
    disc = np.hypot(*np.ogrid[-2 * radius : 2 * radius, -2 * radius : 2 * radius]) < radius
    return float(_misfit(cv2.filter2D(np.float32(disc), -1, kernel), kernel).max() ** 0.5)


def _under_the_blur(plane: Array, region: Array, kernel: Array) -> Array:
    """The pixels in and beside `region` that this PSF can have made."""
    misfit = _misfit(plane, kernel)
    share = max(_OF_CONTRAST, _OVER_AN_EDGE * _misfit_of_an_edge(kernel))
    allowed = _OVER_USUAL * np.quantile(misfit[region], 0.3)
    allowed = allowed + (share * local_range(plane, max(spread(kernel)))) ** 2
    sharp = cv2.morphologyEx(np.uint8(misfit > allowed), cv2.MORPH_CLOSE, np.ones((_NEAR, _NEAR)))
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
