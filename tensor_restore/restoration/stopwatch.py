"""Solve time in a pipeline where decoding, solving and encoding overlap."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


class Stopwatch:
    """Counts the wall time in which at least one thread is solving."""

    def __init__(self) -> None:
        self.seconds = self._since = 0.0
        self._active = 0
        self._lock = threading.Lock()

    def _change(self, threads: int) -> None:
        with self._lock:
            now = time.perf_counter()
            if self._active > 0:
                self.seconds += now - self._since
            self._active += threads
            self._since = now

    @contextmanager
    def running(self, threads: int = 1) -> Iterator[None]:
        self._change(threads)
        try:
            yield
        finally:
            self._change(-threads)

    def during(self, items: Iterable[Item], threads: int = 1) -> Iterator[Item]:
        """Count the time that `items` takes to produce each one; with −1, leave it out."""
        iterator = iter(items)
        while True:
            with self.running(threads):
                try:
                    item = next(iterator)
                except StopIteration:
                    return
            yield item
