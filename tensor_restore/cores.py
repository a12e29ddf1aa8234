"""This process's share of the machine, and a thread pool of that size."""

import functools
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from tensor_restore import late

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_share: int | None = None
_this_thread = threading.local()


def machine_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def machine_memory() -> int:
    """Bytes of memory: the container's limit where there is one, else the machine's."""
    physical = late.psutil.virtual_memory().total
    try:
        with open("/sys/fs/cgroup/memory.max") as limit:
            return min(physical, int(limit.read()))
    except (OSError, ValueError):
        return physical


def set_share(threads: int) -> None:
    """Use no more than `threads` cores from now on: batch workers divide the machine."""
    global _share
    _share = threads


def thread_count() -> int:
    """Threads that the caller may use; 1 inside `threaded_map`, whose siblings have the rest."""
    if getattr(_this_thread, "pooled", False):
        return 1
    return _share or machine_cores()


def _mark_pooled() -> None:
    _this_thread.pooled = True


def threaded_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], most: int | None = None
) -> Iterator[Outcome]:
    """`map` on threads, in order, reading only a little ahead so that memory stays bounded."""
    threads = min(thread_count(), most or thread_count())
    # A lone item runs on this thread, and so may use the others itself.
    threads = min(threads, len(items)) if isinstance(items, Sized) else threads
    if threads <= 1:
        yield from map(function, items)
        return
    pending: deque[Future[Outcome]] = deque()
    pool = ThreadPoolExecutor(threads, initializer=_mark_pooled)
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def alongside(
    items: Iterable[Item], stage: Callable[[Iterator[Item]], Iterable[Outcome]]
) -> Iterator[tuple[Item, Outcome]]:
    """Pair each item with its outcome from a stage that may read ahead.

    `itertools.tee` would do, but it frees items only 57 at a time.
    """
    waiting: deque[Item] = deque()

    def noted() -> Iterator[Item]:
        for item in items:
            waiting.append(item)
            yield item

    for outcome in stage(noted()):
        yield waiting.popleft(), outcome


def in_step(items: Iterable[Item], count: int) -> list[Iterator[Item]]:
    """So many streams of the same items, which are held only until all have had them."""
    remaining, queues = iter(items), [deque[Item]() for _ in range(count)]

    def stream(own: deque[Item]) -> Iterator[Item]:
        while True:
            for item in () if own else itertools.islice(remaining, 1):
                for queue in queues:
                    queue.append(item)
            if not own:
                return
            yield own.popleft()

    return list(map(stream, queues))


@functools.cache
def _blas() -> Any:
    assert late.special  # It loads SciPy's BLAS, which must be loaded to be found.
    return late.threadpoolctl.ThreadpoolController()


def blas_threads(count: int) -> AbstractContextManager[object]:
    """Limit BLAS for a while. Its own threads would fight ours, and change the rounding."""
    limit: AbstractContextManager[object] = _blas().limit(limits=count, user_api="blas")
    return limit
