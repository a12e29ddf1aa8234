"""Knows every file that a run reads and every file that it writes, and refuses before any work.

Files are compared by identity, so no link or other spelling of a name hides one.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from tensor_restore.errors import FileError
from tensor_restore.jobs.task import Task
from tensor_restore.media.disk.atomic import require_short_name
from tensor_restore.media.disk.numbering import files_of, is_frame_of
from tensor_restore.reports.documents import beside, is_own, load_own

Identity = tuple[int, int] | str
IS_AN_INPUT = "is an input, and an input is never overwritten"
NOT_OURS = "was not written by tensor-restore, so it is not replaced; move it, or write elsewhere"
EXISTS = "already exists; use --overwrite to replace it"
_TWICE = "is named for two different outputs"


def identity(path: Path) -> Identity:
    """The device and inode of a file; or the place where it would be."""
    try:
        found = path.stat()
    except OSError:
        return os.path.realpath(path)
    # Some network drives number every file 0.
    return (found.st_dev, found.st_ino) if found.st_ino else os.path.realpath(path)


def identity_of_stream(stream: BinaryIO | None) -> Identity | None:
    """Of the file to which the shell has tied it."""
    try:
        found = os.fstat(stream.fileno()) if stream else None
    except OSError:
        return None
    return (found.st_dev, found.st_ino) if found and found.st_ino else None


def same_file(first: Path, second: Path) -> bool:
    return identity(first) == identity(second)


def report_path(task: Task) -> Path:
    assert task.output is not None
    return task.report or beside(task.output)


def files_written(task: Task) -> list[Path]:
    """Its output; or those of its frames that are there."""
    if task.output is None:
        return []
    return files_of(task.output) if task.numbered else [task.output]


def files_read(task: Task) -> Iterator[Path]:
    masks = task.mask, *(one for one in task.regions if isinstance(one, Path))
    for path in filter(None, (task.input, task.reference, *masks, *task.also_read, *task.burst)):
        yield from files_of(path)
    yield from map(beside, (task.input, *task.burst))


def _side_files(task: Task) -> list[Path]:
    report = report_path(task) if task.output else task.report
    return [path for path in (report, task.plot, task.saved_psf) if path]


def protect_inputs(
    task: Task,
    more: Iterable[Path] = (),
    reading: BinaryIO | None = None,
    writing: BinaryIO | None = None,
) -> None:
    """Refuse a task that would write over anything that it reads, or write one file twice.

    It also reads the files in `more` and the stream `reading`, and writes the stream `writing`.
    """
    paths = *files_read(task), *(frame for path in more for frame in files_of(path))
    read = {*map(identity, paths), identity_of_stream(reading)} - {None}
    written = {identity_of_stream(writing)}
    if written & {*map(identity, paths)}:
        raise FileError("standard output", IS_AN_INPUT)
    for path in (*files_written(task), *_side_files(task)):
        unnamed = task.output and not task.report and path == report_path(task)
        require_short_name(path, "its report needs room for .json" if unnamed else "shorten it")
        if identity(path) in read:
            raise FileError(path, IS_AN_INPUT)
        if identity(path) in written:
            raise FileError(path, _TWICE)
        written.add(identity(path))
    if task.output and task.numbered:
        for path in _side_files(task):
            if same_file(path.parent, task.output.parent) and is_frame_of(task.output, path.name):
                raise FileError(path, _TWICE)


def require_free(task: Task) -> None:
    """`overwrite` allows what the user has named. Where the tool chose the name, only its own."""
    outputs = [path for path in files_written(task) if os.path.lexists(path)]
    for path in (*outputs, *_side_files(task)):
        if path.is_dir():
            raise FileError(path, "is a folder")
    if task.resume and outputs and not _are_results(task, outputs):
        raise FileError(outputs[0], NOT_OURS)
    report = report_path(task) if task.output else task.report
    if report and not task.report and os.path.lexists(report) and not is_own(report):
        raise FileError(report, NOT_OURS)
    if task.overwrite:
        return
    for path in (*outputs, *_side_files(task)):
        if os.path.lexists(path) and not (path == report and _tells_of(path, task.output)):
            raise FileError(path, EXISTS)


def _tells_of(report: Path, output: Path | None) -> bool:
    """Such a report is of no use once its output is gone."""
    stated = (load_own(report) or {}).get("output")
    return bool(output) and Path(str(stated)).name == getattr(output, "name", None)


def _are_results(task: Task, outputs: list[Path]) -> bool:
    """Whether one of our reports beside them accounts for them all."""
    count = (load_own(report_path(task)) or {}).get("frame_count")
    if task.numbered and isinstance(count, int) and len(outputs) > count:
        return False
    return is_own(report_path(task))
