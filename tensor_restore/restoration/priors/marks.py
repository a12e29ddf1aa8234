"""Print: marks of one tone on an even ground, after Pan, Hu, Su and Yang (2014)."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.opencv import box_mean, local_peak, resized
from tensor_restore.restoration.priors.prior import Denoiser

_REACH = 25  # In pixels of half the scale: wider than a stroke, and narrower than a shadow.
_TOLERANCES = 0.3, 0.16, 0.1  # Of the ink: the ground is the mean of what lies this near to it.
# A place begins to count as print where this share around it is ground.
_SOME_GROUND = 0.4
# From this share on, it fully does.
_MUCH_GROUND = 0.55
_FAINTEST_INK = 0.1  # Of the contrast.
# To tell print, a picture is thinned to about this many pixels.
_LOOKED_AT = 3e5
# Its histogram has this many tones.
_TONES = 64
# Few photos have this share of their edges as marks on a ground.
_SOME_PRINT = 0.5
# Few have this share of their pixels in two of those tones.
_ONE_TONE = 0.22
# Some bare paper shows within a line of small print, which is this many pixels high.
_LINE = 33
# The paper's evenness is read on one row and column in this many.
_THIN = 8
_EVEN_PAPER = 0.3  # Bumps over marks. Generated pages have about 0.05, and photos about 1.


@dataclass(frozen=True)
class Sheet:
    """(H, W) planes. `ink` is a mark's distance from the `ground`, with its sign.

    `share` runs from 0 for a place that is not print to 1, and `cover` is its mean over the edges.
    """

    ground: Array
    ink: Array
    share: Array
    cover: float

    @classmethod
    def of(cls, plane: Array) -> Self:
        half = np.ascontiguousarray(plane[::2, ::2])
        least, contrast = half.min(), np.ptp(half) + np.float32(1e-12)
        levels = ((half - least) * (255 / contrast)).astype(np.uint8)
        ground = cv2.medianBlur(levels, _REACH) * (contrast / 255) + least
        depth = np.maximum(local_peak(abs(half - ground), _REACH), _FAINTEST_INK * contrast)
        depth = box_mean(depth, _REACH)
        for tolerance in _TOLERANCES:
            near = (abs(half - ground) < tolerance * depth) + np.float32(1e-3)
            ground = _broadly(half * near) / (amount := _broadly(near))
        marks = half - ground
        energy = marks * marks
        side = _broadly(marks * abs(marks)) / (_broadly(energy) + 1e-20)
        share = ((amount - _SOME_GROUND) / (_MUCH_GROUND - _SOME_GROUND)).clip(0, 1)
        share *= (4 * abs(side) - 2.6).clip(0, 1)  # Nearly all marks lie on one side.
        cover = float(np.sum(share * energy) / (energy.sum() + 1e-20))
        ink = np.copysign(depth, side)
        ground, ink, share = (resized(one, *plane.shape) for one in (ground, ink, share))
        return cls(ground, np.copysign(np.maximum(abs(ink), depth.min()), ink), share, cover)

    def cleaning(self) -> Denoiser:
        """Marks below `level` of the ink vanish, full ones stay, and none lies past the ground."""

        def denoise(planes: Array, level: float) -> Array:
            marks = (planes - self.ground) / self.ink
            firm = np.maximum(np.minimum((marks - level) / (1 - level), marks), 0)
            return np.asarray(planes + (firm - marks) * pull)

        pull = self.share * self.ink
        return denoise


def is_printed(frame: Array) -> bool:
    """Whether an (H, W, C) picture is marks on a ground or has much of one tone, even blurred."""
    step = max(1, round((frame.shape[0] * frame.shape[1] / _LOOKED_AT) ** 0.5))
    plane = np.ascontiguousarray(frame[::step, ::step, frame.shape[2] // 2], np.float32)
    if min(plane.shape) < 4 * _REACH or not np.ptp(plane):
        return False
    counts = np.histogram(box_mean(plane, 3)[::2, ::2], _TONES)[0]
    flat = np.convolve(counts, [1, 1]).max() / counts.sum()
    return bool(flat > _ONE_TONE or Sheet.of(plane).cover > _SOME_PRINT)


def paper_under(plane: Array) -> Array:
    """The lightest tone around each pixel of an (H, W) plane."""
    return box_mean(local_peak(box_mean(plane, 3), _LINE), _LINE // 3)


def ink_on_paper(plane: Array) -> int:
    """1 if an (H, W) plane has dark marks on an even ground, −1 if light ones, and 0 if neither.

    The ground is as even however blurred the marks are.
    """
    marks = plane - box_mean(box_mean(plane, _LINE), _LINE)
    bumps = {side: _bumps(paper_under(side * plane)) for side in (1, -1)}
    side = min(bumps, key=lambda one: bumps[one].mean())
    return side if np.median(bumps[side]) < _EVEN_PAPER * marks.std() else 0


def _bumps(paper: Array) -> Array:
    """How far it lies from an even ramp, at a few places."""
    paper = paper[_THIN // 2 :: _THIN, _THIN // 2 :: _THIN]
    down, across = np.indices(paper.shape).reshape(2, -1)
    ramps = np.column_stack([np.ones_like(down), down, across, down * across])
    ramp = ramps @ np.linalg.lstsq(ramps, paper.ravel(), rcond=None)[0]
    return np.asarray(abs(paper.ravel() - ramp))


def _broadly(plane: Array) -> Array:
    return box_mean(box_mean(plane, 2 * _REACH // 3), 2 * _REACH // 3)
