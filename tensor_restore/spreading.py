"""How long work hands its pieces to other workers, without knowing who they are."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from tensor_restore.progress import Progress

Job = TypeVar("Job")
Result = TypeVar("Result")


class Spread(Protocol):
    """Has `work` done on every job, and yields each job's index and result as they come."""

    def __call__(
        self, work: Callable[[Job, Progress], Result], jobs: Sequence[Job], /
    ) -> Iterator[tuple[int, Result]]: ...
