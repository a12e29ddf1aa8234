"""One file's work, as plain data that can travel to another process. Light on imports."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from tensor_restore.settings.axes import Axes
from tensor_restore.settings.degradation import Degradation
from tensor_restore.settings.encoding import Encoding
from tensor_restore.settings.frame_range import FrameRange
from tensor_restore.settings.solver import Settings

Announce = Callable[[dict[str, Any]], None]
"""Tells the user of a record, report or scores. If it fails, the outputs are taken back."""


@dataclass(frozen=True)
class Task:
    """What to do with `input`: blur it, restore it, or with no `settings` only score it.

    With no `reference` either, it is only checked for blur. `name` is its place in a batch. With
    `resume`, an output that is up to date is kept. A `numbered` output is a frame sequence.
    """

    input: Path
    output: Path | None = None
    settings: Degradation | Settings | None = None
    encoding: Encoding = field(default_factory=Encoding)
    axes: Axes | None = None
    span: FrameRange | None = None
    reference: Path | None = None
    report: Path | None = None
    plot: Path | None = None
    mask: Path | None = None
    regions: tuple[Path | tuple[int, ...], ...] = ()
    saved_psf: Path | None = None
    also_read: tuple[Path, ...] = ()  # The files behind the settings, which no output may replace.
    burst: tuple[Path, ...] = ()  # The shots to merge, in place of `input`.
    voxel: tuple[float, ...] | None = None
    interlace: str | None = None
    use_record: bool = True
    overwrite: bool = False
    keep_dates: bool = False
    numbered: bool = False
    resume: bool = False
    name: str = ""

    def anchored(self) -> "Task":
        """With absolute paths, for a worker that has its own working folder."""
        paths = {name: path for name, path in vars(self).items() if isinstance(path, Path)}
        absolute: dict[str, Any] = {name: path.absolute() for name, path in paths.items()}
        absolute["regions"] = tuple(
            x.absolute() if isinstance(x, Path) else x for x in self.regions
        )
        return replace(self, also_read=tuple(map(Path.absolute, self.also_read)), **absolute)


@dataclass(frozen=True)
class Outcome:
    """`document` is the record, report or scores; `error` says why there is none."""

    task: Task
    status: Literal["done", "skipped", "failed"]
    document: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
