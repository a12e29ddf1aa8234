"""Runs many tasks, here or on a cluster, and sums them up."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from tensor_restore.batch.summary import require_room, summarise, write_summary
from tensor_restore.batch.workers import Executor, LocalWorkers
from tensor_restore.cores import machine_cores, machine_memory
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.media.atomic import sweep
from tensor_restore.reports.documents import Document, beside

_MEMORY_PER_WORKER = 2 << 30


@dataclass(frozen=True)
class Batch:
    """`folder` receives the summary. Without `jobs`, the cores and the memory decide."""

    command: str
    tasks: Sequence[Task]
    folder: Path | None
    jobs: int | None = None
    scheduler: str | None = None

    def run(self, on_outcome: Callable[[Outcome], None]) -> Document:
        started = time.perf_counter()
        with closing(self._executor()) as executor:
            if self.folder:
                require_room(self.folder, self.command, self.tasks[0].overwrite)
            outcomes = []
            for outcome in executor.run(self.tasks):
                on_outcome(outcome)
                outcomes.append(outcome)
        written = [task.output for task in self.tasks if task.output]
        sweep([*written, *map(beside, written)])
        summary = summarise(self.command, outcomes, time.perf_counter() - started)
        if self.folder:
            write_summary(self.folder, summary)
        return summary

    def _executor(self) -> Executor:
        if self.scheduler:
            from tensor_restore.batch.cluster import Cluster

            return Cluster(self.scheduler)
        usual = max(1, min(machine_cores(), machine_memory() // _MEMORY_PER_WORKER))
        return LocalWorkers(min(self.jobs or usual, len(self.tasks)))
