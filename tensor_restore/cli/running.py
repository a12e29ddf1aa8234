"""Runs one task or a batch of them, with progress, and prints what happened."""

import os
import shlex
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from tensor_restore.allocator import reuse_freed_memory
from tensor_restore.batch.cluster import Cluster
from tensor_restore.batch.executor import News
from tensor_restore.batch.listing import Listing, or_merge, writing_tasks
from tensor_restore.batch.refusals import note_refusal
from tensor_restore.batch.run import Batch
from tensor_restore.batch.summary import update_row
from tensor_restore.cli.messages import (
    notes_by_file,
    print_out,
    printable,
    remarks,
    say,
    scores_line,
    verdicts_in,
)
from tensor_restore.cli.options import Options
from tensor_restore.errors import InputError, SettingError, in_one_line
from tensor_restore.jobs import late
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.media.formats import OUTPUT_FORMATS, default_format, output_kind, suffix
from tensor_restore.progress import Progress
from tensor_restore.reports.documents import Document, to_text
from tensor_restore.settings.solver import Settings

Item = TypeVar("Item")
Describe = Callable[[Document], list[str]]


_BAR = "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt}, {remaining} left"


def _silent(options: Options) -> bool:
    return bool(options["quiet"]) or not sys.stderr.isatty()


def remark(lines: Iterable[str], options: Options) -> None:
    for line in () if options["quiet"] else lines:
        with tqdm.external_write_mode(file=sys.stderr):
            say(line, err=True)


def conclude(document: Document, lines: list[str], options: Options) -> None:
    if options["json"]:
        print_out(to_text(document))
    elif not options["quiet"]:
        for line in lines:
            say(line)


def run_writer(
    command: str, model: Task, notes: list[str], options: Options, describe: Describe
) -> None:
    """`blur` or `restore`: one file to one file, or else a batch into a folder."""
    if options["output"] is None:
        raise SettingError(f"say where the result goes, such as -o {_suggested(command, options)}")
    inputs, output = options["inputs"], Path(options["output"])
    into_folder = os.path.isdir(output) or options["output"].endswith(("/", os.sep))
    remark(remarks({"notes": notes}), options)
    if len(inputs) > 1 or os.path.isdir(inputs[0]) or into_folder:
        if suffix(output) in OUTPUT_FORMATS and not into_folder and not os.path.exists(output):
            raise SettingError(
                f"several inputs need an output folder, but {output} is a file's name; "
                f"try -o {output.with_suffix('')}/ --format {suffix(output)}{or_merge(model)}"
            )
        if model.report or model.plot or model.saved_psf:
            raise SettingError("--report, --plot and --save-psf are for one file, not a batch")
        listing = writing_tasks(model, inputs, output, options["recursive"], options["format"])
        run_batch(command, listing, output, options)
        return
    require_format(output, options["format"])
    task = replace(model, output=output)
    try:
        outcome = run_single(task, options, describe)
    except InputError as error:
        note_refusal(task, in_one_line(error))
        raise
    note_refusal(task, None)
    update_row(command, outcome)


def require_format(output: Path, asked: str | None) -> None:
    if output_kind(Path(f"_.{asked}") if asked else output) != output_kind(output):
        raise SettingError(f"--format is for a batch, and disagrees with .{suffix(output)}")


def _suggested(command: str, options: Options) -> str:
    first, *others = options["inputs"]
    done = "blurred" if command == "blur" else "restored"
    if len(others) == 1 and not others[0].exists():  # As for `cp`.
        return shlex.quote(str(others[0]))
    if others or first.is_dir() or not first.name:
        return f"{done}/"
    ending = default_format(first, lossless=command == "blur") or first.suffix[1:]
    return shlex.quote(f"{first.stem}-{done}.{ending}")


def progress_bars(options: Options) -> Progress:
    def progress(items: Iterable[Item], count: int, label: str, /) -> Iterable[Item]:
        hidden = _silent(options)
        return tqdm(
            items,
            label,
            count,
            leave=False,
            bar_format=_BAR,
            disable=hidden,
        )

    return progress


def run_single(task: Task, options: Options, describe: Describe) -> Outcome:
    def announce(document: Document) -> None:
        remark(remarks(document), options)
        conclude(document, describe(document), options)

    reuse_freed_memory()
    with ExitStack() as stack:
        spread = None
        if options["scheduler"]:
            if not isinstance(task.settings, Settings):
                raise SettingError(
                    "--scheduler is for a batch here: name a folder, or end the output with /"
                )
            cluster = stack.enter_context(closing(Cluster(options["scheduler"])))
            spread = cluster.spreader(lambda note: remark([f"note: {note}"], options))
        return late.run.run_task(task, progress_bars(options), spread, announce)


def watched_batch(
    command: str, listing: Listing, folder: Path | None, options: Options
) -> tuple[Document, list[Outcome]]:
    """Runs it under a progress bar, and gives its summary."""
    tasks, under_way, outcomes = listing.tasks, dict[str, str](), list[Outcome]()
    remark(remarks({"notes": listing.notes}), options)
    with tqdm(desc=command, total=len(tasks), unit="file", disable=_silent(options)) as bar:

        def listen(event: Outcome | News | str) -> None:
            if isinstance(event, str):
                remark([f"note: {event}"], options)
            elif isinstance(event, News):
                under_way[event.name] = f"{printable(event.name)}: {event.label} {event.share:.0%}"
            else:
                outcomes.append(event)
                under_way.pop(event.task.name, None)
                if event.status == "done":
                    remark(remarks({"warnings": event.document["warnings"]}), options)
                bar.update()
            bar.set_postfix_str(", ".join(under_way.values()), refresh=isinstance(event, News))

        where = options["jobs"], options["scheduler"]
        batch = Batch(command, tasks, folder, *where, listing.passed_over, listing.lists_folders)
        return batch.run(listen), outcomes


def run_batch(command: str, listing: Listing, folder: Path | None, options: Options) -> None:
    summary, passed_over = watched_batch(command, listing, folder, options)[0], listing.passed_over
    lines = [f"{row['name']}: {text}" for row in summary["files"] if (text := scores_line(row))]
    lines = lines if command == "evaluate" else notes_by_file(summary["files"])
    lines += notes_by_file(
        [{"name": one["name"], "notes": [f"passed over: {one['reason']}"]} for one in passed_over]
    )
    if mean := scores_line(summary["mean"]):
        lines.append(f"mean: {mean}")
    lines += verdicts_in(summary["files"]) if command == "restore" else []
    counts = ", ".join(f"{summary[status]} {status}" for status in ("done", "skipped", "failed"))
    counts += f", {len(passed_over)} passed over" if passed_over else ""
    where = f"; see {folder / 'summary.csv'}" if folder else ""
    conclude(summary, [*lines, f"{counts} in {summary['time']:.1f} s{where}"], options)
    end_with_errors(summary["files"])


def end_with_errors(rows: list[Document]) -> None:
    errors = [row["error"] for row in rows if row["error"]]
    for error in errors:
        say(f"error: {error}", err=True)
    if errors:
        sys.exit(1)
