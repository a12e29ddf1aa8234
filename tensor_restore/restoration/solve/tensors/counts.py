"""`--noise poisson` on a whole tensor: each channel with its own detector, background and sieve."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array, Shape, spread_indices
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import spread
from tensor_restore.progress import Progress
from tensor_restore.restoration.solve.tensors.block_solver import Block
from tensor_restore.restoration.solve.tensors.photons import (
    MISMATCH,
    MOST_STEPS,
    PhotonSolver,
    torus_for,
)
from tensor_restore.restoration.spectrum.photon_noise import Detector, estimate_detector
from tensor_restore.restoration.spectrum.sky import STAR_CORE, sky_level
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import Solution, Step, StopReason

# The background is this quantile of the smoothed counts.
_BACKGROUND_QUANTILE = 0.02
# They are smoothed over this many pixels.
_BACKGROUND_BOX = 9
# It is read on this many planes.
_PLANES = 12
# Priors for threads, for thin sheets and for solid things: the sieve's σ in voxels, and the weight
# of total variation.
_PRIORS = ((0.58, 0.0), (0.55, 0.008), (0.45, 0.03))
# Each is tried on a part of this size, and the held-out voxels choose.
_TRIAL = (40, 80, 80)
_CAUTIOUS_PRIOR = 0.45, 0.002  # Where the PSF's error outweighs the noise, they cannot choose.
# The sieve is for a typical photon among this many.
_AT_PHOTONS = 50
# It follows this power of that count.
_SIEVE_POWER = -0.09
_COARSEST_SIEVE = 1.0
# Total variation never weighs more than this.
_MOST_FLATTENING = 0.02
# It smooths slopes below this share of the noise as Tikhonov would.
_LEAST_SLOPE = 0.3
_STAR_STEPS = 80  # A star's misfit is the PSF's error and not noise, so it cannot say when to stop.
_CLIPPED = 0.98  # Of the brightest value, if several pixels share it.
# A solve holds this many float32 arrays of the torus's size.
_ON_TORUS = 5
# It holds this many of the data's.
_ON_DATA = 2


@dataclass(frozen=True)
class Counts:
    """For one channel. `background` is in photons: a number, or a map of the sky."""

    detector: Detector
    background: Array
    solver: PhotonSolver
    engine = "photon"
    weights = ()

    @classmethod
    def planned(cls, tensor: Array, kernel: Array, settings: Settings, stars: bool) -> Self:
        volume = tensor[..., 0]
        detector = estimate_detector(volume, settings.gain, settings.offset)
        planes = detector.photons(volume[spread_indices(len(volume), _PLANES)])
        peak = volume.max()
        flat_top = volume.dtype.kind != "f" and peak == np.iinfo(volume.dtype).max
        flat_top = flat_top or (stars and np.count_nonzero(volume == peak) > 2)
        ceiling = _CLIPPED * float(detector.photons(np.array([peak]))[0]) if flat_top else np.inf
        kernel, most = kernel.clip(0) / kernel.clip(0).sum(), settings.max_iterations or MOST_STEPS
        plain = PhotonSolver(kernel, settings.chosen_boundary, STAR_CORE, ceiling, most_steps=most)
        if stars:
            sieve, steps = (
                STAR_CORE / settings.strength**0.5,
                settings.max_iterations or _STAR_STEPS,
            )
            sky = sky_level(planes[0], max(spread(kernel)))[None]
            return cls(detector, sky, replace(plain, sieve=sieve, steps=steps))
        smooth = late.ndimage.uniform_filter(planes, (1, _BACKGROUND_BOX, _BACKGROUND_BOX))
        background = np.array(max(np.quantile(smooth, _BACKGROUND_QUANTILE), 0), np.float32)
        signal = np.maximum(smooth - background, 0).astype(np.float64)
        # In effect, given the background's own noise.
        photons = float(np.sum(signal**3 / (smooth + 1e-9)) / (signal.sum() + 1e-9)) + 1e-3

        def with_prior(sieve: float, flattening: float) -> PhotonSolver:
            return replace(
                plain,
                sieve=min(sieve * (photons / _AT_PHOTONS) ** _SIEVE_POWER, _COARSEST_SIEVE),
                flattening=min(flattening / photons**0.5, _MOST_FLATTENING),
                least_slope=_LEAST_SLOPE * max(photons, 1) ** 0.5,
            )

        part = detector.photons(_brightest_part(volume))

        def deviance(prior: tuple[float, float]) -> float:
            trial = replace(with_prior(*prior), boundary="open")
            return min(trial.solve(part, background).deviances)

        deviances = list(threaded_map(deviance, _PRIORS))
        sieve, flattening = (
            _PRIORS[int(np.argmin(deviances))] if min(deviances) < MISMATCH else _CAUTIOUS_PRIOR
        )
        solver = with_prior(sieve / settings.strength**0.5, flattening / settings.strength)
        return cls(detector, background, solver)

    def bytes_for(self, shape: Shape) -> int:
        torus = torus_for(shape[:3], self.solver.kernel, self.solver.boundary)
        return int(4 * (_ON_TORUS * math.prod(torus) + _ON_DATA * math.prod(shape)))

    def solve(self, block: Block, progress: Progress) -> Solution:
        background = (
            self.background[:, *block.window[1:3]] if self.background.ndim else self.background
        )
        counts = self.detector.photons(block.data[..., 0])
        fit = self.solver.solve(counts, background, block.unobserved, progress)
        scene = np.add(fit.scene, background, out=counts)
        scene *= self.detector.gain
        scene += self.detector.offset
        history = tuple(Step(k, 0.0, size) for k, size in enumerate(fit.deviances, 1) if size)
        reason = StopReason.CONVERGED if fit.converged else StopReason.MAX_ITERATIONS
        reason = StopReason.FIXED_STEPS if self.solver.steps else reason
        return Solution(scene[..., None], 0.0, fit.steps, reason, history)

    def settled_by(self, pilot: Solution, in_blocks: bool) -> Self:
        boundary = "open" if in_blocks else self.solver.boundary
        return replace(self, solver=replace(self.solver, steps=pilot.iterations, boundary=boundary))

    def finish(self, data: Array, scene: Array) -> None:
        """Scale what lies above the background so that the total is the data's."""
        floor = (self.detector.offset + self.detector.gain * self.background)[..., None]
        floor = np.maximum(floor, 0) if data.min() >= 0 else floor
        scene -= floor
        np.maximum(scene, 0, out=scene)
        below = float(np.mean(floor, dtype=np.float64)) * scene.size
        have, want = scene.sum(dtype=np.float64), data.sum(dtype=np.float64) - below
        # The data lacks the light of clipped stars, which must not be taken from the others.
        if have > 0 and want > 0 and self.solver.ceiling == np.inf:
            scene *= want / have
        scene += floor


def _brightest_part(volume: Array) -> Array:
    # A single plane gives as many samples from a wider part.
    shape = _TRIAL if len(volume) > 1 else (1, 4 * _TRIAL[1], 4 * _TRIAL[2])
    starts = (
        np.unique(np.linspace(0, max(n - size, 0), 5, dtype=int))
        for n, size in zip(volume.shape, shape, strict=True)
    )
    parts = (
        volume[tuple(map(slice, corner, np.add(corner, shape)))]
        for corner in itertools.product(*starts)
    )
    return max(parts, key=lambda part: float(part[::2, ::2, ::2].mean()))
