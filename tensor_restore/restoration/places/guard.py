"""Judges a result place by place. Where restoring has not helped, the input stays."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import alongside
from tensor_restore.operators.curve import to_stored
from tensor_restore.operators.field import FieldOperator
from tensor_restore.operators.kernels import rescaled, trimmed
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.blind.evidence.critic import cell_errors
from tensor_restore.restoration.blind.evidence.gauge import log_likelihoods, odds_of_sharper
from tensor_restore.restoration.blind.evidence.networks import CELL
from tensor_restore.restoration.blind.evidence.picture import trial_level
from tensor_restore.restoration.blind.evidence.pyramid import STEP, Pyramid
from tensor_restore.restoration.blind.evidence.trial import Trial
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.opencv import local_peak, resized, smoothed
from tensor_restore.restoration.sequence import Plan, Store
from tensor_restore.settings.psf import Psf

_MOST_PIXELS, _SMALLEST = 1e6, 6 * CELL  # Of the copy that is judged.
_AROUND = 1.3  # σ in cells: one cell alone cannot be judged.
# The input begins to show at this loss in dB, and has the place to itself at this one.
_DOUBTFUL, _HARMED = 0.3, 2.0
_SHARPER = 2.5, 4.0  # The same, in the log odds that the place is too sharp for the PSF.
_BEYOND_RINGS = 3.0, 5.0  # dB. Such a gain is real, and what looked sharp was a path's dwell.


@dataclass(frozen=True)
class GuardedPlan:
    """No place goes more than `share` of the way from the input to the result."""

    inner: Plan
    psf: Psf
    capture: Capture
    share: float = 1.0

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        for (seen,), (result,) in alongside(frames, lambda one: self.inner.run(one, lambda x: x)):
            kept = 1 - self.share * (1 - self.harm(seen, result))
            if kept.any():
                result += resized(kept, *seen.shape[:2])[..., None] * (seen - result)
            yield (store(result),)

    def harm(self, seen: Array, result: Array) -> Array:
        """For each cell, from 0 where the result stands to 1 where the input does."""
        shape, linear = seen.shape[:2], self.capture.srgb
        shrunk = math.ceil(math.log(math.prod(shape) / _MOST_PIXELS, 2))
        level = max(trial_level(self.psf.kernel(), shape), shrunk)
        thin = 1 + (level > 3)  # Far more pixels than the copy needs.
        pyramids = (Pyramid(one[::thin, ::thin], self.capture, (linear,)) for one in (seen, result))
        before, after = (one.plane(linear, level - 2 * (thin - 1)) for one in pyramids)
        if min(before.shape) < _SMALLEST:
            return np.zeros((1, 1), np.float32)
        after = after.clip(min(before.min(), 0), max(before.max(), 1))
        planes = before, after, self._blurred(after, STEP**-level)
        before, after, again = (to_stored(one) if linear else one for one in planes)
        whole = slice(0, len(before)), slice(0, before.shape[1])
        errors = smoothed(cell_errors(Trial(whole, before, after, before - again)), _AROUND)
        loss = 10 * np.log10(errors[..., 2] / errors[..., 1])
        harm = np.clip((loss - _DOUBTFUL) / (_HARMED - _DOUBTFUL), 0, 1)
        # The critic may take the rings around a sharp patch for detail. The gauge sees the patch.
        members = self.psf.members if isinstance(self.psf, PsfGrid) else (self.psf,)
        area = 1 / max(np.sum(one.kernel() ** 2) for one in members)  # A path's dwell looks sharp.
        width = (area / (4 * np.pi)) ** 0.5 / STEP**level
        odds = odds_of_sharper(log_likelihoods(before), width)
        sharper = local_peak(np.interp(odds, _SHARPER, (0, 1)), 3)
        sharper *= np.interp(-loss, _BEYOND_RINGS, (1, 0))
        return smoothed(np.maximum(harm, sharper).astype(np.float32), _AROUND / 2)

    def _blurred(self, plane: Array, factor: float) -> Array:
        if isinstance(self.psf, PsfGrid):
            kernels = [[rescaled(one, factor) for one in row] for row in self.psf.kernels]
            grid = PsfGrid(tuple(Sampled(one) for row in kernels for one in row), len(kernels[0]))
            return FieldOperator(grid.kernels, plane.shape).apply(plane).astype(np.float32)
        kernel = rescaled(trimmed(self.psf.kernel()), factor)[::-1, ::-1].astype(np.float32)
        return np.asarray(cv2.filter2D(plane, -1, kernel, borderType=cv2.BORDER_REFLECT))
