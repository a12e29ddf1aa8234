"""Finds what there is to review, from the reports and summaries of any release."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Literal

from tensor_restore.errors import FileError, blaming
from tensor_restore.media.disk.numbering import files_of
from tensor_restore.media.formats import OUTPUT_FORMATS, suffix
from tensor_restore.reports.documents import FORMAT_VERSION, REFUSED, Document, beside, load_own

_NOT_REACHED = "the batch was interrupted before it was done; the same command goes on from there"


@dataclass(frozen=True)
class Entry:
    """One input, as the file `told_by` has it. `input` is None if it cannot be found.

    A result has a `report`. Any other has a `reason`, as has a result that a later run refused.
    """

    name: str
    told_by: Path
    status: Literal["result", "failed", "undone", "passed"]
    reason: str = ""
    input: Path | None = None
    output: Path | None = None
    report: Document = field(default_factory=dict)
    options: Document = field(default_factory=dict)  # Its batch's, if it has no report.
    refused: str = ""  # Why a second try at it was refused.

    @property
    def paths(self) -> list[str]:
        return [os.path.realpath(one) for one in (self.output, self.input) if one]


def find_entries(target: Path) -> list[Entry]:
    """`target` is a result, its report, or a folder of them at any depth."""
    with blaming(target):
        files_of(target)[0].stat()
        if not target.is_dir():
            path = target if load_own(target) else beside(target)
            found = list(_entries_of(path, path.parent))
        else:
            found = [one for path in _documents(target) for one in _entries_of(path, target)]
        if not found:
            raise FileError(target, "has no report of `restore`; name a result, or its folder")
        return _reconciled(found)


def _reconciled(found: list[Entry]) -> list[Entry]:
    """A result's own report counts before what a batch says of it, and a later batch first."""
    entries = [one for one in found if one.told_by.with_suffix("") == one.output or one.report]
    places = {path: index for index, one in enumerate(entries) for path in one.paths}
    own = set(map(id, entries))
    for one in sorted(found, key=lambda one: -one.told_by.stat().st_mtime_ns):
        known = [places[path] for path in one.paths if path in places]
        if not known:
            places |= dict.fromkeys(one.paths, len(entries))
            entries.append(one)
        elif id(one) not in own:
            other = entries[known[0]]
            later = one.told_by.stat().st_mtime_ns > other.told_by.stat().st_mtime_ns
            reason = one.reason if later and other.report and one.status == "failed" else ""
            entries[known[0]] = replace(
                other,
                input=other.input or one.input,
                refused=other.refused or one.refused,
                reason=other.reason or reason,
            )
    return entries


def _documents(folder: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(root, name) for name in sorted(names) if name.endswith(".json"))


def _entries_of(path: Path, root: Path) -> Iterator[Entry]:
    document, output = load_own(path), path.with_suffix("")
    name = output.relative_to(root).as_posix()
    if document is None:
        if path.is_file() and _is_there(output) and (trouble := _trouble_with(path)):
            yield Entry(name, path, "failed", f"its report is {trouble}", output=output)
    elif document["kind"] == "restore":
        version = document["format_version"]
        if not isinstance(version, int) or version > FORMAT_VERSION:
            reason = "its report is from a later release; upgrade to read it"
            yield Entry(name, path, "failed", reason, output=output)
            return
        stated = _path(document.get("output"))
        if output.name != stated.name and not _is_there(output):  # It had --report.
            output, name = _located(stated, path, Path(path.name)) or stated, stated.name
        source = _located(document.get("input"), output, stated)
        yield Entry(name, path, "result", "", source, output, document)
    elif document["kind"] in ("summary", "unfinished") and document.get("command") == "restore":
        yield from _entries_of_batch(document, path, root)


def _entries_of_batch(batch: Document, path: Path, root: Path) -> Iterator[Entry]:
    files, passed = (
        [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []
        for rows in (batch.get("files"), batch.get("passed_over"))
    )
    output, stated, refusals = path, path, _refusals_in(path.parent)
    for row in (*files, *passed):
        place = path.parent / str(row.get("name"))
        if "output" in row:
            output = place.parent / (stated := _path(row["output"])).name
        name = Path(os.path.relpath(place, root)).as_posix()
        source = _located(row.get("input"), output, stated)
        options = row.get("options") or batch.get("options")
        entry = Entry(name, path, "failed", str(row.get("error")), source, output)
        entry = replace(entry, refused=refusals.get(str(row.get("name")), ""))
        entry = replace(entry, options=options) if isinstance(options, dict) else entry
        if "reason" in row:
            yield Entry(name, path, "passed", str(row["reason"]), source)
        elif row.get("status") == "failed":
            yield entry
        else:
            gone = "its report is missing" if _is_there(output) else "its result has been removed"
            reason = _NOT_REACHED if batch["kind"] == "unfinished" else gone
            yield replace(entry, status="undone", reason=reason)


def _refusals_in(folder: Path) -> dict[str, str]:
    rows = (load_own(folder / REFUSED) or {}).get("files")
    return {
        str(row.get("name")): f"The command for {row.get('tried')} was refused: {row.get('error')}"
        for row in (rows if isinstance(rows, list) else ())
        if isinstance(row, dict)
    }


def _is_there(path: Path) -> bool:
    return os.path.isfile(files_of(path)[0])


def _trouble_with(path: Path) -> str | None:
    """None for another program's file."""
    with blaming(path), path.open("rb") as file:
        head = file.read(64)
    if not head.strip(b"{}\0 \r\n") and suffix(path.with_suffix("")) in OUTPUT_FORMATS:
        return "empty"
    return "damaged" if b"format_version" in head else None


def _path(stated: object) -> Path:
    text = str(stated)
    return Path(PureWindowsPath(text).as_posix() if "\\" in text and "/" not in text else text)


def _located(wanted: object, output: Path, stated_output: Path) -> Path | None:
    """A report's paths start from where the command ran, which its output gives away."""
    above = output.absolute().parents
    started = above[min(len(stated_output.parts), len(above)) - 1]
    names = Path(str(wanted)), _path(wanted)  # A backslash may be only part of a name.
    places = (folder / name for folder in (started, Path(), *above) for name in names)
    return next((place for place in places if _is_there(place)), None)
