"""The solve for real cameras: keeps edges, and minds the light, clipping and unobserved pixels."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import threaded_map
from tensor_restore.operators import torus
from tensor_restore.operators.packed import TorusBlur
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.model.colour import opponent, rgb
from tensor_restore.restoration.model.data_term import DataTerm
from tensor_restore.restoration.model.field import PsfField
from tensor_restore.restoration.priors.sparse_dct import texture_keeping
from tensor_restore.restoration.priors.total_variation import level_worth, total_variation
from tensor_restore.restoration.sequence import Store
from tensor_restore.restoration.solve.halos import without_halos
from tensor_restore.restoration.solve.lamps import scene_with_lamps
from tensor_restore.restoration.solve.splitting import split
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.tiling import Tile, blended, overlapping_tiles

_GAP = 16  # Room on the torus, beyond the PSF, for one edge to change into the opposite one.
# Tiles are at least this wide, and this many times the PSF, whose ringing their overlap outlasts.
_TILE, _TILE_PER_EXTENT, _OVERLAP_PER_EXTENT, _LEAST_OVERLAP = 1000, 10, 1.5, 32
_STEPS, _STEPS_WITH_HOLES = 10, 16  # Unknown pixels inside the frame settle more slowly.
# Above this many pixels, time counts for more than the last detail: a few steps are taken in
# colour, and the rest on brightness alone.
_LARGE_PICTURE, _COLOUR_STEPS, _BRIGHTNESS_STEPS = 6e6, 3, 6
_TEXTURE_SHARE = 0.7  # The rest stays as total variation left it, which minds a wrong PSF less.
_FEWEST_CLIPPED = 12
# Steps for the lamps: as many as a picture of this many pixels in all would take once.
_LAMP_BUDGET, _FEWEST_LAMP_STEPS, _MOST_LAMP_STEPS = 6e7, 6, 50
# Data says nothing of the scene beneath once a lamp's glow there reaches this share of white.
_BLINDING_GLOW = 0.1


@dataclass(frozen=True)
class EdgePreservingSolver:
    """For one component of a frame. `noise` is that of its stored values, with white at 1."""

    field: PsfField
    capture: Capture
    noise: float

    def solve(self, component: Array, progress: Progress = no_progress) -> Array:
        """From (H, W, C) in the file's units to floats in the same units, in overlapping tiles."""
        if component.shape[2] not in (1, 3):
            return np.dstack([self.solve(one[..., None]) for one in np.moveaxis(component, 2, 0)])
        shape, mask, extent = component.shape[:2], self.capture.unobserved, self.field.extent
        overlap = max(round(_OVERLAP_PER_EXTENT * extent), _LEAST_OVERLAP)
        size = max(_TILE, _TILE_PER_EXTENT * extent)
        tiles = overlapping_tiles(shape, (size, size), (overlap, overlap))

        def solve(tile: Tile) -> Array:
            holes = mask[tile.window] if mask is not None and mask.shape == shape else None
            holes = holes if holes is not None and holes.any() else None
            kernel = self.field.at(tile.window)
            return self._tile(component[tile.window], kernel, holes, shape[0] * shape[1])

        solved = progress(threaded_map(solve, tiles), len(tiles), "restoring")
        return blended(component, tiles, enumerate(solved))

    def _tile(self, tile: Array, kernel: Array, holes: Array | None, pixels: int) -> Array:
        capture, stored = self.capture, tile.transpose(2, 0, 1)
        seen, frame = capture.decoded(stored), np.s_[:, : tile.shape[0], : tile.shape[1]]
        data = torus.wrapped(seen, tuple(size + _GAP for size in kernel.shape))
        blur = TorusBlur(kernel, data.shape[1:])
        doubt = None if holes is None else holes.astype(np.float32)
        scene, lamps = data, None
        if (bright := capture.clipped(stored)).sum() >= _FEWEST_CLIPPED:
            top = float(capture.decoded(np.array([capture.clip]))[0])
            steps = int(np.clip(_LAMP_BUDGET / pixels, _FEWEST_LAMP_STEPS, _MOST_LAMP_STEPS))
            scene = scene_with_lamps(data, bright, holes, blur, steps)
            lamps = np.maximum(scene - top, 0)
            scene -= lamps
            data, glow = blur.apply(scene), blur.apply(lamps)[frame]
            blinded = np.minimum(abs(glow) / _BLINDING_GLOW, 1)
            doubt = blinded if doubt is None else np.maximum(blinded, doubt)
            beneath = np.where(bright, np.maximum(seen - glow, data[frame]), seen - glow)
            data[frame] += (1 - doubt) * (beneath - data[frame])
        data = opponent(data)
        term = DataTerm(blur, data, data[frame].copy(), doubt)
        result = rgb(self._under_priors(term, opponent(scene), pixels > _LARGE_PICTURE)[frame])
        if lamps is not None:
            result = np.minimum(result + lamps[frame], top)
        if capture.srgb:
            result = without_halos(result, seen, self.field.extent)
        return capture.encoded(result.transpose(1, 2, 0))

    def _under_priors(self, term: DataTerm, scene: Array, large: bool) -> Array:
        srgb = self.capture.srgb
        worth = level_worth(term.data[0], self.field.extent) if srgb else 1.0
        steps = _COLOUR_STEPS if large else _STEPS if term.doubt is None else _STEPS_WITH_HOLES
        scene = split(term, scene, total_variation(self.noise, steps, worth))
        term = term.of_brightness()
        if large:
            smooth = total_variation(self.noise, _BRIGHTNESS_STEPS, worth)
            scene[:1] = split(term, scene[:1], smooth)
        term.imputing = False
        textured = split(term, scene[:1], texture_keeping(self.noise, srgb))
        scene[:1] += _TEXTURE_SHARE * (textured - scene[:1])
        return scene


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
