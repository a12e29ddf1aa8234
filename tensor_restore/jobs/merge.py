"""Several files in; one photo and its report out. The best shot stands as the input."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from tensor_restore.arrays import Array
from tensor_restore.errors import blaming
from tensor_restore.jobs.output import guard
from tensor_restore.jobs.restore import restore_file
from tensor_restore.jobs.task import Announce, Outcome, Task
from tensor_restore.media.opening import open_source
from tensor_restore.progress import Progress
from tensor_restore.restoration.burst.survey import require_a_burst, surveyed
from tensor_restore.restoration.values.burst import Exposure
from tensor_restore.settings.solver import Settings


def merge_files(task: Task, settings: Settings, progress: Progress, announce: Announce) -> Outcome:
    require_a_burst(len(task.burst))
    guard.protect_inputs(task)
    guard.require_free(task)
    burst = surveyed([Exposure(str(path), partial(_pixels, path)) for path in task.burst], progress)
    task = replace(task, input=task.burst[burst.best], use_record=False)
    return restore_file(task, settings, progress, None, announce, burst)


def _pixels(path: Path) -> tuple[Array, float] | None:
    with blaming(path), closing(open_source(path)) as source:
        if source.count > 1 or source.mosaic or source.kind == "pdf":
            return None
        return next(source.frames()).components[0], source.peak
