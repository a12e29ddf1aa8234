"""Plans a restoration, and writes it the cheapest right way: a copy, segments, or one pass."""

from dataclasses import dataclass

import numpy as np

from tensor_restore.allocator import release_freed_memory
from tensor_restore.arrays import Array
from tensor_restore.errors import InputError, blaming
from tensor_restore.jobs.input.defaults import ResolvedTask
from tensor_restore.jobs.input.streams import transcribe, warnings_of
from tensor_restore.jobs.output.film import Film, SegmentJob, spare_sharp_shots
from tensor_restore.jobs.output.workspace import Workspace
from tensor_restore.jobs.task import Task
from tensor_restore.media.sink import Sink
from tensor_restore.media.source import Source
from tensor_restore.media.video.reader import Video
from tensor_restore.media.video.writing.writer import Writer
from tensor_restore.progress import Progress
from tensor_restore.restoration.overflow import Overflow
from tensor_restore.restoration.pipeline import Restoration
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.sequence import FrameSequence
from tensor_restore.solvers.solution import StopReason
from tensor_restore.spreading import Spread


@dataclass(frozen=True)
class Written:
    diagnostics: Diagnostics
    solve_time: float
    count: int
    warnings: list[str]


def write_restored(
    task: Task,
    resolved: ResolvedTask,
    source: Source,
    sequence: FrameSequence,
    sink: Sink,
    space: Workspace | None,
    progress: Progress,
    spread: Spread | None,
) -> Written:
    assert task.output is not None
    film, warnings = None, []
    if sequence.restored_before:
        advice = "a second round does harm, so start from the original"
        warnings.append(f"{task.input}: has been restored already; {advice}")
    if space and isinstance(source, Video) and isinstance(sink, Writer):
        film = Film(source, sink, sequence, resolved, space)
    restoration = film.restoration if film else Restoration(sequence, resolved.settings)
    diagnostics, count = restoration.diagnostics, source.count
    if count > 1:  # What planning took, the encoder is about to need.
        release_freed_memory()
    sink.mark(restored=diagnostics.changes_anything or sequence.restored_before)
    if isinstance(sink, Writer):
        spare_sharp_shots(sink, diagnostics)
    as_it_is = not diagnostics.changes_anything and not task.span and not task.encoding.bit_depth
    with blaming(task.output):
        if as_it_is and sink.keep_source():
            return Written(diagnostics, restoration.solve_time, count, warnings)
    if as_it_is and isinstance(sink, Writer) and sink.can_remux():
        with blaming(task.output):
            sink.remux()
    elif film and space:
        job = SegmentJob(task.anchored(), resolved, space.folder.absolute(), space.identity, 0)
        count = film.restore(job, task.output, progress, spread)
    else:
        count = _in_one_pass(task, source, sink, restoration, progress)
    if diagnostics.stop_reason is StopReason.NOISE_EXCEEDS_DATA:
        raise InputError(
            f"a noise level of {diagnostics.noise_level:g} leaves no picture, so the result would "
            "be black; it is a share, such as 0.01 or 1%"
        )
    warnings += [] if diagnostics.stop_reason.met else [diagnostics.stop_reason.message]
    warnings += warnings_of(source, sink, task.output)
    return Written(diagnostics, restoration.solve_time, count, warnings)


def _in_one_pass(
    task: Task, source: Source, sink: Sink, restoration: Restoration, progress: Progress
) -> int:
    assert task.output is not None
    diagnostics, overflow = restoration.diagnostics, Overflow(sink.dtype, sink.scale)
    # In a picture, a highlight that overshoots white is only white.
    picture = source.dtype == np.uint8 or source.is_photo or isinstance(source, Video)
    watched, begun = overflow.watching(sink.store), False

    def store(values: Array) -> Array:
        nonlocal watched, begun
        if not begun and not overflow.fits(diagnostics.peak) and sink.widen():
            watched = sink.store
            sink.warnings.append(
                f"the result reaches {diagnostics.peak:.0f}, which would overflow {source.dtype}, "
                "so it is written as floating point in the input's units"
            )
        begun = True
        return watched(values)

    chosen = sink.store if isinstance(source, Video) else store
    count = transcribe(
        source, lambda frames: restoration.run(frames, chosen), sink, task.output, progress
    )
    if (diagnostics.measured or not picture) and (clipped := overflow.warning()):
        sink.warnings.append(f"{clipped}; --bit-depth 32 keeps them")
    return count
