"""Channels that are separate measurements, each with its own blur, noise and weight."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Components
from tensor_restore.restoration.sequence import FrameSequence, Plan, Store


def one_channel(sequence: FrameSequence, channel: int) -> FrameSequence:
    alone = sequence.mapped(lambda frame: (frame[0][..., channel : channel + 1],))
    return replace(alone, channels_apart=False)


class ChannelsApartPlan:
    """A plan for each `one_channel`, run side by side."""

    def __init__(self, plans: list[Plan]) -> None:
        self._plans = plans

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        remaining, queues = iter(frames), [deque[Components]() for _ in self._plans]

        def feed(channel: int) -> Iterator[Components]:
            while queues[channel] or (frame := next(remaining, None)):
                if not queues[channel]:
                    for queue in queues:
                        queue.append(frame or ())
                yield (queues[channel].popleft()[0][..., channel : channel + 1],)

        runs = [plan.run(feed(channel), store) for channel, plan in enumerate(self._plans)]
        for parts in zip(*runs, strict=True):
            yield (np.concatenate([part[0] for part in parts], axis=2),)
