"""Remembers a refused second try at a file of a batch, so that its review can tell of it."""

import os
from contextlib import suppress
from pathlib import Path

from tensor_restore.batch.summary import earlier_entries, output_of
from tensor_restore.errors import InputError
from tensor_restore.jobs.task import Task
from tensor_restore.media.disk.atomic import staged
from tensor_restore.reports.documents import REFUSED, heading, to_text


def note_refusal(task: Task, error: str | None) -> None:
    """For an output that is named after one of a batch's, as a review's commands are.

    With no `error`, an earlier refusal of that file is forgotten.
    """
    assert task.output is not None
    output = Path(os.path.abspath(task.output))
    for folder in output.parents:
        for row in earlier_entries(folder, "restore", "summary.json", "files"):
            first = output_of(folder, row)
            if first.parent == output.parent and output.name.startswith(f"{first.stem}-"):
                with suppress(InputError, OSError):  # The refusal itself matters more.
                    _write(folder, row["name"], output.name, error)


def _write(folder: Path, name: str, tried: str, error: str | None) -> None:
    rows = earlier_entries(folder, "restore", REFUSED, "files")
    rows = [row for row in rows if row["name"] != name]
    rows += [{"name": name, "tried": tried, "error": error}] if error else []
    if not rows:
        (folder / REFUSED).unlink(missing_ok=True)
        return
    with staged(folder / REFUSED) as file:
        file.write_text(to_text(heading("refused") | {"command": "restore", "files": rows}))
