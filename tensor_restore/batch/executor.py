"""What a batch needs of whoever runs its tasks."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.progress import Item, Progress

_NEWS_INTERVAL = 0.5  # Seconds.


@dataclass(frozen=True)
class News:
    """How far the task with this `name` has got with the stage `label`."""

    name: str
    label: str
    share: float


class Executor(Protocol):
    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome | News | str]:
        """One outcome for each task as they finish; and between them, news and notes."""

    def close(self) -> None:
        """Stop whatever is still running."""


def reporting(name: str, tell: Callable[[News], None]) -> Progress:
    """Progress that tells of itself now and then."""
    last = time.monotonic()

    def progress(items: Iterable[Item], count: int, label: str, /) -> Iterator[Item]:
        nonlocal last
        for done, item in enumerate(items):
            if time.monotonic() - last > _NEWS_INTERVAL:
                last = time.monotonic()
                tell(News(name, label, min(done / max(count, 1), 1)))
            yield item

    return progress
