"""A picture's brightness at many scales, and its most informative parts at each."""

import functools
import math
import threading
from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import to_stored
from tensor_restore.restoration.model.capture import Capture, brightness
from tensor_restore.restoration.opencv import box_mean, resized, smoothed
from tensor_restore.restoration.prepare.describe import has_lamps
from tensor_restore.restoration.priors.marks import ink_on_paper
from tensor_restore.restoration.referee.cells import CELL

STEP = 2**0.5  # From one level to the next coarser one.
_ANTI_ALIAS = 0.4  # σ in pixels of the coarser level.
# The variance of the blur that shrinking adds, in the pixels of any level but the first.
OWN_BLUR = 0.2
# A PSF is tried on this many parts of a picture.
_INFORMATIVE_WINDOWS = 4
# A plane with the area of this many parts, or less, is tried whole.
_TAKEN_WHOLE = 5
_WHITE_GROUND = 0.2
_PAPER_SIDE = 256  # Pixels: about a dozen lines of small print.
_WIDE_PSF = np.full((9, 9), 1 / 81)
_SPECK = np.ones((5, 5), np.uint8)
_MASKED_FROM = 40  # Of 255: the share of a coarser pixel.

Window = tuple[slice, slice]


class Pyramid:
    """Level k is the picture shrunk by √2ᵏ. `lights` says whether to try linear light, or not."""

    def __init__(self, frame: Array, capture: Capture, lights: tuple[bool, ...]) -> None:
        if (mask := capture.unobserved) is not None:
            # Specks have been filled in well enough, and a search keeps far from every hole.
            mask = cv2.morphologyEx(mask.astype(np.uint8), cv2.MORPH_OPEN, _SPECK) > 0
            capture = replace(capture, unobserved=mask if mask.any() else None)
        self.frame, self.capture, self.lights = frame, capture, lights
        self.shape = frame.shape[:2]
        self._planes = dict[tuple[bool, int], Array]()
        self._masks: dict[tuple[str, int], Array] = {}
        self._ratings: dict[int, Array] = {}
        self._lock = threading.RLock()

    def plane(self, linear: bool, level: int) -> Array:
        with self._lock:
            if (linear, level) not in self._planes and level == 0:
                self._planes[linear, 0] = brightness(self.frame, self.capture, linear)
            elif (linear, level) not in self._planes:
                # From an octave below where there is one: fewer steps add less blur of their own.
                source = max(0, level - 2)
                ratio = STEP ** (level - source)
                sigma = _ANTI_ALIAS * (ratio if source == 0 else (ratio**2 - 1) ** 0.5)
                finer = smoothed(self.plane(linear, source), sigma)
                self._planes[linear, level] = cv2.resize(finer, None, fx=1 / ratio, fy=1 / ratio)
            return self._planes[linear, level]

    def stored(self, level: int) -> Array:
        plane = self.plane(min(self.lights), level)
        return to_stored(plane) if min(self.lights) else plane

    def within(self, window: Window) -> "Pyramid":
        mask = self.capture.unobserved
        capture = replace(self.capture, unobserved=None if mask is None else mask[window])
        return Pyramid(self.frame[window], capture, self.lights)

    def unobserved(self, level: int) -> Array | None:
        mask = self.capture.unobserved
        return None if mask is None else self._mask("unobserved", level, lambda: mask)

    def clipped(self, level: int) -> Array:
        """Where any channel is."""

        def whole() -> Array:
            channels = np.moveaxis(self.frame, 2, 0)
            return self.capture.clipped(functools.reduce(np.maximum, channels))

        return self._mask("clipped", level, whole)

    @functools.cached_property
    def may_have_lamps(self) -> bool:
        """Under some blur, however wide."""
        return has_lamps(self.frame, _WIDE_PSF, replace(self.capture, in_light=max(self.lights)))

    @functools.cached_property
    def ink(self) -> int:
        """As `ink_on_paper`, at a still's best edges. Lamps in the dark are no ink."""
        if not self.capture.is_still or self.capture.scene != "picture":
            return 0
        side = ink_on_paper(self.stored(0)[self.best_windows(0, _PAPER_SIDE)[0]])
        return 0 if side < 0 and self.may_have_lamps else side

    @functools.cached_property
    def has_white_ground(self) -> bool:
        return bool(np.count_nonzero(self.clipped(0)) >= _WHITE_GROUND * self.clipped(0).size)

    def misleading(self, level: int) -> Array | None:
        """Unobserved pixels; and clipped ones, whose outline no blur softens, unless on paper."""
        mask, clipped = self.unobserved(level), self.clipped(level)
        if not 0 < np.count_nonzero(clipped) < _WHITE_GROUND * clipped.size:
            return mask
        return clipped if mask is None else mask | clipped

    def _mask(self, name: str, level: int, whole: Callable[[], Array]) -> Array:
        with self._lock:
            if (name, level) not in self._masks:
                if level:
                    finer = self._mask(name, max(0, level - 2), whole).astype(np.uint8) * 255
                    mask = resized(finer, *self.plane(self.lights[0], level).shape) > _MASKED_FROM
                self._masks[name, level] = mask if level else whole()
            return self._masks[name, level]

    def _rating(self, level: int) -> Array:
        """For each cell, its slopes along four directions, shape (rows, columns, 4)."""
        with self._lock:
            if level not in self._ratings:
                plane = self.plane(min(self.lights), level)
                # Halving first leaves out the noise, and three quarters of the work.
                half = cv2.pyrDown(plane)
                down, across = cv2.Sobel(half, -1, 0, 1), cv2.Sobel(half, -1, 1, 0)
                slopes = down, across, (down + across) / STEP, (down - across) / STEP
                cells = [max(1, size // CELL) for size in plane.shape]
                energies = np.dstack([resized(np.square(slope), *cells) for slope in slopes])
                self._ratings[level] = np.sqrt(energies)
            return self._ratings[level]

    def best_windows(self, level: int, side: int, count: int = 1) -> list[Window]:
        """Squares with strong edges in every direction, overlapping by half at most."""
        shape = self.plane(self.lights[0], level).shape
        cells = max(1, side // CELL)
        score = box_mean(self._rating(level), cells).min(axis=2)
        sizes = [min(side, size) for size in shape]
        steps = [CELL if count == 1 else size // 2 for size in sizes]
        starts = [
            np.linspace(0, whole - size, -(-(whole - size) // step) + 1).astype(int).tolist()
            for whole, size, step in zip(shape, sizes, steps, strict=True)
        ]
        middles = [
            np.minimum((np.array(start) + size // 2) // CELL, most - 1)
            for start, size, most in zip(starts, sizes, score.shape, strict=True)
        ]
        scores = score[np.ix_(*middles)]
        best = np.argsort(-scores, axis=None, kind="stable")[:count]
        corners = (
            (starts[0][i], starts[1][j])
            for i, j in zip(*np.unravel_index(best, scores.shape), strict=True)
        )
        return [(slice(top, top + sizes[0]), slice(left, left + sizes[1])) for top, left in corners]

    def spread_windows(self, level: int, side: int, count: int) -> list[Window]:
        """About `count` squares from all over the frame, each on the best edges of its own area."""
        shape = np.array(self.plane(self.lights[0], level).shape)
        sides, rating = np.minimum(side, shape), self._rating(level).min(axis=2)
        score = box_mean(rating, max(1, side // CELL))
        counts = np.maximum(np.rint(shape * (count / shape.prod()) ** 0.5), 2).astype(int)
        play = np.maximum(shape / counts - sides, 0) // 2
        windows = []
        for place in np.ndindex(*counts):
            usual = np.array(place) / (counts - 1) * (shape - sides)
            near = usual + (np.indices((5, 5)).reshape(2, -1).T / 2 - 1) * play
            near = near.astype(int).clip(0, shape - sides)
            cells = np.minimum((near + sides // 2) // CELL, np.array(score.shape) - 1)
            top, left = near[score[tuple(cells.T)].argmax()].tolist()
            windows.append(np.s_[top : top + sides[0], left : left + sides[1]])
        return windows

    def informative_windows(self, level: int, side: int) -> list[Window]:
        """A few squares; or the whole of a plane that they would nearly cover."""
        shape = self.plane(min(self.lights), level).shape
        if math.prod(shape) <= _TAKEN_WHOLE * side**2 or min(shape) < side:
            return self.best_windows(level, max(side, _TAKEN_WHOLE * side**2 // min(shape)))
        return self.spread_windows(level, side, _INFORMATIVE_WINDOWS)
