"""An interlaced film is two films, of its top fields and of its bottom ones.

Each field's missing lines are filled in, so that the blur has its true shape; and dropped again.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components, cast
from tensor_restore.cores import in_step
from tensor_restore.restoration.values.sequence import FrameSequence, Plan, Store

# Lanczos's weights for the place half-way between two lines.
_BETWEEN = np.sinc(np.arange(-2.5, 3)) * np.sinc(np.arange(-2.5, 3) / 3)


def _whole(component: Array, parity: int) -> Array:
    lines, whole = component[parity::2].astype(np.float32), component.copy()
    lines = np.pad(lines, [(1, 1), (0, 0), (0, 0)], "edge")
    taps = (_BETWEEN / _BETWEEN.sum()).astype(np.float32)[:, None]
    # Row n of this lies between rows n and n + 1 of `lines`.
    between = np.atleast_3d(cv2.filter2D(lines, -1, taps, None, (0, 2), 0, cv2.BORDER_REPLICATE))
    missing = whole[1 - parity :: 2]
    missing[:] = cast(between[1 - parity :][: len(missing)], whole.dtype)
    return whole


def _field(frame: Components, parity: int) -> Components:
    return tuple(_whole(component, parity) for component in frame)


def of_fields(sequence: FrameSequence, parity: int) -> FrameSequence:
    """Of the top fields for 0, and of the bottom ones for 1."""
    return replace(sequence.mapped(lambda frame: _field(frame, parity)), is_interlaced=False)


@dataclass(frozen=True)
class InterlacedPlan:
    """A plan for each of the two sequences `of_fields`, run side by side."""

    plans: list[Plan]

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        def restored(parity: int, own: Iterator[Components]) -> Iterator[Components]:
            return self.plans[parity].run((_field(frame, parity) for frame in own), store)

        for top, bottom in zip(*map(restored, (0, 1), in_step(frames, 2)), strict=True):
            for woven, other in zip(top, bottom, strict=True):
                woven[1::2] = other[1::2]
            yield top
