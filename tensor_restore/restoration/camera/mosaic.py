"""A colour sensor's mosaic. Each of its four kinds of site is a picture of half the size."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.restoration.sequence import FrameSequence, Plan, Store

PERIOD = 2


def _sites(plane: Array) -> Array:
    """From (H, W, 1) to (H/2, W/2, 4). An odd side gets one more line of the right colours."""
    even = np.pad(plane[..., 0], [(0, size % PERIOD) for size in plane.shape[:2]], "reflect")
    return np.dstack([even[row::PERIOD, column::PERIOD] for row, column in np.ndindex(2, 2)])


def by_colour(sequence: FrameSequence) -> FrameSequence:
    mask, sites = sequence.unobserved, sequence.mapped(lambda frame: (_sites(frame[0]),))
    mask = None if mask is None else _sites(mask[..., None]).max(axis=2)
    return replace(sites, unobserved=mask, is_mosaic=False, channels_apart=False)


@dataclass(frozen=True)
class MosaicPlan:
    """A plan for the sequence `by_colour`, run on mosaics of this `shape`."""

    inner: Plan
    shape: tuple[int, ...]

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        for (sites,) in self.inner.run(((_sites(frame[0]),) for frame in frames), store):
            cells = sites.reshape(*sites.shape[:2], PERIOD, PERIOD).swapaxes(1, 2)
            yield (cells.reshape(PERIOD * len(sites), -1, 1)[: self.shape[0], : self.shape[1]],)
