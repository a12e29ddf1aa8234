"""One picture under investigation: the PSFs proposed for it, and the evidence for each."""

import math
import threading
from dataclasses import dataclass, field, replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import spread, subsampled, trimmed
from tensor_restore.progress import Progress
from tensor_restore.restoration.blind.likelihood import Whittle, tile_side
from tensor_restore.restoration.blind.pyramid import STEP, Pyramid
from tensor_restore.restoration.blind.trial import Trial
from tensor_restore.settings.psf import Psf

HALF_SCALE = 2
# A trial's side is this many times the PSF, and at least this many pixels.
_TRIAL_PER_EXTENT, _LEAST_TRIAL = 4, 300
_SMALL_PICTURE, _LAMP_SHARE, _DARK = 2e6, 2e-4, 0.35
_WIDE_PSF = 48  # From here on, the finest level holds little but noise.


@dataclass(frozen=True)
class Candidate:
    """`stand_in` is judged in place of `psf`, where the spectrum alone would misjudge its size."""

    psf: Psf
    stand_in: Array | None = None
    evidence: float = 0.0
    score: float = 0.0
    clarity: float = 0.0


@dataclass
class Evidence:
    """`sharp_edges` says whether the picture has fine detail in every direction."""

    pyramid: Pyramid
    sharp_edges: bool
    progress: Progress
    candidates: list[Candidate] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._whittles: dict[tuple[int, int], Whittle] = {}
        self._lock = threading.Lock()

    @property
    def night(self) -> bool:
        """In a small, dark picture with lamps, sharp edges may be only the lamps' thin streaks."""
        if math.prod(self.pyramid.shape) > _SMALL_PICTURE:
            return False
        plane = self.pyramid.frame[::2, ::2].max(axis=2)
        lit = np.mean(self.pyramid.capture.clipped(plane)) > _LAMP_SHARE
        return bool(lit and np.median(plane) < _DARK * self.pyramid.capture.white)

    def whittle(self, level: int, side: int) -> Whittle:
        with self._lock:
            if (level, side) not in self._whittles:
                self._whittles[level, side] = Whittle(self.pyramid, level, side)
            return self._whittles[level, side]

    def evidence_by_light(self, kernel: Array, extent: int | None = None) -> Array:
        """The mean over two scales. To compare PSFs, judge them for the same `extent`."""
        extent = extent or max(spread(kernel))
        levels = (0, HALF_SCALE) if extent < _WIDE_PSF else (1, HALF_SCALE + 1)
        judged = [
            self.whittle(level, tile_side(extent / STEP**level)).evidence_by_light(
                kernel, STEP**level
            )
            for level in levels
        ]
        return np.asarray(np.mean(judged, axis=0))

    def trial(self, kernel: Array, linear: bool, level: int, extent: float) -> Trial:
        """`kernel` and `extent` are in the pixels of `level`."""
        side = max(_LEAST_TRIAL, round(_TRIAL_PER_EXTENT * extent))
        window = self.pyramid.best_windows(level, side)[0]
        return Trial.of(self.pyramid.plane(linear, level)[window], trimmed(kernel))

    def weighed(self, candidate: Candidate, extent: int) -> Candidate:
        kernel = candidate.psf.kernel() if candidate.stand_in is None else candidate.stand_in
        evidences = self.evidence_by_light(kernel, extent)
        linear, evidence = self.pyramid.lights[evidences.argmax()], float(evidences.max())
        trial = self.trial(subsampled(kernel, (2, 2)), linear, HALF_SCALE, extent / 2)
        score = trial.score(evidence)
        return replace(candidate, evidence=evidence, score=score, clarity=trial.clarity)
