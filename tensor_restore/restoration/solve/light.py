"""Runs a plan that knows nothing of curves in linear light."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from tensor_restore.arrays import Components
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.values.sequence import FrameSequence, Plan, Store


def in_linear_light(sequence: FrameSequence, capture: Capture) -> FrameSequence:
    return replace(sequence.mapped(lambda frame: tuple(map(capture.decoded, frame))), white=1.0)


@dataclass(frozen=True)
class LinearLightPlan:
    """A plan for the sequence `in_linear_light`, run on stored values."""

    inner: Plan
    capture: Capture

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        lights = (tuple(map(self.capture.decoded, frame)) for frame in frames)
        return self.inner.run(lights, lambda light: store(self.capture.encoded(light)))
