"""Merges a burst, block by block: its shots are restored, aligned, and then solved as one."""

from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from tensor_restore.allocator import release_freed_memory
from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.progress import Progress
from tensor_restore.restoration.burst.consensus import Consensus, consensus_of
from tensor_restore.restoration.burst.joint import Aligned, Solved, solved
from tensor_restore.restoration.burst.restraint import safe_changes
from tensor_restore.restoration.model import flow as flows
from tensor_restore.restoration.model.planes import luma_of, planes_of, with_changes
from tensor_restore.restoration.restorers.multiframe.finer import Guesser
from tensor_restore.restoration.restorers.multiframe.views import Neighbour, View, agreement
from tensor_restore.restoration.restorers.result import overshoot
from tensor_restore.restoration.tiling import Tile, blended, overlapping_tiles
from tensor_restore.restoration.values.burst import Burst, Partner
from tensor_restore.settings.choices import Light
from tensor_restore.settings.solver import Settings

# Only this many of the sharpest shots are restored as photos. The others still count in the solve.
_MOST_GUESSES = 6
# Fewer are, if together they would have more pixels than this. That pays for the merge's own time.
_MOST_GUESSED_PIXELS = 6.2e7
_FEWEST_GUESSES = 5
# A block of this side is merged at a time, and neighbours overlap by this many pixels.
_BLOCK = 1024
_OVERLAP = 96
# Each shot has one PSF on a cell, whose side is this share of the picture's, between these pixels.
_CELL = 1 / 3
_CELLS = 256, _BLOCK
# A PSF reaches this share of a cell's side each way, and at most this many pixels.
_REACH = 1 / 10
_MOST_REACH = 40
_MORE_LEVELS = 2  # A guess may also lie a few pixels from its shot.
_THREADS = 2  # Each holds a block of every shot.


@dataclass(frozen=True, eq=False)
class _Shot:
    """Its (H, W, C) `pixels`, and the (H, W) `guess` at its luma, with white at 1."""

    partner: Partner
    pixels: Array
    white: float
    guess: Array | None

    def view(self, window: tuple[slice, ...]) -> View:
        """As bright as the best shot."""

        def matched(stored: Array) -> Array:
            gain = np.float32(self.partner.gain)
            return stored if gain == 1 else to_stored(to_linear(stored) * gain)

        stored = np.divide(self.pixels[window], self.white, dtype=np.float32)
        planes = planes_of((matched(stored),), 1, stored.shape[:2])
        if self.guess is None:
            return View(planes, planes[0], planes[0])
        change = matched(self.guess[window].astype(np.float32)) - matched(luma_of((stored,), 1))
        return View(planes, planes[0], planes[0] + change)


def merged(
    burst: Burst, settings: Settings, guesser: Guesser, progress: Progress
) -> tuple[Array, dict[int, float]]:
    """(H, W, C) floats in the best shot's units; and the weight of each shot, by its index."""
    members = Partner(burst.best, np.zeros(0), 1.0), *burst.partners
    shots = list[_Shot]()
    for partner in progress(members, len(members), "restoring the shots"):
        found = burst.shots[partner.index].read()
        assert found is not None
        affordable = int(_MOST_GUESSED_PIXELS / found[0][..., 0].size)
        guessed = len(shots) < np.clip(affordable, _FEWEST_GUESSES, _MOST_GUESSES)
        guess = guesser(luma_of((found[0],), found[1])).astype(np.float16) if guessed else None
        shots.append(_Shot(partner, *found, guess))
        release_freed_memory()
    shape, each = shots[0].pixels.shape, list[Array]()
    tiles = overlapping_tiles(shape[:2], (_BLOCK, _BLOCK), (_OVERLAP, _OVERLAP))

    def noted(result: tuple[Array, Array]) -> Array:
        each.append(result[1])
        release_freed_memory()
        return result[0]

    blocks = threaded_map(partial(_block, shots, settings), tiles, _THREADS)
    blocks = iter(progress(blocks, len(tiles), "merging"))
    whole = blended(np.empty(shape, np.float32), tiles, enumerate(map(noted, blocks)))
    weights = np.mean(each, axis=0).tolist()
    return whole, {one.index: weight for one, weight in zip(members, weights, strict=True)}


def _block(shots: list[_Shot], settings: Settings, tile: Tile) -> tuple[Array, Array]:
    best = shots[0]
    own = best.view(tile.window)
    others = [_neighbour(own, shot, tile.window) for shot in shots[1:]]
    guessed = [one for one, shot in zip(others, shots[1:], strict=True) if shot.guess is not None]
    aligned = [Aligned(own.planes, np.ones_like(own.luma)), *map(_aligned, others)]
    side = int(np.clip(_CELL * min(best.pixels.shape[:2]), *_CELLS))
    found = _solved_by_cells(consensus_of(own, guessed), aligned, side, settings.light)
    share = np.float32(overshoot(settings.strength))
    changes = [share * one for one in safe_changes(own.planes, found)]
    stored = np.divide(best.pixels[tile.window], best.white, dtype=np.float32)
    (result,) = with_changes((stored,), changes, 1)
    return result * np.float32(best.white), found.shares


def _aligned(other: Neighbour) -> Aligned:
    planes = [flows.warped(one, other.flow, cv2.INTER_CUBIC) for one in other.view.planes]
    return Aligned(planes, other.seen)


def _solved_by_cells(start: Consensus, shots: list[Aligned], side: int, light: Light) -> Solved:
    """A hand also turns the camera, so a shot's PSF differs from cell to cell."""
    shape = start.scene.shape
    reach = min(int(_REACH * side), _MOST_REACH, min(shape) // 4)
    cells = overlapping_tiles(shape, (side, side), (2 * reach, 2 * reach))
    found = [
        solved(start.within(cell.window), [one.within(cell.window) for one in shots], reach, light)
        for cell in cells
    ]
    like = np.empty((*shape, len(shots[0].planes)), np.float32)
    planes = blended(like, cells, enumerate(np.dstack(one.planes) for one in found))
    shares = np.mean([one.shares for one in found], axis=0)
    sharpness = float(np.median([one.sharpness for one in found]))
    return Solved(list(np.moveaxis(planes, 2, 0)), shares, sharpness)


def _neighbour(own: View, shot: _Shot, window: tuple[slice, ...]) -> Neighbour:
    """From the part of `shot` that shows most of the best shot's `window`."""
    shape = shot.pixels.shape[:2]
    flow = flows.fitted_within(shot.partner.flow, shape, window)
    middle = flow[len(flow) // 2, flow.shape[1] // 2, ::-1]
    shifts = [
        int(np.clip(wanted, -part.start, size - part.stop))
        for wanted, part, size in zip(middle, window, shape, strict=True)
    ]
    moved = tuple(slice(x.start + by, x.stop + by) for x, by in zip(window, shifts, strict=True))
    other = shot.view(moved)
    flow = flow - np.array(shifts[::-1], np.float32)
    # The survey's flow may be wrong by a pixel of its own, so it is mended from coarse to fine.
    levels = max(int(np.log2(shape[0] / len(shot.partner.flow))), 0) + _MORE_LEVELS
    flow = flows.realigned_by_levels(own.scene, other.scene, flow, levels)
    return Neighbour(other, flow, agreement(own.scene, other.scene, flow))
