"""Joins a file's frames to a stage that knows only arrays."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from tensor_restore.arrays import Components
from tensor_restore.cores import alongside
from tensor_restore.errors import blaming
from tensor_restore.media.sink import Sink
from tensor_restore.media.source import Source
from tensor_restore.progress import Progress
from tensor_restore.restoration.values.sequence import SAMPLE_FRAMES, FrameSequence


def sequence_of(source: Source, progress: Progress, sample: int = SAMPLE_FRAMES) -> FrameSequence:
    def frames() -> Iterable[Components]:
        return progress((frame.components for frame in source.frames()), source.count, "measuring")

    return FrameSequence(
        frames,
        source.count,
        source.sample(sample),
        source.steps,
        source.peak,
        depth=source.depth,
        progress=progress,
    )


def transcribe(
    source: Source,
    stage: Callable[[Iterator[Components]], Iterable[Components]],
    sink: Sink,
    output: Path,
    progress: Progress,
) -> int:
    """Write every frame through `stage`, with its own alpha and time. Returns their number."""
    pairs = alongside(source.frames(), lambda frames: stage(frame.components for frame in frames))
    count = 0
    for frame, components in progress(pairs, source.count, "writing"):
        with blaming(output):
            sink.write(replace(frame, components=components))
        count += 1
    with blaming(output):
        sink.finish()
    return count


def warnings_of(source: Source, sink: Sink, output: Path) -> list[str]:
    return [
        *(f"{source.path}: {text}" for text in source.warnings),
        *(f"{output}: {text}" for text in sink.warnings),
    ]
