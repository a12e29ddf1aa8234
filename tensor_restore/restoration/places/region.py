"""`--region`: a subject that moved or missed the focus. What is sharp around it is not data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import alongside
from tensor_restore.operators.kernels import spread, trimmed
from tensor_restore.psfs.disc import Disc
from tensor_restore.restoration.blind.critic import CELL, cell_errors
from tensor_restore.restoration.blind.decision import Finding
from tensor_restore.restoration.blind.evidence import Evidence
from tensor_restore.restoration.blind.propose.line import propose_straight
from tensor_restore.restoration.blind.pyramid import STEP, Pyramid, Window
from tensor_restore.restoration.blind.search import find_in
from tensor_restore.restoration.blind.trial import Trial
from tensor_restore.restoration.camera.unobserved import frame_filled, with_holes_filled
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.opencv import box_mean, grown, local_range, resized, smoothed
from tensor_restore.restoration.sequence import FrameSequence, Plan, Store
from tensor_restore.settings.solver import Settings

_MARGIN, _BLEND = 24, 2  # Pixels: what is looked at around it; and half the width of the blend.
_LOCAL, _NEAR = 2, 7  # The reach of the PSF's core, and the width over which its misfit is taken.
# A place is sharp if that misfit is this many times the usual one, and this share of its contrast.
_OVER_USUAL, _OF_CONTRAST = 5.0, 0.035
# The critic's error over a cell's energy, where it is sharp at most; and where blurred at least.
_SHARP, _SOFT = 0.3, 0.7
_MOSTLY, _STRAYS = (
    0.25,
    0.02,
)  # The lead of soft cells over sharp ones; and those left out of a box.
_ANY_BLUR = Disc(3)
_LOOKED_AT, _FLAT = 4e5, 0.03
_LEAST_PART, _SOLID = 0.04, 0.65  # Shares of the picture, and of the box.
_STRETCHES = 1, 0.7, 1.4
_LIKELIER, _EDGE = 0.1, 0.08  # Nats a frequency; and a share of the contrast.


def window_of(region: Array) -> Window:
    left, top, width, height = cv2.boundingRect(grown(region, _MARGIN).astype(np.uint8))
    return slice(top, top + height), slice(left, left + width)


def _softness(pyramid: Pyramid, level: int) -> tuple[Array, Array]:
    """For each cell: the input's error over its energy, and whether it has edges to tell by."""
    plane = pyramid.plane(False, level)
    whole = slice(0, len(plane)), slice(0, plane.shape[1])
    energy, error, _ = np.moveaxis(cell_errors(Trial(whole, plane, plane, 0 * plane)), 2, 0)
    return error / energy, energy > (_FLAT * np.ptp(plane)) ** 2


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
    misfit = box_mean((plane - cv2.filter2D(plane, -1, core / core.sum())) ** 2, _NEAR)
    allowed = _OVER_USUAL * np.quantile(misfit[region], 0.3)
    allowed = allowed + (_OF_CONTRAST * local_range(plane, max(spread(kernel)))) ** 2
    sharp = cv2.morphologyEx(np.uint8(misfit > allowed), cv2.MORPH_CLOSE, np.ones((_NEAR, _NEAR)))
    return np.asarray(grown(region, max(spread(trimmed(kernel))) // 2) & (sharp == 0))


def blurred_part(pyramid: Pyramid) -> tuple[int, int, int, int] | None:
    """X, Y, W and H around what is blurred, if the rest is sharp and is not only a subject."""
    level = max(0, round(np.log2(np.prod(pyramid.shape) / _LOOKED_AT)))
    if min(pyramid.shape) < 8 * CELL * STEP**level:
        return None
    softness, telling = _softness(pyramid, level)
    soft, sharp = (
        smoothed((one & telling).astype(np.float32), 1)
        for one in (softness > _SOFT, softness < _SHARP)
    )
    count, labels = cv2.connectedComponents((soft > sharp + _MOSTLY).astype(np.uint8))
    if count < 2 or sharp.mean() < _LEAST_PART:
        return None
    cells = np.argwhere(labels == 1 + np.bincount(labels.ravel())[1:].argmax())
    first, last = np.quantile(cells, [_STRAYS, 1 - _STRAYS], axis=0) + np.array([[0], [1]])
    if len(cells) < _LEAST_PART * soft.size:
        return None
    top, left, bottom, right = (int(one * CELL * STEP**level) for one in (*first, *last))
    if (moved := _moved_within(pyramid, np.s_[top:bottom, left:right], level, sharp)) is not None:
        return moved
    # What is out of focus and reaches the frame is a background.
    inside = first.min() > 0 and (last < soft.shape).all()
    solid = len(cells) > _SOLID * np.prod(last - first)
    return (left, top, right - left, bottom - top) if inside and solid else None


def _moved_within(
    pyramid: Pyramid, window: Window, level: int, sharp: Array
) -> tuple[int, int, int, int] | None:
    """The box of the edges that a straight motion in `window` has smeared, if there is one."""
    plane, factor = pyramid.plane(False, level), STEP**level
    rows, columns = (slice(int(one.start / factor), int(one.stop / factor)) for one in window)
    holes = resized(sharp, *plane.shape)[rows, columns] > _MOSTLY
    part = Evidence(Pyramid(plane[rows, columns, None], Capture(unobserved=holes), (False,)))
    lines = propose_straight(part) if min(part.pyramid.shape) >= 4 * CELL else []
    if not lines:
        return None
    region, kernel = np.zeros(plane.shape, bool), lines[0].kernel()
    region[rows, columns] = True
    data = under_the_blur(plane, region, kernel) & region
    part = Evidence(
        Pyramid(plane[rows, columns, None], Capture(unobserved=~data[rows, columns]), (False,))
    )
    # Any soft place is likelier under some line. Under the right one its echo shows too.
    own, *others = (part.likelihood(lines[0].scaled(one).kernel(), False, 30) for one in _STRETCHES)
    if own < max(others) + _LIKELIER:
        return None
    edges = local_range(plane, 5) > _EDGE * np.ptp(plane)
    smeared = ~grown(~data, _NEAR) & edges
    if not smeared.any():
        return None
    first, last = factor * np.quantile(np.argwhere(smeared), [_STRAYS, 1 - _STRAYS], axis=0)
    top, left, height, width = map(int, (*first, *(last - first)))
    return left, top, width, height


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
