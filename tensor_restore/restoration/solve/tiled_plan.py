"""A field, for a solver that knows only one PSF: each tile is planned by itself."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from tensor_restore.arrays import Array, Components
from tensor_restore.progress import no_progress
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.model.field import Varying
from tensor_restore.restoration.prepare.letterbox import cropped
from tensor_restore.restoration.tiling import blended, overlapping_tiles
from tensor_restore.restoration.values.sequence import FrameSequence, Plan, Store
from tensor_restore.settings.psf import Psf

# A tile must show its own noise, so it is at least this many pixels wide.
_NARROWEST = 96
_LEAST_OVERLAP = 24


class TiledPlan:
    def __init__(
        self,
        sequence: FrameSequence,
        field: Varying,
        plan_for: Callable[[FrameSequence, Psf], Plan],
    ) -> None:
        sides = tuple(max(side, _NARROWEST) for side in field.even_over)
        self._tiles = overlapping_tiles(
            field.shape, sides, (max(field.extent, _LEAST_OVERLAP),) * 2
        )
        quiet = replace(sequence, progress=no_progress, spread=None)
        self._plans = [
            plan_for(cropped(quiet, [(rows, columns)]), Sampled(field.at((rows, columns))))
            for rows, columns in (tile.window for tile in self._tiles)
        ]

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        def solved(frame: Array, number: int) -> tuple[int, Array]:
            part = frame[self._tiles[number].window]
            ((result,),) = self._plans[number].run([(part,)], lambda values: values)
            return number, result

        for (frame,) in frames:
            parts = map(partial(solved, frame), range(len(self._tiles)))
            yield (store(blended(frame, self._tiles, parts)),)
