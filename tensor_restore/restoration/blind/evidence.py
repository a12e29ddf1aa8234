"""What one picture has to say of any PSF: by its spectrum, and by a trial that is reviewed."""

import math
import threading

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import rescaled, spread
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.blind.critic import Review
from tensor_restore.restoration.blind.likelihood import Whittle, tile_side
from tensor_restore.restoration.blind.pyramid import STEP, Pyramid
from tensor_restore.restoration.blind.trial import Trial

TRIAL_SIDE = 208
# A PSF is tried at the level where all but this share of it is at most this wide.
_STRAY_SHARE, _WIDEST_TRIED = 0.1, 29
_WIDE_PSF = 48  # From here on, the finest level holds little but noise.
_UNSEEN_HARM = 0.15  # dB for each level: a coarse trial misses what goes wrong in fine detail.
_HOPELESS = -2.0  # dB. The other light would not make up for such a loss.
_SHRUNK_TO = 128  # No trial is made on a level narrower than this.


def trial_level(kernel: Array, shape: tuple[int, ...]) -> int:
    wanted = math.ceil(math.log(max(spread(kernel, _STRAY_SHARE)) / _WIDEST_TRIED, STEP))
    return max(0, min(wanted, math.floor(math.log(min(shape) / _SHRUNK_TO, STEP))))


class Evidence:
    """Kernels are in the picture's own pixels, unless a `level` comes with them."""

    def __init__(self, pyramid: Pyramid, progress: Progress = no_progress) -> None:
        self.pyramid, self.progress = pyramid, progress
        self._whittles: dict[tuple[int, int], Whittle] = {}
        self._lock = threading.Lock()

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
            level = trial_level(kernel, self.pyramid.shape)
            kernel = rescaled(kernel, STEP**-level)
        window = self.pyramid.best_windows(level, TRIAL_SIDE)[0]
        found = []
        for linear in lights or self.pyramid.lights:
            gain = Review.of([Trial.of(self.pyramid, kernel, linear, level, window)]).gain
            found.append((gain - _UNSEEN_HARM * level, linear))
            if gain < _HOPELESS:
                break
        return max(found)

    def trials(self, kernel: Array, linear: bool, level: int) -> list[Trial]:
        """Wherever this PSF could do the most good or harm. It is in the pixels of `level`."""
        windows = self.pyramid.telling_windows(level, TRIAL_SIDE)
        return [Trial.of(self.pyramid, kernel, linear, level, window) for window in windows]
