"""The same tasks on a Dask cluster whose workers see the same files."""

import contextlib
import logging
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from typing import Any

from tensor_restore import late
from tensor_restore.batch.executor import News, reporting
from tensor_restore.cores import set_share
from tensor_restore.errors import FileError, InputError
from tensor_restore.jobs import late as ours
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.progress import Progress
from tensor_restore.spreading import Job, Result, Spread

# Seconds between looks at the cluster.
_POLL = 0.2
# Seconds before it says that there are no workers.
_PATIENCE = 2.0
_GRACE = 5.0  # Seconds for workers to notice that their tasks are off, and to clean up.
_SCHEMES = ("tcp", "tls", "ws", "wss", "ucx", "ucxx", "inproc", "gateway")


class _Cancelled(BaseException):
    """Dask cannot interrupt a thread, so a task looks for itself whether it is still wanted."""


def _on_worker(
    work: Callable[[Job, Progress], Result], topic: str, name: str, job: Job
) -> Result | None:
    worker = late.distributed.get_worker()
    key = worker.get_current_task()

    def tell(news: News) -> None:
        state = worker.state.tasks.get(key)
        if state is None or state.state == "cancelled" or worker.status.name.startswith("clos"):
            raise _Cancelled
        worker.log_event(topic, astuple(news))

    # Dask runs as many tasks at once as the worker has threads, and other workers may share
    # its machine, so each task keeps to one core.
    set_share(1)
    with contextlib.suppress(_Cancelled):
        return work(job, reporting(name, tell))
    return None


def _attempt(task: Task, progress: Progress) -> Outcome:
    return ours.run.attempt(task, progress)


def _require_usable(address: str) -> None:
    """Dask would wait, and then fail in a way that says nothing of the cause."""
    scheme = address.rpartition("://")[0].lower() or "tcp"
    if scheme not in _SCHEMES:
        hint = "is a web page, such as the dashboard" if "http" in scheme else "is no Dask address"
        raise FileError(address, f"{hint}; give the scheduler's own, such as tcp://HOST:8786")
    if scheme in ("tls", "wss") and not late.distributed.Security().tls_ca_file:
        raise FileError(
            address, "needs certificates: set distributed.comm.tls in Dask's configuration"
        )


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            connect = late.distributed.Client
        except ImportError as error:
            raise InputError(
                "--scheduler needs Dask: install the extra [cluster], or `pip install distributed`"
            ) from error
        for name in ("distributed", "distributed.client", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        _require_usable(address)
        try:
            self._client = connect(address, timeout=10, set_as_default=False)
        except Exception as error:  # Dask has many kinds for it.
            raise FileError(address, f"no Dask scheduler answers ({error})") from error
        self._address, self._pending = address, dict[Any, int]()

    def _events(
        self, work: Callable[[Job, Progress], Result], jobs: Sequence[Job], names: Sequence[str]
    ) -> Iterator[tuple[int, Result | Exception] | News | str]:
        """Each job's index and result as they finish; and between them, news and notes."""
        topic, news = f"tensor-restore-{secrets.token_hex(4)}", deque[News]()
        with self._connected():
            self._client.subscribe_topic(topic, lambda event: news.append(News(*event[1])))
            for index, (name, job) in enumerate(zip(names, jobs, strict=True)):
                self._pending[
                    self._client.submit(_on_worker, work, topic, name, job, pure=False)
                ] = index
        heard, idle = time.monotonic(), False
        while self._pending:
            done = [future for future in self._pending if future.done()]
            for future in done:
                with self._connected():
                    result = future.exception() if future.status == "error" else future.result()
                yield self._pending.pop(future), result
            if done or news:
                heard, idle = time.monotonic(), False
                yield from (news.popleft() for _ in range(len(news)))
                continue
            time.sleep(_POLL)
            if time.monotonic() - heard > _PATIENCE:
                heard, was_idle = time.monotonic(), idle
                with self._connected():
                    idle = not self._client.nthreads()
                if idle and not was_idle:
                    yield (
                        f"waiting for a worker: the scheduler has none; "
                        f"start one with `dask worker {self._address}`"
                    )

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise OSError
            yield
        except Exception as error:  # Dask has many kinds for it.
            advice = "what is finished is kept, so run the same command again"
            raise FileError(self._address, f"the Dask scheduler has gone; {advice}") from error

    def spreader(self, tell: Callable[[str], None]) -> Spread:
        """For the pieces of one file. `tell` hears any notes."""

        def spread(
            work: Callable[[Job, Progress], Result], jobs: Sequence[Job], /
        ) -> Iterator[tuple[int, Result]]:
            try:
                for event in self._events(work, jobs, [""] * len(jobs)):
                    if isinstance(event, str):
                        tell(event)
                    elif isinstance(event, tuple):
                        index, result = event
                        if isinstance(result, InputError):
                            raise result
                        if isinstance(result, Exception):
                            raise InputError(f"the cluster gave up ({result!r})")
                        yield index, result
            finally:
                self._call_off()

        return spread

    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome | News | str]:
        anchored = [task.anchored() for task in tasks]
        for event in self._events(_attempt, anchored, [task.name for task in tasks]):
            if not isinstance(event, tuple):
                yield event
                continue
            task, result = tasks[event[0]], event[1]
            if isinstance(result, Outcome):
                yield replace(result, task=task)
            else:
                cause = " ".join(f"{type(result).__name__}: {result}".split())
                yield Outcome(task, "failed", error=f"{task.input}: the cluster gave up ({cause})")

    def _call_off(self) -> None:
        pending, self._pending = list(self._pending), {}
        with contextlib.suppress(Exception):
            if pending and self._client.status == "running":
                self._client.cancel(pending)
                keys, deadline = {future.key for future in pending}, time.monotonic() + _GRACE
                while time.monotonic() < deadline and any(
                    self._client.run(_is_running, keys).values()
                ):
                    time.sleep(_POLL)

    def close(self) -> None:
        self._call_off()
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)


def _is_running(keys: set[str], dask_worker: Any) -> bool:
    return bool(keys & set(dask_worker.active_keys))
