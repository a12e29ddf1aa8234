"""A restoration from or into a stream, by way of files of its own: most formats need to seek."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from tensor_restore.errors import FileError, blaming
from tensor_restore.jobs import outputs
from tensor_restore.jobs.run import run_task
from tensor_restore.jobs.task import Task
from tensor_restore.media.atomic import staged
from tensor_restore.progress import Progress
from tensor_restore.reports.documents import Document, to_text


def run_piped(
    task: Task, reading: BinaryIO | None, writing: BinaryIO | None, progress: Progress
) -> Document:
    """With `writing`, the task's output only names a format. A report is kept only if named."""
    assert task.output is not None
    with tempfile.TemporaryDirectory(prefix="tensor-restore-") as scratch:
        source, result = Path(scratch, "input"), Path(scratch, f"output{task.output.suffix}")
        own = replace(task, input=source) if reading else task
        own = replace(own, output=result) if writing else own

        def in_words(text: str) -> str:
            for path, words in ((source, "standard input"), (result, "standard output")):
                text = text.replace(str(path), words)
            return text

        try:
            if task.report:
                outputs.protect_inputs(own)
                outputs.require_free(own)
            if reading:
                with blaming(source), source.open("wb") as file:
                    shutil.copyfileobj(reading, file)
            report = run_task(replace(own, report=Path(scratch, "report")), progress).document
            report |= {"input": "-"} if reading else {}
            report |= {"output": "-"} if writing else {}
            report |= {name: list(map(in_words, report[name])) for name in ("notes", "warnings")}
            if task.report:
                with staged(task.report) as text, blaming(task.report):
                    text.write_text(to_text(report))
            if writing:
                with blaming(result), result.open("rb") as picture:
                    shutil.copyfileobj(picture, writing)
                    writing.flush()
        except FileError as error:
            raise FileError(in_words(str(error.args[0])), in_words(error.args[1])) from error
    return report
