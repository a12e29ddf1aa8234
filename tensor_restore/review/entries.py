"""Finds what there is to review, from the reports and summaries of any release."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from tensor_restore.errors import FileError, blaming
from tensor_restore.reports.documents import FORMAT_VERSION, Document, beside, load_own


@dataclass(frozen=True)
class Entry:
    """One input. It has a `report`, or else an `error`. `input` is None if it cannot be found."""

    name: str
    report: Document = field(default_factory=dict)
    error: str | None = None
    input: Path | None = None
    output: Path | None = None


def find_entries(target: Path) -> list[Entry]:
    """`target` is a result, its report, or a folder of them at any depth."""
    with blaming(target):
        target.stat()
        if not target.is_dir():
            path = target if load_own(target) else beside(target)
            found = list(_entries_of(path, path.parent))
        else:
            found = [one for path in _documents(target) for one in _entries_of(path, target)]
    if not found:
        raise FileError(target, "has no report of `restore`; name a result, or its folder")
    # A result that is out of date has both a report and a failure.
    failed = {one.output for one in found if one.error}
    return [one for one in found if one.error or one.output not in failed]


def _documents(folder: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(root, name) for name in sorted(names) if name.endswith(".json"))


def _entries_of(path: Path, root: Path) -> Iterator[Entry]:
    document, name = load_own(path), path.with_suffix("").relative_to(root).as_posix()
    if document is None:
        if path.is_file() and path.with_suffix("").is_file() and _is_ours(path):
            yield Entry(name, error="its report is damaged")
    elif document["kind"] == "restore":
        version = document["format_version"]
        if not isinstance(version, int) or version > FORMAT_VERSION:
            yield Entry(name, error="its report is from a later release; upgrade to read it")
            return
        stated, output = _path(document.get("output")), path.with_suffix("")
        if output.name != stated.name and not os.path.isfile(output):  # It had --report.
            output, name = _located(stated, path, Path(path.name)) or stated, stated.name
        yield Entry(
            name, document, None, _located(_path(document.get("input")), output, stated), output
        )
    elif document["kind"] == "summary" and document.get("command") == "restore":
        rows = document.get("files")
        for row in rows if isinstance(rows, list) else ():
            if isinstance(row, dict) and row.get("status") == "failed":
                place = path.parent / str(row.get("name"))
                output = place.parent / _path(row.get("output")).name
                shown = Path(os.path.relpath(place, root)).as_posix()
                yield Entry(shown, error=str(row.get("error")), output=output)


def _is_ours(path: Path) -> bool:
    with blaming(path), path.open("rb") as file:
        return b"format_version" in file.read(64)


def _path(stated: object) -> Path:
    text = str(stated)
    return Path(PureWindowsPath(text).as_posix() if "\\" in text and "/" not in text else text)


def _located(wanted: Path, output: Path, stated_output: Path) -> Path | None:
    """A report's paths start from where the command ran, which its output gives away."""
    above = output.absolute().parents
    started = above[min(len(stated_output.parts), len(above)) - 1]
    places = (folder / wanted for folder in (started, Path(), *above))
    return next((place for place in places if os.path.isfile(place)), None)
