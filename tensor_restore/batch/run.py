"""Runs many tasks, here or on a cluster, and sums them up."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from tensor_restore.batch.cluster import Cluster
from tensor_restore.batch.executor import Executor, News
from tensor_restore.batch.summary import (
    require_room,
    summarise,
    with_earlier_rows,
    write_summary,
    write_unfinished,
)
from tensor_restore.batch.workers import LocalWorkers
from tensor_restore.cores import machine_cores, machine_memory
from tensor_restore.errors import FileError
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.media.disk.atomic import sweep
from tensor_restore.media.disk.landing import clear_up
from tensor_restore.media.disk.lock import locked
from tensor_restore.reports.documents import Document, beside

_MEMORY_PER_WORKER = 2 << 30
_MOST_LOCKS = 100  # Each takes a file descriptor.


@dataclass(frozen=True)
class Batch:
    """`folder` receives the summary. Without `jobs`, the cores and the memory decide."""

    command: str
    tasks: Sequence[Task]
    folder: Path | None
    jobs: int | None = None
    scheduler: str | None = None
    passed_over: list[dict[str, str]] = field(default_factory=list)
    lists_folders: bool = False

    def run(self, listen: Callable[[Outcome | News | str], None]) -> Document:
        """`listen` hears of each outcome, of news from files under way, and of any other notes."""
        started, outcomes = time.perf_counter(), list[Outcome]()
        written = [task.output for task in self.tasks if task.output]
        with ExitStack() as stack:
            executor = stack.enter_context(closing(self._executor()))
            if self.folder:
                # The folders below too, since another batch may have one of them for its own.
                below = sorted({path.parent for path in written} - {self.folder})[:_MOST_LOCKS]
                for folder in (self.folder, *filter(Path.is_dir, below)):
                    stack.enter_context(locked(folder))
                require_room(self.folder, self.command, self.tasks[0])
            _tidy(written)
            # However it ends: the workers stop, then their leavings go, and only then the lock.
            stack.callback(_tidy, written)
            stack.callback(executor.close)
            for event in executor.run(self.tasks):
                if isinstance(event, Outcome) and not outcomes and self.folder:
                    write_unfinished(self.folder, self.command, self.tasks, self.passed_over)
                listen(event)
                outcomes += [event] if isinstance(event, Outcome) else []
            summary = summarise(self.command, outcomes, time.perf_counter() - started)
            summary["passed_over"] = self.passed_over
            if self.folder:
                write_summary(
                    self.folder, with_earlier_rows(self.folder, summary, self.lists_folders)
                )
        return summary

    def _executor(self) -> Executor:
        if self.scheduler:
            return Cluster(self.scheduler)
        usual = max(1, min(machine_cores(), machine_memory() // _MEMORY_PER_WORKER))
        return LocalWorkers(min(self.jobs or usual, len(self.tasks)))


def _tidy(outputs: list[Path]) -> None:
    """Remove what killed workers have left. An output that another run holds is not touched."""
    free = []
    for output in outputs:
        with suppress(FileError, OSError):
            clear_up(output)
            free += [output, beside(output)]
    sweep(free)
