"""Runs a batch's tasks on this machine, so that the death of one worker costs one file."""

import _thread
import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import NoReturn

from tensor_restore.allocator import reuse_freed_memory
from tensor_restore.batch.executor import News, reporting
from tensor_restore.cores import machine_cores, set_share
from tensor_restore.jobs import late
from tensor_restore.jobs.task import Outcome, Task

_MOST_ON_WINDOWS = 60  # It can wait for only so many handles at once.


def _unwind(number: int, frame: object) -> NoReturn:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit(128 + number)


def _stop_when_cut(lifeline: "Connection[None, None]") -> None:
    """The parent closes the line, or dies. A signal from it would not do: Windows has only kill."""
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv()
    main = threading.main_thread().ident
    if sys.platform != "win32" and main:
        signal.pthread_kill(main, signal.SIGTERM)
    else:
        _thread.interrupt_main(signal.SIGTERM)


def _serve(
    connection: "Connection[Outcome | News, Task]", lifeline: "Connection[None, None]", threads: int
) -> None:
    for number in signal.Signals:
        if number.name in (
            "SIGINT",
            "SIGHUP",
            "SIGBREAK",
        ):  # These reach the parent too, which decides.
            signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _unwind)
    threading.Thread(target=_stop_when_cut, args=(lifeline,), daemon=True).start()
    set_share(threads)
    reuse_freed_memory()
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = str(threads)
    with contextlib.suppress(EOFError, OSError):
        while True:
            task = connection.recv()
            connection.send(late.run.attempt(task, reporting(task.name, connection.send)))


class _Worker:
    def __init__(self, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        their_lifeline, self.lifeline = context.Pipe(duplex=False)
        arguments = theirs, their_lifeline, threads
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        self.process.start()
        theirs.close()
        their_lifeline.close()

    def give(self, task: Task) -> None:
        self.task = task
        with contextlib.suppress(OSError):  # If it has died, `message` will say so.
            self.connection.send(task)

    def message(self) -> Outcome | News:
        try:
            found: Outcome | News = self.connection.recv()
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
        self._jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
        self._workers: list[_Worker] = []

    def _hire(self) -> _Worker:
        self._workers.append(_Worker(max(1, machine_cores() // self._jobs)))
        return self._workers[-1]

    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome | News]:
        waiting = deque(tasks)
        busy = [self._hire() for _ in range(min(self._jobs, len(tasks)))]
        for worker in busy:
            worker.give(waiting.popleft())
        while busy:
            ready = wait([worker.connection for worker in busy])
            worker = next(worker for worker in busy if worker.connection in ready)
            outcome = worker.message()
            if isinstance(outcome, News):
                yield outcome
                continue
            busy.remove(worker)
            if waiting:
                busy.append(worker if worker.process.is_alive() else self._hire())
                busy[-1].give(waiting.popleft())
            yield outcome

    def close(self) -> None:
        for worker in self._workers:
            worker.lifeline.close()
        for worker in self._workers:
            worker.process.join(10)
            worker.process.kill()
            worker.connection.close()
