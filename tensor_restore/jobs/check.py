"""One file in; what it looks like out. Nothing is written."""

from contextlib import closing
from dataclasses import asdict

from tensor_restore.inspection import Seen, seen_in, taken_together
from tensor_restore.jobs.input.defaults import ResolvedTask
from tensor_restore.jobs.input.opened import described
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.media.opening import open_source
from tensor_restore.media.video.reader import Video
from tensor_restore.progress import no_progress
from tensor_restore.settings.solver import Settings


def check_file(task: Task) -> Outcome:
    resolved, frames = ResolvedTask(Settings(), None, None), list[Seen]()
    with closing(open_source(task.input, task.axes, task.span)) as source:
        if isinstance(source, Video):
            source.choose_fields("auto")
        for part in source.parts():
            frames += seen_in(described(part, task, resolved, no_progress))
    seen = taken_together(frames or [Seen("no_picture")])
    return Outcome(task, "done", asdict(seen) | {"warnings": []})
