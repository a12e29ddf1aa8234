"""Channels that are separate measurements, each with its own blur, noise and weight."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Components
from tensor_restore.cores import in_step
from tensor_restore.restoration.values.sequence import FrameSequence, Plan, Store


def one_channel(sequence: FrameSequence, channel: int) -> FrameSequence:
    alone = sequence.mapped(lambda frame: (frame[0][..., channel : channel + 1],))
    return replace(alone, channels_apart=False)


class ChannelsApartPlan:
    """A plan for each `one_channel`, run side by side."""

    def __init__(self, plans: list[Plan]) -> None:
        self._plans = plans

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        def restored(channel: int, own: Iterator[Components]) -> Iterator[Components]:
            return self._plans[channel].run(((one[0][..., channel, None],) for one in own), store)

        runs = map(restored, range(len(self._plans)), in_step(frames, len(self._plans)))
        for parts in zip(*runs, strict=True):
            yield (np.concatenate([part[0] for part in parts], axis=2),)
