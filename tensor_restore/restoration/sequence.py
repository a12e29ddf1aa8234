"""What restoration takes and gives: a stream of frames, and what is done to them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tensor_restore.arrays import Array, Components, spread_indices

Store = Callable[[Array], Array]
"""Turns an array of floats, which it may overwrite, into what the caller keeps."""

SAMPLE_FRAMES = 5
# For each sample of a frame in work: its planes, their padded copies and their spectra.
_WORKING_BYTES = 64


def stored_unchanged(components: Components, store: Store) -> Components:
    return tuple(
        store(component.astype(np.result_type(component, np.float32))) for component in components
    )


@dataclass(frozen=True)
class FrameSequence:
    """One frame or many, readable more than once. `count` may be a little off for a video.

    `sample` holds a few frames from all over the clip. `steps` gives each component's subsampling.
    """

    frames: Callable[[], Iterable[Components]]
    count: int
    sample: list[Components]
    steps: tuple[tuple[int, int], ...] = ((1, 1),)

    @classmethod
    def of(cls, frames: Array) -> "FrameSequence":
        """From an array of shape (T, H, W, C)."""
        sample: list[Components] = [
            (frames[i],) for i in spread_indices(len(frames), SAMPLE_FRAMES)
        ]
        return cls(lambda: ((frame,) for frame in frames), len(frames), sample)

    def frames_at_once(self, memory: int) -> int:
        """How many frames may be worked on in parallel. One alone gets every core to itself."""
        samples = sum(component.size for component in self.sample[0])
        return max(1, min(self.count, memory // (_WORKING_BYTES * samples)))


class Plan(Protocol):
    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        """Restore the clip's frames, in order."""
