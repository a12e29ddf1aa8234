"""`tensor-restore blur`."""

from pathlib import Path
from typing import Any

import click

from tensor_restore.cli import options as shared
from tensor_restore.cli.running import run_writer
from tensor_restore.cli.values import PIPE, Share, one_of
from tensor_restore.errors import SettingError
from tensor_restore.jobs import late
from tensor_restore.jobs.task import Task
from tensor_restore.settings.degradation import Degradation
from tensor_restore.settings.encoding import Encoding


@click.command()
@shared.files
@shared.psf
@click.option(
    "--boundary",
    type=one_of(["reflect", "zero", "periodic"]),
    default="reflect",
    show_default=True,
    help="What lies past the frame.",
)
@click.option(
    "--noise-level",
    default=0.0,
    type=Share(),
    help="White noise, as a share of the blurred picture: 0.01 or 1%.",
)
@click.option(
    "--noise",
    type=one_of(["gaussian", "poisson"]),
    default="gaussian",
    show_default=True,
    help="poisson counts photons, as many as --gain or --noise-level says.",
)
@click.option("--seed", default=0, show_default=True, help="Of the noise.")
@shared.reading
@shared.writing
@shared.running
def blur(**options: Any) -> None:
    """Blur a sharp file and add noise, to make test data.

    The output is lossless. OUTPUT.json records what was done, and `restore` reads it.

    \b
    Examples:
      tensor-restore blur photo.png -o soft.png --sigma 2 --noise-level 0.01
      tensor-restore blur clips/ -o shaken/ --psf motion:15,30
    """
    if PIPE in (*options["inputs"], options["output"]):
        raise SettingError("standard input and output are for `restore`; name a file")
    psf, notes = shared.chosen_psf(options)
    if psf is None:
        raise SettingError("say how to blur, with --sigma or --psf")
    if (level := options["noise_level"]) >= 1:
        notes.append(
            f"the noise is {level:.0%} of the picture; for {level:g} per cent, write {level:g}%"
        )
    task = Task(
        Path(options["inputs"][0]),
        settings=Degradation(
            psf,
            options["boundary"],
            options["noise_level"],
            options["seed"],
            options["noise"],
            options["gain"],
            options["offset"],
            shared.chosen_mix(options),
        ),
        encoding=Encoding(
            options["bit_depth"], lossless=True, preset="veryfast", fps=options["fps"]
        ),
        **shared.about_the_files(options),
    )
    run_writer("blur", task, notes, options, _describe)


def _describe(record: dict[str, Any]) -> list[str]:
    blurred = f"{late.kinds.in_words(record['psf'])}; {record['boundary']} boundary"
    return [
        f"{record['output']}: {blurred}; noise level {record['noise_level']:.3g} as stored",
        f"record: {record['output']}.json",
    ]
