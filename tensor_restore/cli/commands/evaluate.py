"""`tensor-restore evaluate`."""

import os
from typing import Any

import click

from tensor_restore.batch.listing import scoring_tasks
from tensor_restore.cli import options as shared
from tensor_restore.cli.messages import scores_line
from tensor_restore.cli.running import run_batch, run_single
from tensor_restore.cli.values import PATH
from tensor_restore.errors import SettingError
from tensor_restore.jobs.task import Task


@click.command()
@click.argument("results", metavar="RESULT...", nargs=-1, required=True, type=PATH)
@click.argument("reference", type=PATH)
@click.option("-o", "--output", type=PATH, help="A folder for summary.json and summary.csv.")
@shared.plot
@shared.reading
@shared.running
def evaluate(**options: Any) -> None:
    """Score a result against its reference: PSNR, SNR, relative error and SSIM.

    \b
    Examples:
      tensor-restore evaluate sharp.png photo.png
      tensor-restore evaluate restored/ originals/ --json
    """
    results, reference = options["results"], options["reference"]
    task = Task(
        results[0],
        axes=options["axes"],
        span=shared.chosen_span(options),
        reference=reference,
        plot=shared.chosen_plot(options),
        overwrite=options["overwrite"],
    )
    if len(results) == 1 and not (
        any(map(os.path.isdir, (*results, reference))) or options["output"]
    ):
        run_single(task, options, _describe)
    elif task.plot:
        raise SettingError("--plot is for one file, not a batch")
    else:
        listing = scoring_tasks(task, results, options["recursive"])
        run_batch("evaluate", listing, options["output"], options)


def _describe(scores: dict[str, Any]) -> list[str]:
    if not (frames := scores["per_frame"]):
        return [scores_line(scores)]
    worst = min(range(len(frames)), key=lambda index: frames[index]["psnr"])
    return [
        f"{len(frames)} frames: {scores_line(scores)}",
        f"worst, frame {worst}: {scores_line(frames[worst])}",
    ]
