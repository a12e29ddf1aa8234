"""Restores one tensor after another: whole if it fits the memory, or in overlapping blocks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array, Components, Shape
from tensor_restore.operators.kernels import spread
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.solve.krylov.engines import record_solution
from tensor_restore.restoration.solve.tensors.block_solver import Block, BlockSolver
from tensor_restore.restoration.solve.tensors.counts import Counts
from tensor_restore.restoration.solve.tensors.least_squares import LeastSquares
from tensor_restore.restoration.solve.tensors.model import TensorBlur
from tensor_restore.restoration.solve.tensors.narrowing import NARROWED, Narrowing, suits_narrowing
from tensor_restore.restoration.solve.tensors.paper import PaperSolver, noise_level_of
from tensor_restore.restoration.spectrum.photon_noise import estimate_detector, noise_variance
from tensor_restore.restoration.tiling import Tile, blended, overlapping_tiles
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.sequence import FrameSequence, Store
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import Solution

# Blocks overlap by the extent that holds all but this share of the PSF's light, within limits.
_SPILT = 0.1
_LEAST_OVERLAP = 12
_MOST_OVERLAP = 40
_SMALLEST_BLOCK = 24
# Choices are made anew once the signal or the noise has changed by this share.
_NOTABLE_CHANGE = 0.15


def _levels_of(tensor: Array) -> Array:
    """(3, C): each channel's mean, its standard deviation, and that of its noise."""
    channels, thinned = np.moveaxis(tensor, 3, 0), tensor[:, ::2, ::2].astype(np.float32)
    noise = np.sqrt([noise_variance(channel) for channel in channels])
    return np.array([thinned.mean(axis=(0, 1, 2)), thinned.std(axis=(0, 1, 2)), noise])


def _have_changed(before: Array, now: Array) -> bool:
    scales = np.minimum(before, now)[[1, 1, 2]]
    return bool((abs(now - before) > _NOTABLE_CHANGE * scales).any())


def _solve_block(job: tuple[BlockSolver, Block], progress: Progress) -> Array:
    return job[0].solve(job[1], progress).x


class TensorPlan:
    """`stars` says that it is a star field.

    One tensor's choices hold for those after it, so that a steady series does not flicker, until
    the signal or the noise has changed.
    """

    def __init__(
        self,
        sequence: FrameSequence,
        settings: Settings,
        diagnostics: Diagnostics,
        stars: bool = False,
    ) -> None:
        assert settings.psf is not None
        self._sequence, self._settings, self._diagnostics = sequence, settings, diagnostics
        self._stars, self._unmixes = stars, False
        self._blur = TensorBlur.of(sequence, settings.psf, settings.channel_mix)
        self._progress = sequence.progress if sequence.count == self._blur.depth else no_progress
        self._solvers: list[tuple[slice, BlockSolver]] = []
        self._levels, self._log = np.zeros(0), diagnostics

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        for tensor in self._blur.tensors(frames):
            first, levels = not self._solvers, _levels_of(tensor)
            # A sky's choices include a map of its level, which no other frame shares.
            if anew := first or self._stars or _have_changed(self._levels, levels):
                # The report tells of the first tensor.
                self._log = self._diagnostics if first else Diagnostics()
                self._solvers, self._levels = self._planned(tensor), levels
            if self._unmixes:
                tensor = self._blur.unmixed(tensor)
            parts = [self._restored(index, tensor, anew) for index in range(len(self._solvers))]
            del tensor
            if first and self._blur.depth > 1:
                self._diagnostics.peak = max(float(part.max()) for part in parts)
            for planes in zip(*parts, strict=True):
                yield (store(np.concatenate(planes, axis=2)),)

    def _counts_photons(self, tensor: Array) -> bool:
        """Unasked, a volume is taken for counts if its noise grows with its signal."""
        settings = self._settings
        if settings.noise != "auto" or self._stars:
            return settings.noise != "gaussian"
        stated = settings.param, settings.noise_level, settings.penalty
        if self._blur.depth == 1 or stated != (None, None, None) or settings.non_negative:
            return False
        return all(
            estimate_detector(c, None, None).counts_photons for c in np.moveaxis(tensor, 3, 0)
        )

    def _planned(self, tensor: Array) -> list[tuple[slice, BlockSolver]]:
        settings, blur, diagnostics = self._settings, self._blur, self._log
        self._unmixes = False
        stated = settings.noise_level
        diagnostics.noise_level = level = noise_level_of(tensor) if stated is None else stated
        every = [slice(channel, channel + 1) for channel in range(tensor.shape[3])]
        if settings.method != "auto":
            return [(slice(None), PaperSolver(blur, replace(settings, noise_level=level)))]
        unasked = self._stars and settings.noise == "auto" and blur.mix is None
        if unasked and suits_narrowing(tensor[0].mean(axis=2), blur.kernels[0][0]):
            share = NARROWED ** min(settings.strength**0.5, 2)
            return [(c, Narrowing(blur.kernels[c.start][0], share)) for c in every]
        if self._counts_photons(tensor):
            self._unmixes, tensor = True, blur.unmixed(tensor)
            solvers = [
                Counts.planned(tensor[..., channel], kernel, settings, self._stars)
                for channel, kernel in zip(every, blur.kernels, strict=True)
            ]
            diagnostics.detectors = [(one.detector.gain, one.detector.offset) for one in solvers]
            return list(zip(every, solvers, strict=True))
        whole = LeastSquares.planned(tensor, blur, settings)
        diagnostics.mu_per_channel = whole.weights
        if blur.mix is not None:
            return [(slice(None), whole)]
        return [
            (c, LeastSquares(replace(blur, kernels=blur.kernels[c]), settings, whole.weights[c]))
            for c in every
        ]

    def _restored(self, index: int, tensor: Array, first: bool) -> Array:
        channels, solver = self._solvers[index]
        data, mask = tensor[..., channels], self._sequence.unobserved
        tiles = self._tiles(solver, data.shape)
        blocks = [
            Block(data[t.window], t.window, None if mask is None else mask[t.window[1:]])
            for t in tiles
        ]
        if first:
            busiest = max(blocks, key=lambda block: float(block.data[::2, ::4, ::4].std()))
            pilot = solver.solve(busiest, self._progress)
            self._record(solver, pilot, len(tiles), index)
            solver = solver.settled_by(pilot, in_blocks=len(tiles) > 1)
            self._solvers[index] = channels, solver
        if len(tiles) == 1:
            scene = pilot.x if first else solver.solve(blocks[0], no_progress).x
        else:
            jobs, elsewhere = [(solver, block) for block in blocks], self._sequence.spread
            here = enumerate(_solve_block(job, no_progress) for job in jobs)
            solved = elsewhere(_solve_block, jobs) if elsewhere else here
            scene = blended(data, tiles, self._progress(solved, len(jobs), "blocks"))
        solver.finish(data, scene)
        return scene

    def _tiles(self, solver: BlockSolver, shape: Shape) -> list[Tile]:
        """As few as fit the memory, cut across their longest side."""
        extents = np.max([spread(kernel, _SPILT) for kernel in self._blur.kernels], axis=0)
        overlaps = tuple(np.clip(extents, _LEAST_OVERLAP, _MOST_OVERLAP).tolist())
        counts = np.ones(3, int)
        while True:
            most = tuple(-(-np.array(shape[:3]) // counts))
            tiles = overlapping_tiles(shape[:3], tuple(map(int, most)), overlaps)
            largest = max(
                ([s.stop - s.start for s in tile.window] for tile in tiles), key=math.prod
            )
            if (
                solver.bytes_for((*largest, shape[3])) <= self._settings.memory
                or max(most) <= _SMALLEST_BLOCK
            ):
                return tiles
            counts[np.argmax(most)] += 1

    def _record(self, solver: BlockSolver, pilot: Solution, blocks: int, index: int) -> None:
        diagnostics = self._log
        weights = diagnostics.mu_per_channel
        if diagnostics.stop_reason.met and (not pilot.stop_reason.met or not index):
            record_solution(pilot, diagnostics)
        diagnostics.mu_per_channel = weights if solver.weights else diagnostics.mu_per_channel
        diagnostics.engine = solver.engine
        if blocks > 1 and not index:
            diagnostics.notes.append(
                f"solved in {blocks} overlapping blocks, to stay under --memory"
            )
