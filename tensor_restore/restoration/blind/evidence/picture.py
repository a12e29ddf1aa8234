"""What one picture has to say of any PSF: by its look, its spectrum, and a reviewed trial."""

import functools
import math
import threading

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import rescaled, spread, trimmed
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.blind.evidence.critic import Review
from tensor_restore.restoration.blind.evidence.gauge import Reading
from tensor_restore.restoration.blind.evidence.likelihood import Whittle, tile_side
from tensor_restore.restoration.blind.evidence.pyramid import STEP, Pyramid, Window
from tensor_restore.restoration.blind.evidence.trial import Trial

TRIAL_SIDE = 208
_DB_A_NAT = 10
# A PSF is tried at the level where all but this share of it is at most this wide.
_STRAY_SHARE, _WIDEST_TRIED = 0.1, 29
_WIDE_PSF = 48  # From here on, the finest level holds little but noise.
_UNSEEN_HARM = 0.15  # dB for each level: a coarse trial misses what goes wrong in fine detail.
_HOPELESS = -2.0  # dB. The other light would not make up for such a loss, but for lamps.
_SHRUNK_TO = 128  # No trial is made on a level narrower than this.
_FAR_LEVELS = 4
_PLACES, _PLACE, _PLACE_PER_EXTENT = 12, 128, 4


def trial_level(kernel: Array, shape: tuple[int, ...]) -> int:
    wanted = math.ceil(math.log(max(spread(kernel, _STRAY_SHARE)) / _WIDEST_TRIED, STEP))
    return max(0, min(wanted, math.floor(math.log(min(shape) / _SHRUNK_TO, STEP))))


def merit(gain: float, likelihood: float) -> float:
    """The critic flatters a small Gaussian, and the spectrum a path that overfits: both count."""
    return gain + _DB_A_NAT * likelihood


class Evidence:
    """Kernels are in the picture's own pixels, unless a `level` comes with them.

    `learned` says whether a search may use the learned prior.
    """

    def __init__(
        self, pyramid: Pyramid, progress: Progress = no_progress, learned: bool = False
    ) -> None:
        self.pyramid, self.progress, self.learned = pyramid, progress, learned
        self._whittles: dict[tuple[int, int], Whittle] = {}
        self._glances: dict[tuple[object, ...], float] = {}
        self._trials: dict[tuple[object, ...], list[Trial]] = {}
        self._places: dict[int, list[tuple[Window, Evidence]]] = {}
        self._lock = threading.Lock()

    @functools.cached_property
    def finest_reading(self) -> Reading:
        return Reading.of(self.pyramid, 0)

    @functools.cached_property
    def reading(self) -> Reading:
        """The gauge's, at the finest level that holds the whole of the blur."""
        found, side = self.finest_reading, min(self.pyramid.shape)
        while found.is_off_scale and side >= _SHRUNK_TO * STEP ** (found.level + 2):
            found = Reading.of(self.pyramid, found.level + 2)
        # Near by, a long path shows only the places where it lingered, and those look round.
        if found.path_lead < 0 and side >= _SHRUNK_TO * STEP ** (found.level + _FAR_LEVELS):
            far = Reading.of(self.pyramid, found.level + _FAR_LEVELS)
            if far.shows_a_path:
                return far
        return found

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

    def glance(
        self, kernel: Array, level: int | None = None, lights: tuple[bool, ...] = ()
    ) -> tuple[float, bool]:
        """The gain in dB that is expected where the edges are best, and whether in linear light."""
        if level is None:
            kernel, level = self._as_tried(kernel)
        window, found = self.pyramid.best_windows(level, TRIAL_SIDE)[0], []
        for linear in lights or self.pyramid.lights:
            key = kernel.tobytes(), kernel.shape, level, linear
            if key not in self._glances:
                trial = Trial.of(self.pyramid, kernel, linear, level, window)
                self._glances[key] = Review.of([trial]).gain
            found.append((self._glances[key] - _UNSEEN_HARM * level, linear))
            if self._glances[key] < _HOPELESS and not self.pyramid.may_have_lamps:
                break
        return max(found)

    def _as_tried(self, kernel: Array) -> tuple[Array, int]:
        level = trial_level(kernel, self.pyramid.shape)
        return rescaled(trimmed(kernel), STEP**-level), level

    def trials(self, kernel: Array, linear: bool) -> list[Trial]:
        """Wherever this PSF could do the most good or harm."""
        kernel, level = self._as_tried(kernel)
        key = kernel.tobytes(), kernel.shape, level, linear
        if key not in self._trials:
            windows = self.pyramid.telling_windows(level, TRIAL_SIDE)
            self._trials[key] = [Trial.of(self.pyramid, kernel, linear, level, w) for w in windows]
        return self._trials[key]

    def places(self, extent: int) -> list[tuple[Window, "Evidence"]]:
        """Parts from all over the frame, for a PSF this wide. A field has one PSF for each."""
        side = _PLACE * math.ceil(max(1, _PLACE_PER_EXTENT * extent / _PLACE))
        if side not in self._places:
            windows = self.pyramid.spread_windows(0, side, _PLACES)
            self._places[side] = [(one, Evidence(self.pyramid.within(one))) for one in windows]
        return self._places[side]
