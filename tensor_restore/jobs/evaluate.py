"""Scores one file against another, a frame at a time."""

from contextlib import ExitStack, closing, suppress
from itertools import zip_longest
from pathlib import Path

from tensor_restore.cores import blas_threads, threaded_map
from tensor_restore.errors import FileError, InputError, blaming
from tensor_restore.experiment.scores import Tally, scores, tally
from tensor_restore.jobs.output import guard
from tensor_restore.jobs.task import Announce, Outcome, Task
from tensor_restore.media.disk.atomic import staged, unchanging
from tensor_restore.media.opening import open_source
from tensor_restore.media.source import Frame, IndexedSource, Source
from tensor_restore.progress import Progress
from tensor_restore.reports.documents import Document, beside, heading, load_own
from tensor_restore.reports.plot import plot_evaluation
from tensor_restore.settings.axes import Axes, checked_axes


def require_comparable(result: Source, reference: Source, name: Path) -> None:
    """Refuse a mismatch that shows without decoding. `name` is what to call the result."""
    channels = {result.shape[2], reference.shape[2]}
    if result.shape[:2] != reference.shape[:2] or (len(channels) > 1 and channels != {1, 3}):
        ours, theirs = ("{1}x{0} with {2} channels".format(*s.shape) for s in (result, reference))
        raise FileError(name, f"is {ours}, but {reference.path} is {theirs}")
    if result.has_more_parts != reference.has_more_parts:
        raise FileError(name, f"has another number of pages or positions than {reference.path}")
    counted = isinstance(result, IndexedSource) and isinstance(reference, IndexedSource)
    # A video's count may be a little off until it is decoded.
    slack = 0 if counted else min(result.count, reference.count) // 20
    if abs(result.count - reference.count) > slack:
        raise _lengths_differ(name, result.count, reference.path, reference.count)


def _lengths_differ(name: Path, ours: int, reference: Path, theirs: int) -> FileError:
    return FileError(name, f"has {ours} frames, but {reference} has {theirs}")


def compare(result: Source, reference: Source, name: Path, progress: Progress) -> Document:
    """The four scores, and for a clip those of each frame."""
    tallies = []
    for ours, theirs in zip(result.parts(), reference.parts(), strict=False):
        tallies += _tallies(ours, theirs, name, progress)
    per_frame = [scores([one]) for one in tallies] if len(tallies) > 1 else None
    return scores(tallies) | {"per_frame": per_frame}


def _tallies(result: Source, reference: Source, name: Path, progress: Progress) -> list[Tally]:
    require_comparable(result, reference, name)
    counts, ranges = [0, 0], reference.peak / reference.white

    # Measurements that outgrew their integers are floats in the same units.
    floats = [one.peak > 1 for one in (result, reference) if one.dtype.kind == "f"]
    measured = max(result.depth, reference.depth) > 1 or "fits" in (result.kind, reference.kind)
    our_peak = reference.peak if measured and floats == [True] else result.white * ranges

    def score(pair: tuple[Frame | None, Frame | None]) -> Tally | None:
        if pair[0] is None or pair[1] is None:
            return None
        ours, truth = pair[0].components[0], pair[1].components[0]
        # Most video formats store grey as colour.
        if ours.shape[2] != truth.shape[2]:
            ours, truth = (b.repeat(3 // b.shape[2], axis=2) for b in (ours, truth))
        return tally(ours, our_peak, truth, reference.peak)

    def counted(pair: tuple[Frame | None, Frame | None]) -> tuple[Frame | None, Frame | None]:
        counts[:] = (count + (frame is not None) for count, frame in zip(counts, pair, strict=True))
        return pair

    pairs = map(counted, zip_longest(result.frames(), reference.frames()))
    with blas_threads(1):
        scored = progress(threaded_map(score, pairs, 4), result.count, "scoring")
        tallies = [one for one in scored if one]
    if counts[0] != counts[1]:
        raise _lengths_differ(name, counts[0], reference.path, counts[1])
    return tallies


def _noted_axes(path: Path) -> Axes | None:
    """What the axes of one of our own outputs mean."""
    noted = (load_own(beside(path)) or {}).get("axes")
    with suppress(InputError):
        return checked_axes(noted)
    return None


def evaluate_file(task: Task, progress: Progress, announce: Announce) -> Outcome:
    assert task.reference is not None
    guard.protect_inputs(task)
    guard.require_free(task)
    with ExitStack() as stack:
        plot_file = task.plot and stack.enter_context(staged(task.plot))
        stack.enter_context(unchanging(task.input, task.reference))
        hint = _noted_axes(task.input)
        result, reference = (
            stack.enter_context(closing(open_source(path, task.axes, task.span, hint)))
            for path in (task.input, task.reference)
        )
        document = heading("evaluate") | {
            "result": str(task.input),
            "reference": str(task.reference),
        }
        document |= compare(result, reference, task.input, progress)
        warnings = [f"{s.path}: {text}" for s in (result, reference) for text in s.warnings]
        if result.shape[2] != reference.shape[2]:
            warnings.append(f"{task.input}: a grey picture is compared with a colour one")
        if max(result.peak / result.white, reference.peak / reference.white) > 10 * min(
            result.peak / result.white, reference.peak / reference.white
        ):
            warnings.append(f"{task.input}: the two files seem to be on different scales")
        document["warnings"] = warnings
        if task.plot and plot_file:
            with blaming(task.plot):
                plot_evaluation(plot_file, task.plot, result, reference, document)
        announce(document)
    return Outcome(task, "done", document)
