"""A long film, restored in segments on one plan: here in order, or spread over other workers."""

import bisect
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, groupby, islice
from pathlib import Path

from tensor_restore.arrays import Components
from tensor_restore.cores import alongside
from tensor_restore.errors import FileError, blaming
from tensor_restore.jobs.input.defaults import ResolvedTask
from tensor_restore.jobs.input.opened import choose_frames, described
from tensor_restore.jobs.output.workspace import Boundary, Schedule, Workspace
from tensor_restore.jobs.task import Task
from tensor_restore.media.opening import open_sink, open_source
from tensor_restore.media.source import Frame
from tensor_restore.media.video.reader import Video
from tensor_restore.media.video.writing.segments import (
    SegmentWriter,
    finished_segment,
    write_playlist,
)
from tensor_restore.media.video.writing.writer import Writer
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.pipeline import Restoration
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.sequence import ALWAYS_WHOLE, FrameSequence
from tensor_restore.restoration.values.storyboard import CONTEXT_FRAMES
from tensor_restore.spreading import Spread

_SEGMENT_SECONDS = 3  # A kill loses the one under way, and perhaps the end of the last.
# Each segment costs a key frame and an encoder's start, so it has at least this many frames.
_FEWEST_FRAMES = ALWAYS_WHOLE // 2
# The CRF is lowered this far for a shot that is left alone.
_SPARING_UNTOUCHED = 14
# It is lowered this far for a shot whose sharpest frames are left alone.
_SPARING_FUSED = 7


@dataclass(frozen=True)
class SegmentJob:
    """All that a worker needs to restore the segment `number`."""

    task: Task
    resolved: ResolvedTask
    folder: Path
    identity: str
    number: int


def spare_sharp_shots(sink: Writer, diagnostics: Diagnostics) -> None:
    """Frames that gain nothing must not lose by being encoded again."""
    if diagnostics.changes_anything:
        sink.encoder.spared = [
            (shot.start, shot.stop, _SPARING_FUSED if shot.fused else _SPARING_UNTOUCHED)
            for shot in diagnostics.shots or ()
            if shot.psf is None
        ]


def _boundaries(times: Sequence[Fraction], lead: int) -> list[Boundary]:
    """From the time of every frame. A segment's work starts `lead` frames early."""
    found, start = [Boundary(None, None, 0)], 0
    while True:
        due = bisect.bisect_left(times, times[start] + _SEGMENT_SECONDS)
        start = max(due, start + _FEWEST_FRAMES)
        if start > len(times) - _FEWEST_FRAMES // 2:
            return found
        early = max(start - lead, 0)
        found.append(Boundary(times[start], times[early], early))


class Film:
    """Creating one plans the film, or takes up the plan that `space` holds."""

    def __init__(
        self,
        video: Video,
        sink: Writer,
        sequence: FrameSequence,
        resolved: ResolvedTask,
        space: Workspace,
    ) -> None:
        self._video, self._sink, self._space = video, sink, space
        saved = space.schedule()
        self.restoration = Restoration(sequence, resolved.settings, saved.shots if saved else None)
        shots = self.restoration.diagnostics.shots
        self._lead = CONTEXT_FRAMES if any(shot.fused for shot in shots or ()) else 0
        self._schedule = saved or Schedule(_boundaries(video.times(), self._lead), shots)
        if not saved:
            space.save(self._schedule)

    def _missing(self) -> list[int]:
        numbers = range(len(self._schedule.boundaries))
        return [number for number in numbers if not finished_segment(self._space.folder, number)]

    def restore(
        self, job: SegmentJob, output: Path, progress: Progress, spread: Spread | None
    ) -> int:
        """Do the segments that are missing, join them all, and return the number of frames."""
        missing, total = self._missing(), len(self._schedule.boundaries)
        diagnostics = self.restoration.diagnostics
        if len(missing) < total:
            diagnostics.notes.append(
                f"resumed: {total - len(missing)} of {total} segments were done"
            )
        if spread and missing:
            jobs = [replace(job, number=number) for number in missing]
            for _, theirs in progress(spread(restore_segment, jobs), len(jobs), "segments"):
                diagnostics.learn_from(theirs)
        else:
            # Neighbouring segments share one pass of the decoder.
            for _, run in groupby(enumerate(missing), lambda pair: pair[1] - pair[0]):
                self.write([number for _, number in run], output, progress)
        found = [finished_segment(self._space.folder, number) for number in range(total)]
        segments = [segment for segment in found if segment]
        if len(segments) < total or not any(segment.count for segment in segments):
            raise FileError(
                self._space.folder, "lacks segments; do all the workers see this folder?"
            )
        for warning in (text for segment in segments for text in segment.warnings):
            self._video.warn(warning)
        with blaming(output):
            playlist = write_playlist(self._space.folder, segments, self._sink.steady_rate)
            self._sink.join(playlist, next(segment.first for segment in segments if segment.count))
        return sum(segment.count for segment in segments)

    def write(self, numbers: list[int], output: Path, progress: Progress) -> None:
        """Restore a run of segments."""
        boundaries = self._schedule.boundaries
        first = boundaries[numbers[0]]
        ends = [
            one.time for one in boundaries[numbers[0] + 1 : numbers[-1] + 2] if one.time is not None
        ]
        stop = ends[-1] if len(ends) == len(numbers) else None
        frames = _until(self._video.frames_from(first.lead_time), stop, self._lead)

        def restore(stream: Iterator[Frame]) -> Iterator[Components]:
            return self.restoration.run(
                (frame.components for frame in stream), self._sink.store, first.lead
            )

        count = (
            self._video.count if stop is None else boundaries[numbers[-1] + 1].lead
        ) - first.lead
        with closing(SegmentWriter(self._space.folder, self._sink.encoder)) as writer:
            ended, restored = 0, progress(alongside(frames, restore), count, "writing")
            for index, (frame, components) in enumerate(restored, first.lead):
                time = frame.time or Fraction(0)
                with blaming(output):
                    while ended < len(ends) and time >= ends[ended]:
                        writer.end_segment(numbers[ended], self._video.warnings)
                        ended += 1
                    if ended < len(numbers) and (first.time is None or time >= first.time):
                        writer.write(replace(frame, components=components), index)
            with blaming(output):
                for number in numbers[ended:]:
                    writer.end_segment(number, self._video.warnings)
                writer.wait()


def _until(frames: Iterator[Frame], stop: Fraction | None, more: int) -> Iterator[Frame]:
    """The frames before the time `stop`, and `more` after them."""
    for frame in frames:
        if stop is not None and (frame.time or 0) >= stop:
            yield from islice(chain([frame], frames), more)
            return
        yield frame


class _Kept(threading.local):
    """A worker plans a film once, and keeps that for the film's other segments."""

    identity: tuple[str, Path] | None = None
    film: Film
    resources = ExitStack()


_kept = _Kept()


def restore_segment(job: SegmentJob, progress: Progress) -> Diagnostics:
    task, resolved = job.task, job.resolved
    assert task.output is not None
    with blaming(task.input):
        if _kept.identity != (job.identity, job.folder):
            _kept.resources.close()
            _kept.identity, _kept.resources = None, ExitStack()
            space = Workspace(job.folder, job.identity)
            if space.schedule() is None:
                raise FileError(
                    job.folder, "cannot be read by a worker; all must see the same files"
                )
            source = _kept.resources.enter_context(closing(open_source(task.input, span=task.span)))
            choose_frames(source, task, resolved.settings)
            sink = open_sink(job.folder / "unused", task.output, source, task.encoding)
            assert isinstance(source, Video) and isinstance(sink, Writer)
            sequence = described(source, task, resolved, no_progress)
            _kept.film = Film(source, sink, sequence, resolved, space)
            spare_sharp_shots(sink, _kept.film.restoration.diagnostics)
            _kept.identity = job.identity, job.folder
        _kept.film.write([job.number], task.output, progress)
        return replace(_kept.film.restoration.diagnostics, shots=None)
