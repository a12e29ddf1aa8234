"""The one door to a file's work, for the command line and for every kind of worker."""

from contextlib import closing
from dataclasses import replace

from tensor_restore.errors import InputError, blaming, in_one_line
from tensor_restore.jobs.blur import blur_file
from tensor_restore.jobs.check import check_file
from tensor_restore.jobs.evaluate import evaluate_file
from tensor_restore.jobs.merge import merge_files
from tensor_restore.jobs.output.finished import keep_dates
from tensor_restore.jobs.restore import restore_file
from tensor_restore.jobs.task import Announce, Outcome, Task
from tensor_restore.media.disk.landing import clear_up
from tensor_restore.media.disk.numbering import is_pattern
from tensor_restore.media.formats import VIDEO_MUXERS, output_kind
from tensor_restore.media.opening import open_source
from tensor_restore.progress import Progress, no_progress
from tensor_restore.settings.degradation import Degradation
from tensor_restore.spreading import Spread


def run_task(
    task: Task,
    progress: Progress = no_progress,
    spread: Spread | None = None,
    announce: Announce = lambda document: None,
) -> Outcome:
    """Raises `InputError` with one line that names the file and the cause."""
    with blaming(task.input):
        if task.settings is None:
            return evaluate_file(task, progress, announce) if task.reference else check_file(task)
        assert task.output is not None
        clear_up(task.output)
        settings, task = task.settings, replace(task, numbered=_is_numbered(task))
        if isinstance(settings, Degradation):
            outcome = blur_file(task, settings, progress, announce)
        elif task.burst:
            outcome = merge_files(task, settings, progress, announce)
        else:
            outcome = restore_file(task, settings, progress, spread, announce)
        if task.keep_dates:
            keep_dates(outcome.task if task.burst else task)
        return outcome


def _is_numbered(task: Task) -> bool:
    """For one picture, and in a batch of files, a name such as 50%dark.png is only a name."""
    assert task.output is not None
    if (
        task.burst
        or not is_pattern(task.output)
        or output_kind(task.output) in (*VIDEO_MUXERS, "pdf")
    ):
        return False
    if is_pattern(task.input) or task.resume:
        return is_pattern(task.input)
    with closing(open_source(task.input, task.axes)) as source:
        return source.count > 1


def attempt(task: Task, progress: Progress = no_progress) -> Outcome:
    """For a batch: whatever goes wrong with one file must not stop the others."""
    try:
        if task.output:
            with blaming(task.output):
                task.output.parent.mkdir(parents=True, exist_ok=True)
        outcome = run_task(task, progress)
    except InputError as error:
        return Outcome(task, "failed", error=in_one_line(error))
    except Exception as error:
        return Outcome(task, "failed", error=f"{task.input}: internal error: {error!r}")
    # The summary needs none of these, and a night's worth would fill the memory.
    bulky = ("history", "request", "shots", *(["per_frame"] if task.output else []))
    return replace(outcome, document={k: v for k, v in outcome.document.items() if k not in bulky})
