"""A restoration from or into a stream, by way of files of its own: most formats need to seek."""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from tensor_restore.errors import FileError, InputError, blaming
from tensor_restore.jobs.output import guard
from tensor_restore.jobs.run import run_task
from tensor_restore.jobs.task import Task
from tensor_restore.media.disk.landing import landing
from tensor_restore.progress import Progress
from tensor_restore.reports.documents import Document, to_text

# The largest frame that is allowed fits in this many bytes, as 16-bit RGBA.
MOST_PIPED_BYTES = 2 << 30
_CHUNK_BYTES = 1 << 20


def run_piped(
    task: Task,
    reading: BinaryIO | None,
    writing: BinaryIO | None,
    progress: Progress,
    announce: Callable[[Document], None],
) -> None:
    """With `writing`, the task's output only names a format. A report is kept only if named."""
    assert task.output is not None
    with tempfile.TemporaryDirectory(prefix="tensor-restore-") as scratch, ExitStack() as stack:
        source, result = Path(scratch, "input"), Path(scratch, f"output{task.output.suffix}")
        own = replace(task, input=source) if reading else task
        own = replace(own, output=result) if writing else own
        unnamed = replace(own, report=Path(scratch, "report"))

        def in_words(text: str) -> str:
            for path, words in ((source, "standard input"), (result, "standard output")):
                text = text.replace(str(path), words)
            return text

        def deliver(report: Document) -> None:
            """The task's own outputs have landed, and are taken back if this fails."""
            report = report | ({"input": "-"} if reading else {})
            report |= {"output": "-"} if writing else {}
            report |= {name: list(map(in_words, report[name])) for name in ("notes", "warnings")}
            if writing:
                with blaming(result), result.open("rb") as picture:
                    shutil.copyfileobj(picture, writing)
                    writing.flush()
            if task.report:
                with blaming(task.report):
                    report_file.write_text(to_text(report))
                kept.land(lambda: announce(report))
            else:
                announce(report)

        try:
            guard.protect_inputs(own if task.report else unnamed, (), reading, writing)
            guard.require_free(own if task.report else unnamed)
            if task.report:
                kept = stack.enter_context(landing(task.report))
                report_file = kept.file(task.report)
            if reading:
                _spool(reading, source)
            run_task(unnamed, progress, announce=deliver)
        except FileError as error:
            raise FileError(in_words(str(error.args[0])), in_words(error.args[1])) from error


def _spool(stream: BinaryIO, path: Path) -> None:
    with blaming(path), path.open("wb") as file:
        while chunk := stream.read(_CHUNK_BYTES):
            if file.tell() + len(chunk) > MOST_PIPED_BYTES:
                raise InputError(
                    f"is longer than {MOST_PIPED_BYTES >> 30} GiB; name a file instead"
                )
            file.write(chunk)
