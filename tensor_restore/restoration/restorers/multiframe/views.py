"""One frame among the others of its shot, and those others as it sees them."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.model.flow import in_view, warped
from tensor_restore.restoration.opencv import broadly, local_peak, local_range

Item = TypeVar("Item")
NEIGHBOURS = 4
# Two views of one scene agree when smoothed by this σ in pixels: to this share of white, and this
# share of the range nearby.
_COMPARED_AT = 5
_LEAST_APART = 0.015
_RANGE_APART = 0.07
_NEARNESS = 0.05  # Each step away counts against a neighbour as this much less detail.
REACH = 3  # Frames. At a shot's end, the neighbours come from this far on the other side.
FAR_REACH = 5  # With no path to go by, the sharpest frames are sought this far.


@dataclass(frozen=True, eq=False)
class View:
    """`planes` are the frame's luma and chroma at the working size; `scene` is a guess at luma.

    The chroma may have half that size. `small` is the luma at the size of the `path`, and of the
    `flows`, which lead to the frames that are so many steps away.
    `detail` is the log of its fine detail, if that matters.
    Once it is finished, `changes` are what to add to its first planes, and `tiled` is the share of
    them that tiles made, at the small size. `finer_planes` are for a further sweep.
    """

    planes: list[Array]
    small: Array
    scene: Array
    detail: float = 0.0
    flows: Mapping[int, Array] = field(default_factory=dict)
    path: Array = field(default_factory=lambda: np.zeros((1, 1, 4), np.float32))
    changes: list[Array] = field(default_factory=list)
    tiled: Array | None = None
    finer_planes: list[Array] = field(default_factory=list)

    @property
    def luma(self) -> Array:
        return self.planes[0]


@dataclass(frozen=True, eq=False)
class Neighbour:
    """The `flow` leads to its `view`, at the working size. It counts where it is `seen`."""

    view: View
    flow: Array
    seen: Array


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


def helpers(window: Window) -> list[int]:
    """The steps to the neighbours that help: the sharpest, where that is known, or the nearest."""
    steps = set(window) - {0}
    return sorted(steps, key=lambda x: (_NEARNESS * abs(x) - window[x].detail, x))[:NEIGHBOURS]


def as_seen(own: Array, other: Array, flow: Array, seen: Array | None = None) -> Array:
    """The plane `other` in the geometry of `own`, which stands in where it is out of view."""
    seen = in_view(flow) if seen is None else seen
    return np.asarray(own + seen * (warped(other, flow, cv2.INTER_CUBIC) - own))


def agreement(own: Array, other: Array, flow: Array) -> Array:
    """(H, W), from 1 where `other` shows the same thing, however blurred, to 0 elsewhere."""
    apart = abs(broadly(warped(other, flow) - own, _COMPARED_AT))
    allowed = _LEAST_APART + _RANGE_APART * local_range(own, 5 * _COMPARED_AT)
    return np.asarray(in_view(flow) * (2 - broadly(local_peak(apart / allowed, 7), 2)).clip(0, 1))
