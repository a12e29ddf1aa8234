"""A batch's summary.json and summary.csv."""

import csv
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tensor_restore.errors import FileError, blaming
from tensor_restore.jobs.outputs import same_file
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.media.atomic import staged
from tensor_restore.reports.documents import (
    UNFINISHED,
    Document,
    heading,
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
)


def summarise(command: str, outcomes: Sequence[Outcome], seconds: float) -> Document:
    rows = [_row(outcome) for outcome in sorted(outcomes, key=lambda outcome: outcome.task.name)]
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
        "notes": document.get("notes", []),
        "warnings": document.get("warnings", []),
        "per_frame": None if task.output else document.get("per_frame"),
    }


def require_room(folder: Path, command: str, task: Task) -> None:
    """Before any work: the folder takes files, and any summary in it is this command's own."""
    with blaming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    earlier = load_own(folder / "summary.json")
    for path in (folder / "summary.json", folder / "summary.csv"):
        if any(same_file(path, read) for read in task.also_read):
            raise FileError(path, "is an input, and an input is never overwritten")
        if path.exists() and not task.overwrite and (earlier or {}).get("command") != command:
            raise FileError(path, "already exists; use --overwrite to replace it")
    with blaming(folder), tempfile.TemporaryFile(dir=folder):
        pass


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
    listed = {"command": command, "files": rows, "passed_over": passed_over}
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
            file.write(",".join(_COLUMNS) + "\r\n")
            writer.writerows(
                [_cell(row[name]) for name in _COLUMNS] for row in strict(summary["files"])
            )
    with blaming(folder):
        (folder / UNFINISHED).unlink(missing_ok=True)
