"""One frame among the others of its shot, and those others as it sees them."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.model.flow import in_view, warped

Item = TypeVar("Item")
NEIGHBOURS = 4
REACH = 3  # Frames. At a shot's end, the neighbours come from this far on the other side.


@dataclass(frozen=True, eq=False)
class View:
    """`planes` are the frame's luma and chroma at the working size; `scene` is a guess at luma.

    `small` is the luma at the size of the `path`, and of the `flows`, which lead to the frames that
    are so many steps away.
    """

    planes: list[Array]
    small: Array
    scene: Array
    flows: Mapping[int, Array] = field(default_factory=dict)
    path: Array = field(default_factory=lambda: np.zeros((1, 1, 4), np.float32))

    @property
    def luma(self) -> Array:
        return self.planes[0]


Window = Mapping[int, View]
"""A view at 0, and the others by their step from it."""


def windows(items: Iterable[Item], reach: int) -> Iterator[dict[int, Item]]:
    """For each item: itself and those within `reach`, by their step from it."""
    held, own = deque[Item](), 0
    for item in items:
        held.append(item)
        if len(held) > own + reach:
            yield dict(enumerate(held, -own))
            if own == reach:
                held.popleft()
            else:
                own += 1
    for later in range(own, len(held)):
        yield {step: one for step, one in enumerate(held, -later) if abs(step) <= reach}


def nearest(window: Window) -> list[int]:
    """The steps to the neighbours that help."""
    return sorted(set(window) - {0}, key=abs)[:NEIGHBOURS]


def as_seen(own: Array, other: Array, flow: Array, seen: Array | None = None) -> Array:
    """The plane `other` in the geometry of `own`, which stands in where it is out of view."""
    seen = in_view(flow) if seen is None else seen
    return np.asarray(own + seen * (warped(other, flow, cv2.INTER_CUBIC) - own))
