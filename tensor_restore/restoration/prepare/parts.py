"""Several regions of one picture, each with a blur of its own."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.restoration.values.sequence import Plan, Store


def apart(regions: Sequence[Array]) -> list[Array]:
    """The same pixels, with regions that overlap joined into one."""
    found = list[Array]()
    for region in regions:
        touched = [one for one in found if (one & region).any()]
        found = [one for one in found if not (one & region).any()]
        found.append(np.logical_or.reduce([region, *touched]))
    return found


def box_around(region: Array) -> tuple[int, ...]:
    """Its left, top, width and height."""
    return tuple(cv2.boundingRect(region.astype(np.uint8)))


@dataclass(frozen=True)
class InTurn:
    """Each of the `plans` changes only its own region of what the one before has made."""

    plans: Sequence[Plan]

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        for plan in self.plans[:-1]:
            frames = plan.run(frames, lambda values: values)
        return self.plans[-1].run(frames, store)
