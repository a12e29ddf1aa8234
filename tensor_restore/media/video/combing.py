"""Tells an interlaced film that does not say so: where things move, its lines form a comb."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from tensor_restore.arrays import Array, Components

_RUN = 8  # Pixels along a line are averaged, which removes noise but no comb.
# A line is combed where it is this many times as far from its neighbours as from theirs.
_COMBED = 2.0
# It must also differ from them by this share of the contrast.
_FAINTEST = 0.012
_ENOUGH = 0.02  # The share of a frame.
# Fields that are three steps apart differ at least this many times as much as those one apart.
_PLAINLY_FURTHER = 1.1


def _lines(frame: Components) -> Array:
    plane = frame[0].mean(axis=2, dtype=np.float32)
    runs = plane[: len(plane) // 2 * 2, : plane.shape[1] // _RUN * _RUN]
    return np.asarray(runs.reshape(len(runs), -1, _RUN).mean(axis=2))


def _combed(lines: Array) -> Array:
    """A comb's lines go up and down by turns, five in a row."""
    steps = np.diff(lines, axis=0)
    steps[::2] *= -1
    four = np.array([steps[start : len(steps) - 3 + start] for start in range(4)])
    teeth = np.maximum(four.min(axis=0), -four.max(axis=0))
    apart = abs(lines[4:] - lines[2:-2]) + abs(lines[2:-2] - lines[:-4])
    return np.asarray(teeth > np.maximum(_COMBED * apart / 2, _FAINTEST * np.ptp(lines)))


def shows_in(frames: list[Components]) -> bool:
    """Stripes that stand in the same place in every frame are the scene's own."""
    if min(frames[0][0].shape[:2]) < 2 * _RUN:
        return False
    combs = np.array([_combed(_lines(frame)) for frame in frames])
    return bool((combs & ~combs.all(axis=0)).mean(axis=(1, 2)).max() > _ENOUGH)


def order_of(frames: Iterable[Components]) -> str | None:
    """The first field, as "tff" or "bff"; or None if both fields show the same instant.

    A frame's later field is the nearer in time to the next frame's earlier one.
    """
    top_first = bottom_first = 0.0
    for now, then in pairwise(map(_lines, frames)):
        bottom_first += abs(now[1::2] - then[::2]).mean()
        top_first += abs(now[::2] - then[1::2]).mean()
    if max(top_first, bottom_first) <= _PLAINLY_FURTHER * min(top_first, bottom_first):
        return None
    return "tff" if top_first > bottom_first else "bff"
