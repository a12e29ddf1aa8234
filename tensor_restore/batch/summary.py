"""A batch's summary.json and summary.csv."""

import csv
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tensor_restore.errors import FileError, blaming
from tensor_restore.jobs.output import guard
from tensor_restore.jobs.output.finished import options_of
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.media.disk.atomic import staged, sweep
from tensor_restore.media.disk.numbering import files_of
from tensor_restore.reports.documents import (
    UNFINISHED,
    Document,
    heading,
    is_own,
    load_own,
    strict,
    to_text,
)

_SCORES = ("psnr", "snr", "re", "ssim")
_FROM_REPORT = (*_SCORES, "mu", "iterations", "stop_reason", "noise_level", "time")
_COLUMNS = (
    "name",
    "status",
    "input",
    "output",
    "reference",
    *_FROM_REPORT,
    "sigma",
    "error",
    "notes",
    "warnings",
    "verdict",
)
_HEADER = ",".join(_COLUMNS)


def summarise(command: str, outcomes: Sequence[Outcome], seconds: float) -> Document:
    return _of_rows(command, list(map(_row, outcomes)), seconds)


def _of_rows(command: str, rows: list[Document], seconds: float) -> Document:
    rows = sorted(rows, key=lambda row: row["name"])
    found = {name: [row[name] for row in rows if row[name] is not None] for name in _SCORES}
    return heading("summary") | {
        "command": command,
        **{s: sum(row["status"] == s for row in rows) for s in ("done", "skipped", "failed")},
        "time": seconds,
        "mean": {
            name: sum(values) / len(values) if values else None for name, values in found.items()
        },
        "files": rows,
    }


def _row(outcome: Outcome) -> Document:
    task, document = outcome.task, outcome.document
    return {
        "name": task.name,
        "status": outcome.status,
        "input": str(task.input),
        "output": task.output and str(task.output),
        "reference": document.get("reference"),
        **{name: document.get(name) for name in _FROM_REPORT},
        "sigma": document.get("psf", {}).get("sigma"),
        "error": outcome.error,
        "verdict": document.get("verdict"),
        "notes": document.get("notes", []),
        "warnings": document.get("warnings", []),
        "options": options_of(task) if outcome.status == "failed" and task.output else None,
        "per_frame": None if task.output else document.get("per_frame"),
    }


def require_room(folder: Path, command: str, task: Task) -> None:
    """Before any work: the folder takes files, and any summary in it is this command's own."""
    with blaming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    text, table = folder / "summary.json", folder / "summary.csv"
    sweep([text, table, folder / UNFINISHED])
    for path in filter(os.path.lexists, (text, table)):
        if any(guard.same_file(path, read) for read in task.also_read):
            raise FileError(path, guard.IS_AN_INPUT)
        if not (is_own(text) if path == text else _is_own_table(table)):
            raise FileError(path, guard.NOT_OURS)
        if not task.overwrite and (load_own(text) or {}).get("command") != command:
            raise FileError(path, guard.EXISTS)
    with blaming(folder), tempfile.TemporaryFile(dir=folder):
        pass


def _is_own_table(table: Path) -> bool:
    """A spreadsheet may have saved it again, with other quotes and separators."""
    with blaming(table), table.open("rb") as file:
        letters = bytes(one for one in file.read(len(_HEADER)) if bytes([one]).isalpha())
    return b"namestatusinputoutput" in letters


def earlier_entries(folder: Path, command: str, name: str, key: str) -> list[Document]:
    """The rows under `key` in the document `name` that the same command left in `folder`."""
    document = load_own(folder / name) or {}
    rows = document.get(key) if document.get("command") == command != "evaluate" else None
    rows = rows if isinstance(rows, list) else []
    return [row for row in rows if isinstance(row, dict) and isinstance(row.get("name"), str)]


def output_of(folder: Path, row: Document) -> Path:
    """Its stated path starts from wherever that run was started."""
    return Path(folder, row["name"]).with_name(Path(str(row.get("output") or row["name"])).name)


def _others(folder: Path, old: list[Document], new: list[Document], whole: bool) -> list[Document]:
    """The `old` rows that stay. A run over `whole` folders drops those whose files are gone."""
    names = {row["name"] for row in new}
    outputs = {output_of(folder, row) for row in new if row.get("output")}

    def stays(row: Document) -> bool:
        if row["name"] in names or output_of(folder, row) in outputs:
            return False
        paths = output_of(folder, row), Path(str(row.get("input")))
        return not whole or any(os.path.lexists(files_of(path)[0]) for path in paths)

    return list(filter(stays, old))


def with_earlier_rows(folder: Path, summary: Document, whole: bool) -> Document:
    """The summary of one run, with what earlier ones did in the same folder."""
    command, rows, passed = summary["command"], summary["files"], summary["passed_over"]
    old_rows, old_passed = (
        _others(folder, earlier_entries(folder, command, "summary.json", key), rows + passed, whole)
        for key in ("files", "passed_over")
    )
    blank: Document = dict.fromkeys(_COLUMNS) | {"notes": [], "warnings": []}
    merged = _of_rows(command, [blank | row for row in old_rows] + rows, summary["time"])
    return merged | {"passed_over": old_passed + passed}


def update_row(command: str, outcome: Outcome) -> None:
    """After one file was written by itself: if it is the output of a batch's row, renew that."""
    assert outcome.task.output is not None
    output = Path(os.path.abspath(outcome.task.output))
    for folder in output.parents:
        for row in earlier_entries(folder, command, "summary.json", "files"):
            if output_of(folder, row) == output:
                own = _row(outcome) | {"name": row["name"]}
                summary: Document = _of_rows(command, [own], own["time"]) | {"passed_over": []}
                write_summary(folder, with_earlier_rows(folder, summary, whole=False))


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    value = " | ".join(map(str, value)) if isinstance(value, list) else value
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return f"'{value}" if isinstance(value, str) and value.startswith(("\t", "\r")) else value


def write_unfinished(
    folder: Path, command: str, tasks: Sequence[Task], passed_over: list[dict[str, str]]
) -> None:
    """So that `review` can name what an interruption left undone."""
    rows = [{"name": x.name, "input": str(x.input), "output": str(x.output)} for x in tasks]
    rows += _others(folder, earlier_entries(folder, command, UNFINISHED, "files"), rows, False)
    listed = {"command": command, "files": rows, "passed_over": passed_over}
    _write_unfinished(folder, listed | {"options": tasks[0].output and options_of(tasks[0])})


def _write_unfinished(folder: Path, listed: Document) -> None:
    with staged(folder / UNFINISHED) as text, blaming(folder):
        text.write_text(to_text(heading("unfinished") | listed))


def write_summary(folder: Path, summary: Document) -> None:
    with (
        blaming(folder),
        staged(folder / "summary.csv") as table,
        staged(folder / "summary.json") as text,
    ):
        text.write_text(to_text(summary))
        with table.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
            # Quoted, so that a semicolon in a name cannot start a new cell in any locale.
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
            file.write(_HEADER + "\r\n")
            writer.writerows(
                [_cell(row[name]) for name in _COLUMNS] for row in strict(summary["files"])
            )
    waiting = earlier_entries(folder, summary["command"], UNFINISHED, "files")
    if undone := _others(folder, waiting, summary["files"], whole=True):
        _write_unfinished(folder, (load_own(folder / UNFINISHED) or {}) | {"files": undone})
    else:
        with blaming(folder):
            (folder / UNFINISHED).unlink(missing_ok=True)
