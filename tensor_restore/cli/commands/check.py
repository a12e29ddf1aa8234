"""`tensor-restore check`."""

from typing import Any

import click

from tensor_restore.batch.listing import checking_tasks
from tensor_restore.cli import options as shared
from tensor_restore.cli.running import conclude, end_with_errors, watched_batch
from tensor_restore.cli.values import PATH
from tensor_restore.jobs.task import Task
from tensor_restore.reports.documents import Document, heading


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH)
@shared.reading
@shared.many
def check(**options: Any) -> None:
    """Say which pictures and films are blurred, and by about how many pixels. Nothing is written.

    \b
    Examples:
      tensor-restore check photo.jpg
      tensor-restore check burst/ | sort -n
    """
    model = Task(options["inputs"][0], axes=options["axes"], span=shared.chosen_span(options))
    listing = checking_tasks(model, options["inputs"], options["recursive"])
    outcomes = watched_batch("check", listing, None, options)[1]
    rows = [
        {"input": str(one.task.input), "status": one.status}
        | {name: one.document.get(name) for name in ("look", "blur", "confidence")}
        | {"error": one.error}
        for one in sorted(outcomes, key=lambda one: one.task.name)
    ]
    document = heading("check") | {"files": rows, "passed_over": listing.passed_over}
    conclude(document, [_line(row) for row in rows if not row["error"]], options)
    end_with_errors(rows)


def _line(row: Document) -> str:
    """The number comes first, for `sort -n`."""
    words = row["look"].removesuffix("_subject").replace("_", " ")
    size = "-" if row["blur"] is None else f"{row['blur']:.1f} px"
    return f"{size:>8}  {words:<14}  {row['input']}"
