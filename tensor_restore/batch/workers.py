"""Runs a batch's tasks on this machine, so that the death of one worker costs one file."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import NoReturn, Protocol

from tensor_restore.cores import machine_cores, set_share
from tensor_restore.jobs.allocator import reuse_freed_memory
from tensor_restore.jobs.task import Outcome, Task


class Executor(Protocol):
    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        """One outcome for each task, as they finish."""

    def close(self) -> None:
        """Stop whatever is still running."""


def _unwind(number: int, frame: object) -> NoReturn:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit(128 + number)


def _stop_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)


def _serve(connection: "Connection[Outcome, Task]", threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides, and sends SIGTERM.
    signal.signal(signal.SIGTERM, _unwind)
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    set_share(threads)
    reuse_freed_memory()
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = str(threads)
    from tensor_restore.jobs.run import attempt

    with contextlib.suppress(EOFError, OSError):
        while True:
            connection.send(attempt(connection.recv()))


class _Worker:
    def __init__(self, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, threads), daemon=True)
        self.process.start()
        theirs.close()

    def give(self, task: Task) -> None:
        self.task = task
        with contextlib.suppress(OSError):  # If it has died, `outcome` will say so.
            self.connection.send(task)

    def outcome(self) -> Outcome:
        try:
            found: Outcome = self.connection.recv()
        except (EOFError, OSError):
            self.process.join()
            code = self.process.exitcode or 0
            cause = f"was killed by signal {-code}" if code < 0 else f"stopped with code {code}"
            hint = "; if memory ran out, try fewer --jobs" if code == -9 else ""
            return Outcome(
                self.task, "failed", error=f"{self.task.input}: its worker {cause}{hint}"
            )
        return found


class LocalWorkers:
    """`jobs` processes, each with its share of the cores. They last for the whole batch."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._workers: list[_Worker] = []

    def _hire(self) -> _Worker:
        self._workers.append(_Worker(max(1, machine_cores() // self._jobs)))
        return self._workers[-1]

    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        waiting = deque(tasks)
        busy = [self._hire() for _ in range(min(self._jobs, len(tasks)))]
        for worker in busy:
            worker.give(waiting.popleft())
        while busy:
            ready = wait([worker.connection for worker in busy])
            worker = next(worker for worker in busy if worker.connection in ready)
            outcome = worker.outcome()
            busy.remove(worker)
            if waiting:
                busy.append(worker if worker.process.is_alive() else self._hire())
                busy[-1].give(waiting.popleft())
            yield outcome

    def close(self) -> None:
        for worker in self._workers:
            worker.process.terminate()
        for worker in self._workers:
            worker.process.join(10)
            worker.process.kill()
            worker.connection.close()
