"""What one picture has to say of any PSF: by its look, its spectrum, and a reviewed trial."""

import functools
import math
import threading
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import rescaled, spread, trimmed
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.analyse.evidence.blur_map import READ_WHOLE, BlurMap
from tensor_restore.restoration.analyse.evidence.likelihood import Whittle, tile_side
from tensor_restore.restoration.analyse.evidence.pyramid import STEP, Pyramid, Window
from tensor_restore.restoration.analyse.evidence.trial import trial
from tensor_restore.restoration.referee.judge import Attempt, gain_of, review
from tensor_restore.restoration.referee.look import SIZES, look_at

TRIAL_SIDE = 208
# This share of a PSF's light does not count for its width.
_STRAY_SHARE = 0.1
# A PSF is tried at the level where it is at most this many pixels wide.
_WIDEST_TRIED = 29
_LARGEST_AREA = 200  # Square pixels that it may cover there: a disc with a radius of 8.
_WIDE_PSF = 48  # From here on, the finest level holds little but noise.
_HOPELESS = -2.0  # dB. The other light would not make up for such a loss, but for lamps.
_SHRUNK_TO = 128  # No trial is made on a level narrower than this.
_FAR_LEVELS = 4
# A field is tried on this many places.
_PLACES = 12
# A place's side is a multiple of this many pixels.
_PLACE = 128
# It is at least this many times as wide as the PSF.
_PLACE_PER_EXTENT = 4


def trial_level(kernel: Array, shape: tuple[int, ...]) -> int:
    width, area = max(spread(kernel, _STRAY_SHARE)), kernel.sum() ** 2 / np.sum(kernel**2)
    wanted = math.ceil(math.log(max(width / _WIDEST_TRIED, (area / _LARGEST_AREA) ** 0.5), STEP))
    return max(0, min(wanted, math.floor(math.log(min(shape) / _SHRUNK_TO, STEP))))


class Evidence:
    """Kernels are in the picture's own pixels, unless a `level` comes with them.

    `learned` says whether a search may use the learned prior.
    """

    def __init__(
        self, pyramid: Pyramid, progress: Progress = no_progress, learned: bool = False
    ) -> None:
        self.pyramid, self.progress, self.learned = pyramid, progress, learned
        self._whittles: dict[tuple[int, int], Whittle] = {}
        self._quick_gains: dict[tuple[object, ...], float] = {}
        self.attempts: dict[tuple[object, ...], Attempt] = {}
        self._contexts: dict[tuple[object, ...], Array] = {}
        self.blur_map_at = functools.cache(functools.partial(BlurMap.of, pyramid))
        self.map_of_both = functools.cache(self._map_of_both)
        self._lock = threading.Lock()

    @functools.cached_property
    def overview(self) -> BlurMap:
        """At the finest octave that is read whole."""
        return self.blur_map_at(
            2 * max(0, math.ceil(math.log(math.prod(self.pyramid.shape) / READ_WHOLE, 4)))
        )

    @functools.cached_property
    def kinds_by_look(self) -> list[dict[str, float]]:
        """Only a still gets the second. Near by, a long path may show none of its motion."""
        first = self.blur_map if self.blur_map.shows_a_path else self.blur_map_at(0)
        if not self.pyramid.capture.is_still:
            return [first.kinds]
        return [first.kinds, self.blur_map_at(first.level, "second").kinds]

    @functools.cached_property
    def kinds(self) -> dict[str, float]:
        """The chance of each kind of picture, as the mean of the looks'.

        The second misses less blur, but more often takes a sharp photo's own depth for a shake.
        """
        looks = self.kinds_by_look
        return {kind: sum(one[kind] for one in looks) / len(looks) for kind in looks[0]}

    @functools.cached_property
    def blur_map(self) -> BlurMap:
        """At the finest level that holds the whole of the blur."""
        found, side = self.blur_map_at(0), min(self.pyramid.shape)
        while found.is_off_scale and side >= _SHRUNK_TO * STEP ** (found.level + 2):
            found = self.blur_map_at(found.level + 2)
        # Near by, a long path shows only where it lingered, and a wide disc only its noise.
        if not found.shows_a_path and side >= _SHRUNK_TO * STEP ** (found.level + _FAR_LEVELS):
            far = self.blur_map_at(found.level + _FAR_LEVELS)
            if far.shows_a_path or (far.shows_a_disc and not found.shows_a_disc):
                return far
        return found

    def _map_of_both(self, level: int) -> BlurMap:
        """For a still, the mean of both looks' readings. They seldom err in the same cells."""
        first = self.blur_map_at(level)
        if not self.pyramid.capture.is_still:
            return first
        return replace(first, logs=(first.logs + self.blur_map_at(level, "second").logs) / 2)

    @functools.cached_property
    def blurred_part(self) -> Array | None:
        """A mask of the overview's cells, if the rest of the picture is sharp."""
        moved, subject = self.kinds["moved"], self.kinds["subject"]
        blurs = ("path",) if moved > subject else tuple(SIZES)
        return self.overview.blurred_part(blurs) if moved + subject > 0.5 else None

    @property
    def extent(self) -> float:
        """In pixels: of its blur, of what moved, or else of its sharpest part."""
        if self.kinds["sharp"] + self.kinds["subject"] > 0.5:
            return self.blur_map_at(0).sharpest_extent()
        part = self.blurred_part
        return self.blur_map.extent() if part is None else self.overview.extent(part)

    def whittle(self, level: int, side: int) -> Whittle:
        with self._lock:
            if (level, side) not in self._whittles:
                self._whittles[level, side] = Whittle(self.pyramid, level, side)
            return self._whittles[level, side]

    def likelihood(self, kernel: Array, linear: bool, extent: int | None = None) -> float:
        """The mean over two scales. To compare PSFs, weigh them for the same `extent`."""
        extent = extent or max(spread(kernel))
        levels = (0, 2) if extent < _WIDE_PSF else (1, 3)
        whittles = (self.whittle(level, tile_side(extent / STEP**level)) for level in levels)
        pairs = zip(whittles, levels, strict=True)
        return float(np.mean([one.evidence(kernel, linear, STEP**level) for one, level in pairs]))

    def quick_gain(
        self, kernel: Array, level: int | None = None, lights: tuple[bool, ...] = ()
    ) -> tuple[float, bool]:
        """The gain in dB that is expected where the edges are best, and whether in linear light."""
        if level is None:
            kernel, level = self._as_tried(kernel)
        window, found = self.pyramid.best_windows(level, TRIAL_SIDE)[0], []
        for linear in lights or self.pyramid.lights:
            key = kernel.tobytes(), kernel.shape, level, linear
            if key not in self._quick_gains:
                self._quick_gains[key] = gain_of(
                    [review(self.tried(kernel, linear, level, window))]
                )
            found.append((self._quick_gains[key], linear))
            if self._quick_gains[key] < _HOPELESS and not self.pyramid.may_have_lamps:
                break
        return max(found)

    def _as_tried(self, kernel: Array) -> tuple[Array, int]:
        level = trial_level(kernel, self.pyramid.shape)
        return rescaled(trimmed(kernel), STEP**-level), level

    def tried(self, kernel: Array, linear: bool, level: int, window: Window) -> Attempt:
        place = linear, level, *((one.start, one.stop) for one in window)
        if (key := (kernel.astype(float).tobytes(), kernel.shape, *place)) not in self.attempts:
            attempt = trial(self.pyramid, kernel, linear, level, window)
            if place not in self._contexts:
                self._contexts[place] = look_at(attempt.seen).context
            self.attempts[key] = replace(attempt, context=self._contexts[place])
        return self.attempts[key]

    def trials(self, kernel: Array, linear: bool) -> list[Attempt]:
        """Wherever this PSF could do the most good or harm."""
        kernel, level = self._as_tried(kernel)
        windows = self.pyramid.informative_windows(level, TRIAL_SIDE)
        return list(threaded_map(functools.partial(self.tried, kernel, linear, level), windows))

    def places(self, extent: int) -> list[tuple[Window, "Evidence"]]:
        """Parts from all over the frame, for a PSF this wide. A field has one PSF for each."""
        side = _PLACE * math.ceil(max(1, _PLACE_PER_EXTENT * extent / _PLACE))
        windows = self.pyramid.spread_windows(0, side, _PLACES)
        return [(one, Evidence(self.pyramid.within(one))) for one in windows]
