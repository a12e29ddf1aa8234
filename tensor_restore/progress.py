"""How long work tells of its progress, without knowing who listens."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

Item = TypeVar("Item")


class Progress(Protocol):
    """Passes `items` through, and may show how many of `count` have gone by."""

    def __call__(self, items: Iterable[Item], count: int, label: str, /) -> Iterable[Item]: ...


def no_progress(items: Iterable[Item], count: int, label: str, /) -> Iterable[Item]:
    return items
