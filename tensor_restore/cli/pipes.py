"""`-` as the input or the output of `restore`."""

import os
import sys
from dataclasses import replace
from pathlib import Path

from tensor_restore.allocator import reuse_freed_memory
from tensor_restore.cli.messages import remarks
from tensor_restore.cli.options import Options
from tensor_restore.cli.running import Describe, conclude, progress_bars, remark, require_format
from tensor_restore.cli.values import PIPE
from tensor_restore.errors import SettingError
from tensor_restore.jobs import late
from tensor_restore.jobs.task import Task
from tensor_restore.reports.documents import Document


def run_piped(task: Task, notes: list[str], options: Options, describe: Describe) -> None:
    """Every message goes to stderr."""
    (first, *others), named = options["inputs"], options["output"]
    reading, writing = first == PIPE, named == PIPE
    if others or named is None or os.path.isdir(first) or os.path.isdir(named) or named[-1:] == "/":
        raise SettingError("a pipe takes one picture to one picture, as in - -o - --format png")
    if reading and (sys.stdin is None or sys.stdin.isatty()):
        raise SettingError("standard input is a terminal; pipe a picture in, or name a file")
    if writing and (sys.stdout is None or sys.stdout.isatty()):
        raise SettingError("standard output is a terminal; send the picture to a file or a pipe")
    if writing and not options["format"]:
        raise SettingError("standard output has no name to tell its format; add --format png")
    if writing and options["json"]:
        raise SettingError("standard output holds the picture; in place of --json, give --report")
    if options["scheduler"] or options["keep_dates"]:
        raise SettingError("--scheduler and --keep-dates are for files, not for a pipe")
    require_format(
        output := Path(f"_.{options['format']}" if writing else named), options["format"]
    )
    reuse_freed_memory()
    streams = sys.stdin.buffer if reading else None, sys.stdout.buffer if writing else None

    def announce(report: Document) -> None:
        remark([*remarks({"notes": notes}), *remarks(report), *describe(report)], options)
        conclude(report, [], options)

    late.piped.run_piped(replace(task, output=output), *streams, progress_bars(options), announce)
