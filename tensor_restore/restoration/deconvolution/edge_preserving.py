"""The solve for real cameras: keeps edges, and minds the light, clipping and unobserved pixels."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import threaded_map
from tensor_restore.operators import torus
from tensor_restore.operators.kernels import spread, subsampled
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.camera.highlights import clipped
from tensor_restore.restoration.camera.light import decoded, encoded
from tensor_restore.restoration.deconvolution.halos import without_halos
from tensor_restore.restoration.deconvolution.lamps import scene_with_lamps
from tensor_restore.restoration.deconvolution.observation import Observation, opponent, rgb
from tensor_restore.restoration.deconvolution.priors.table import PRIORS
from tensor_restore.restoration.deconvolution.priors.total_variation import weight_for
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.estimation.measured_spectrum import MeasuredSpectrum
from tensor_restore.restoration.sequence import FrameSequence, Store
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.tiles import Tile, overlapping_tiles
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason

_GAP = 16  # Room on the torus, beyond the PSF, for one edge to change into the opposite one.
# Tiles are at least this wide, and this many times the PSF, whose ringing their overlap outlasts.
_TILE, _TILE_PER_EXTENT, _OVERLAP_PER_EXTENT, _LEAST_OVERLAP = 1000, 10, 1.5, 32
# A real PSF is never exact, and its error acts as this much noise for each unit of contrast.
_PSF_ERROR = 0.005
# Of the noise that the spectrum shows, since that takes compression's losses for noise too.
_NOISE_SHARE = 0.7
_FEWEST_CLIPPED = 12
_LARGE_PICTURE = 6e6  # Pixels.
# Steps for the lamps: as many as a picture of this many pixels in all would take once.
_LAMP_BUDGET, _FEWEST_LAMP_STEPS, _MOST_LAMP_STEPS = 6e7, 6, 50
# Data says nothing of the scene beneath once a lamp's glow there reaches this share of white.
_BLINDING_GLOW = 0.1


@dataclass(frozen=True)
class TileSolver:
    """`noise` is that of the stored values, with white at 1. No lamps are sought in 0 steps.

    A `guessed` PSF is trusted less in the dark.
    """

    kernel: Array
    white: float
    linear: bool
    noise: float
    lamp_steps: int = 0
    guessed: bool = False
    hasty: bool = False

    def solve(self, tile: Array, unobserved: Array | None = None) -> Array:
        """From (h, w, C) in the file's units to floats in the same units; C is 1 or 3."""
        height, width = tile.shape[:2]
        stored = tile.transpose(2, 0, 1)
        gaps = tuple(size + _GAP for size in self.kernel.shape)
        data = torus.wrapped(decoded(stored, self.white, self.linear), gaps)
        transfer, frame = torus.transfer(self.kernel, data.shape[1:]), np.s_[:, :height, :width]
        unobserved = unobserved if unobserved is not None and unobserved.any() else None
        doubt = None if unobserved is None else unobserved.astype(np.float32)
        scene, lamps = data, None
        if self.lamp_steps and (bright := clipped(stored, self.white)).sum() >= _FEWEST_CLIPPED:
            scene = scene_with_lamps(data, bright, unobserved, transfer, self.lamp_steps)
            lamps = np.maximum(scene - 1, 0)
            scene -= lamps
            seen = data[frame]
            data, glow = (
                torus.backward(transfer * torus.forward(part), data.shape[1:])
                for part in (scene, lamps)
            )
            blinded = np.minimum(abs(glow[frame]) / _BLINDING_GLOW, 1)
            doubt = blinded if doubt is None else np.maximum(blinded, doubt)
            beneath = seen - glow[frame]
            beneath = np.where(bright, np.maximum(beneath, data[frame]), beneath)
            data[frame] += (1 - doubt) * (beneath - data[frame])
        data, extent = opponent(data), max(spread(self.kernel))
        observed = Observation(
            data[frame].copy(), doubt, data, transfer, extent, self.noise, self.linear, self.hasty
        )
        scene = opponent(scene)
        for prior in PRIORS:
            scene = prior(observed, scene)
        result = rgb(scene[frame])
        if lamps is not None:
            result = np.minimum(result + lamps[frame], 1)
        if self.guessed and self.linear:
            result = without_halos(result, decoded(stored, self.white, True), extent)
        return encoded(result.transpose(1, 2, 0), self.white, self.linear)


class EdgePreservingPlan:
    """Solves overlapping tiles, so that time and memory follow the area."""

    def __init__(
        self,
        sequence: FrameSequence,
        kernel: Array,
        settings: Settings,
        diagnostics: Diagnostics,
        watch: Stopwatch,
    ) -> None:
        self._watch, self._unobserved = watch, sequence.unobserved
        self._progress: Progress = sequence.progress if sequence.count == 1 else no_progress
        self._threads = sequence.frames_at_once(settings.memory // 2)
        self._solvers = []
        for index, steps in enumerate(sequence.steps):
            own_kernel = subsampled(kernel, steps)
            spectrum = MeasuredSpectrum(sequence, index, own_kernel)
            noise = _NOISE_SHARE * spectrum.brightness_noise(settings.noise_level)
            noise = max(noise, _PSF_ERROR * spectrum.brightness_range) / sequence.white
            noise = max(noise / settings.strength, 1e-5)
            pixels = np.prod(sequence.sample[0][index].shape[:2])
            lamp_steps = int(np.clip(_LAMP_BUDGET / pixels, _FEWEST_LAMP_STEPS, _MOST_LAMP_STEPS))
            # A video's own Y is not clipped where its colours are.
            lamp_steps *= len(sequence.steps) == 1 and sequence.white in (1, 255, 65535)
            linear = diagnostics.light == "linear"
            guessed, hasty = diagnostics.psf_estimated, bool(pixels > _LARGE_PICTURE)
            self._solvers.append(
                TileSolver(own_kernel, sequence.white, linear, noise, lamp_steps, guessed, hasty)
            )
            if not index:
                stated = settings.noise_level
                diagnostics.noise_level = spectrum.noise_level() if stated is None else stated
        diagnostics.mu_per_channel = tuple(2 * weight_for(one.noise) for one in self._solvers)
        diagnostics.engine, diagnostics.stop_reason = "edge-preserving", StopReason.FIXED_STEPS

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        @self._watch.running()
        def restore(components: Components) -> Components:
            pairs = zip(self._solvers, components, strict=True)
            return tuple(store(self._solve(solver, component)) for solver, component in pairs)

        return threaded_map(restore, frames, self._threads)

    def _solve(self, solver: TileSolver, component: Array) -> Array:
        extent, channels = max(spread(solver.kernel)), component.shape[2]
        overlap = max(round(_OVERLAP_PER_EXTENT * extent), _LEAST_OVERLAP)
        size = max(_TILE, _TILE_PER_EXTENT * extent)
        tiles = overlapping_tiles(component.shape[:2], (size, size), (overlap, overlap))
        groups = [slice(0, 3)] if channels == 3 else [slice(c, c + 1) for c in range(channels)]
        mask = self._unobserved
        mask = mask if mask is not None and mask.shape == component.shape[:2] else None

        def solve(job: tuple[Tile, slice]) -> Array:
            window = job[0].window
            return solver.solve(
                component[window][..., job[1]], None if mask is None else mask[window]
            )

        jobs = list(itertools.product(tiles, groups))
        result = np.zeros(component.shape, np.result_type(component, np.float32))
        solved = self._progress(threaded_map(solve, jobs), len(jobs), "restoring")
        for (tile, group), values in zip(jobs, solved, strict=True):
            result[tile.window][..., group] += tile.share()[..., None] * values
        return result
