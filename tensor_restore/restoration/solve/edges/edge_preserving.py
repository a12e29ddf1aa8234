"""The solve for real cameras: keeps edges, and minds the light, clipping and unobserved pixels."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array, Components, Shape
from tensor_restore.cores import threaded_map
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.model.field import Uniform, Varying
from tensor_restore.restoration.prepare.describe import has_lamps
from tensor_restore.restoration.priors.learned import LearnedPrior
from tensor_restore.restoration.solve.edges.tile import Effort, TileSolver
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.tiling import Tile, blended, overlapping_tiles
from tensor_restore.restoration.values.sequence import Store

# A tile is about this many pixels wide.
_TILE = 750
# It is at least this many times as wide as the PSF.
_TILE_PER_EXTENT = 10
# Tiles overlap by this many times the PSF, which outlasts its ringing.
_OVERLAP_PER_EXTENT = 1.5
_LEAST_OVERLAP = 32
_LEARNED_TILE = 520  # In a large picture: each thread's networks keep a kilobyte a pixel.
_SMALL_OVERLAP = 20  # Of the many small tiles of a field.
# Total variation takes this many steps.
_STEPS = 10
# Unknown pixels inside the frame settle more slowly.
_STEPS_WITH_HOLES = 16
# On a large picture a few steps are taken in colour, and the rest on brightness alone.
_COLOUR_STEPS = 3
_BRIGHTNESS_STEPS = 6
# The lamps get as many steps as work on this many pixels in all.
_LAMP_BUDGET = 6e7
_FEWEST_LAMP_STEPS = 6
_MOST_LAMP_STEPS = 30
# With a PSF to trust, further steps settle the rim. They work on this many pixels in all.
_RIM_BUDGET = 2e7
_MOST_RIM_STEPS = 30
# The prior then gets as many turned views as make this many pixels.
_VIEW_BUDGET = 2e6
_MOST_VIEWS = 4
# Their noise, over one channel's: 0.58 if it is white, and 1 after JPEG or under a rough PSF.
_MEAN_OF_COLOURS = 0.8
_HALVED_FROM = 2.5e5  # Pixels. From here on a picture has at least two tiles, for two cores.


@dataclass(frozen=True)
class EdgePreservingSolver:
    """For one component of a frame. `noise` is that of its stored values, with white at 1."""

    field: Uniform | Varying
    capture: Capture
    noise: float
    learned: bool = False
    trusting: bool = False

    def solve(self, component: Array, progress: Progress = no_progress) -> Array:
        """From (H, W, C) in the file's units to floats in the same units, in overlapping tiles."""
        if component.shape[2] not in (1, 3):
            return np.dstack([self.solve(one[..., None]) for one in np.moveaxis(component, 2, 0)])
        capture, shape = self.capture, component.shape[:2]
        mask, extent, pixels = capture.unobserved, self.field.extent, shape[0] * shape[1]
        overlap = max(round(_OVERLAP_PER_EXTENT * extent), _LEAST_OVERLAP)
        most = [_LEARNED_TILE if self.learned and capture.is_large else _TILE] * 2
        if pixels > _HALVED_FROM:
            most[np.argmax(shape)] = min(most[0], max(shape) // 2)
        sides: Shape = tuple(max(side, _TILE_PER_EXTENT * extent) for side in most)
        if even := self.field.even_over:
            sides, overlap = tuple(map(min, sides, even)), max(extent, _SMALL_OVERLAP)
        tiles = overlapping_tiles(shape, sides, (overlap, overlap))

        def solve(tile: Tile) -> Array:
            holes = mask[tile.window] if mask is not None and mask.shape == shape else None
            holes = holes if holes is not None and holes.any() else None
            stored = component[tile.window].transpose(2, 0, 1)
            bright = capture.clipped(stored)
            kernel = self.field.at(tile.window)
            effort = self._effort(pixels, holes is not None or capture.lamps)
            # A film's lamps come and go, and a large picture's lie in few of its tiles.
            lamps = capture.lamps or not capture.is_still
            if lamps and capture.is_large:
                lamps = has_lamps(component[tile.window], kernel, capture)
            if not lamps:
                effort = replace(effort, lamp_steps=0)
            noise = self.noise * (_MEAN_OF_COLOURS if self.trusting and len(stored) == 3 else 1)
            prior = LearnedPrior(noise, capture.in_light, self.trusting) if self.learned else None
            solver = TileSolver(kernel, capture, self.noise, effort, prior)
            result = solver.solve(capture.decoded(stored), bright, holes)
            return capture.encoded(result.transpose(1, 2, 0))

        solved = progress(threaded_map(solve, tiles), len(tiles), "restoring")
        return blended(component, tiles, enumerate(solved))

    def _effort(self, pixels: int, unknowns: bool) -> Effort:
        lamp_steps = int(np.clip(_LAMP_BUDGET / pixels, _FEWEST_LAMP_STEPS, _MOST_LAMP_STEPS))
        if self.capture.is_large and not self.trusting:
            return Effort(_COLOUR_STEPS, _BRIGHTNESS_STEPS, lamp_steps, 3 if self.learned else 1)
        steps = _STEPS_WITH_HOLES if unknowns else _STEPS
        if not self.trusting:
            return Effort(steps, 0, lamp_steps, 3)
        views = int(np.clip(_VIEW_BUDGET / pixels, 1, _MOST_VIEWS))
        rim_steps = int(min(_RIM_BUDGET / pixels, _MOST_RIM_STEPS))
        return Effort(steps, rim_steps, lamp_steps, 3, views, not self.capture.is_large)


@dataclass(frozen=True)
class EdgePreservingPlan:
    """A solver for each component, on up to `threads` frames at once."""

    solvers: list[EdgePreservingSolver]
    threads: int
    watch: Stopwatch
    progress: Progress

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        @self.watch.running()
        def restore(components: Components) -> Components:
            pairs = zip(self.solvers, components, strict=True)
            return tuple(store(solver.solve(part, self.progress)) for solver, part in pairs)

        return threaded_map(restore, frames, self.threads)
