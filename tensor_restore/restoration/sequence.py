"""What restoration takes and gives: a stream of frames, and an account of what was done."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from tensor_restore.arrays import Array, Blocks, spread_indices
from tensor_restore.settings import Psf
from tensor_restore.solvers.solution import Curve, Step, StopReason

Store = Callable[[Array], Array]
"""Turns an array of floats, which it may overwrite, into what the caller keeps."""

SAMPLE_FRAMES = 5


def stored_unchanged(blocks: Blocks, store: Store) -> Blocks:
    return tuple(store(block.astype(np.result_type(block, np.float32))) for block in blocks)


@dataclass(frozen=True)
class Clip:
    """One frame or many, readable more than once. `count` may be a little off for a video.

    `sample` holds a few frames from all over the clip. `steps` gives each block's subsampling.
    """

    frames: Callable[[], Iterable[Blocks]]
    count: int
    sample: list[Blocks]
    steps: tuple[tuple[int, int], ...] = ((1, 1),)

    @classmethod
    def of(cls, frames: Array) -> "Clip":
        """From an array of shape (T, H, W, C)."""
        sample: list[Blocks] = [(frames[i],) for i in spread_indices(len(frames), SAMPLE_FRAMES)]
        return cls(lambda: ((frame,) for frame in frames), len(frames), sample)

    def frames_at_once(self, memory: int) -> int:
        """How many frames may be worked on in parallel. One alone gets every core to itself."""
        samples = sum(block.size for block in self.sample[0])
        return max(1, min(self.count, memory // (64 * samples)))


@dataclass
class Account:
    """What a run chose and how it went; whole once its last frame is out."""

    psf: Psf | None = None
    psf_estimated: bool = False
    engine: str = "diagonal"
    mu_per_channel: tuple[float, ...] = (0.0,)
    noise_level: float | None = None
    iterations: int = 0
    stop_reason: StopReason = StopReason.CLOSED_FORM
    history: tuple[Step, ...] = ()
    curve: Curve | None = None
    frames_per_group: int | None = None
    notes: list[str] = field(default_factory=list)


class Plan(Protocol):
    def run(self, frames: Iterable[Blocks], store: Store) -> Iterator[Blocks]:
        """Restore the clip's frames, in order."""
