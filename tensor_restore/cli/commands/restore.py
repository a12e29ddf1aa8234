"""`tensor-restore restore`."""

from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import click

from tensor_restore.cli import options as shared
from tensor_restore.cli.help import GroupedCommand
from tensor_restore.cli.merging import run_merge
from tensor_restore.cli.messages import scores_line
from tensor_restore.cli.pipes import run_piped
from tensor_restore.cli.running import run_writer
from tensor_restore.cli.values import PATH, PIPE, Number, Share, one_of, region_of, size_in_bytes
from tensor_restore.jobs import late
from tensor_restore.jobs.task import Task
from tensor_restore.media.formats import PSF_FORMATS
from tensor_restore.settings.choices import (
    BOUNDARIES,
    EFFORTS,
    ENGINES,
    FINDS,
    INTERLACINGS,
    LIGHTS,
    METHODS,
    NOISES,
    PENALTIES,
)
from tensor_restore.settings.encoding import Encoding
from tensor_restore.settings.solver import Settings

_PRESETS = "ultrafast superfast veryfast faster fast medium slow slower veryslow placebo"


def _setting(name: str, text: str, **more: Any) -> shared.Decorator:
    """An option with the default of the field of the same name."""
    field = name.removeprefix("--").replace("-", "_")
    default = getattr(Settings if hasattr(Settings, field) else Encoding, field)
    return click.option(name, default=default, show_default=True, help=text, **more)


@click.command(cls=GroupedCommand)
@shared.files
@shared.psf
@_setting("--find", "With no PSF: the kind of blur to look for.", type=one_of(FINDS))
@shared.flag("--force", "With no PSF: make the best attempt in full, whatever the verdict.")
@click.option(
    "--save-psf",
    type=PATH,
    help="Write the PSF, for --psf to read: .png, .tif, .npy, .csv or .txt.",
)
@_setting(
    "--light",
    "What was blurred: linear light, as by a lens, or the stored values, as by an editor.",
    type=one_of(LIGHTS),
)
@click.option(
    "--mask", type=PATH, help="A picture whose white marks pixels that are not the scene."
)
@click.option(
    "--region",
    metavar="MASK|X,Y,W,H",
    multiple=True,
    help="Restore only this part, such as a subject that moved: a box, or the white of a picture. "
    "Give it again for more parts.",
)
@shared.flag(
    "--merge", "The inputs are shots of one scene, as from a burst: make one photo of them."
)
@shared.flag("--no-fuse", "Never restore a frame from its motion and its neighbours.")
@_setting(
    "--effort",
    "best also restores each frame of a moving shot as a photo. It takes many times as long.",
    type=one_of(EFFORTS),
)
@_setting("--strength", "More is sharper and noisier; less is smoother.", type=Number())
@shared.flag("--refine", "Also remove ringing and grain. Slower.")
@shared.flag("--no-learned", "Let no network draw any of the result. Use it for evidence.")
@_setting("--method", "gmres and ggkb are the paper's.", type=one_of(METHODS))
@click.option(
    "--boundary",
    type=one_of(BOUNDARIES),
    help="What lies past the frame.  [default: the blur record's, or open; reflect for gmres]",
)
@click.option(
    "--penalty",
    type=one_of(PENALTIES),
    help="What mu weighs.  [default: gradient for auto, else identity]",
)
@click.option(
    "--param",
    metavar="RULE|NUMBER",
    help="The weight mu, or its rule: gcv, wgcv, lcurve or discrepancy.  "
    "[default: gcv for gmres, discrepancy for ggkb]",
)
@click.option(
    "--noise-level",
    type=Share(modest=True),
    help="As a share of the picture: 0.01 or 1%.  [default: estimated]",
)
@_setting(
    "--noise",
    "poisson is for photon counts. auto takes it for a star field, and a volume that shows it.",
    type=one_of(NOISES),
)
@shared.flag("--non-negative", "Let no value fall below zero.")
@_setting("--eta", "Safety factor of the discrepancy principle.")
@_setting("--restart", "Steps in a GMRES cycle.")
@_setting("--max-restarts", "Most GMRES cycles.")
@click.option("--max-iterations", type=int, help="Most steps in all.")
@click.option("--tol", type=Number(), help="When to stop iterating.")
@_setting("--engine", "For gmres and ggkb.", type=one_of(ENGINES))
@click.option(
    "--memory",
    default="1G",
    show_default=True,
    metavar="SIZE",
    help="The working memory of each job, such as 512M or 4G. It limits how many frames are "
    "solved at once; a larger volume is solved in blocks.",
)
@click.option("--reference", type=PATH, help="The sharp original, to score against.")
@click.option("--report", type=PATH, help="Where the report goes.  [default: OUTPUT.json]")
@shared.plot
@shared.flag("--no-record", "Ignore the blur record beside the input.")
@shared.reading
@click.option(
    "--interlace",
    type=one_of(INTERLACINGS),
    help="Whole frames, or fields with the top or the bottom one first.  "
    "[default: as the film says, or else as it looks]",
)
@_setting("--crf", "Video quality; lower is better.", type=Number())
@_setting("--preset", "x264's, such as veryfast.", type=one_of(_PRESETS.split()), metavar="NAME")
@shared.flag("--lossless", "Write video and WebP without loss.")
@_setting("--quality", "Of JPEG and WebP.")
@shared.writing
@shared.running
def restore(**options: Any) -> None:
    """Remove blur from images, videos, arrays, or folders of them.

    With no PSF, the blur comes from the record that `blur` left, or else is found: camera
    shake, a lens out of focus, or general softness. A sharp picture is left as it is.

    \b
    Examples:
      tensor-restore restore photo.jpg -o sharp.png
      tensor-restore restore photo.jpg -o sharp.png --psf disc:6 --refine
      tensor-restore restore burst/ --merge -o sharp.jpg
      tensor-restore restore soft.png -o paper.png --method ggkb
      tensor-restore restore frames/f_%04d.png -o film.mp4 --fps 24
      tensor-restore restore clips/ -o restored/ --sigma 1.5 --jobs 2
    """
    task, notes = task_of(options)
    describe = partial(_describe_with_report, task.report)
    if options["merge"]:
        run_merge(task, notes, options, describe)
    elif PIPE in (*options["inputs"], options["output"]):
        run_piped(task, notes, options, _describe)
    else:
        run_writer("restore", task, notes, options, describe)


def task_of(options: shared.Options) -> tuple[Task, list[str]]:
    """All but its output; and notes on how the options were read."""
    psf, notes = shared.chosen_psf(options)
    given: shared.Options = options | {"psf": psf, "fuse": not options["no_fuse"]}
    given["learned"] = not options["no_learned"]
    given["channel_mix"] = shared.chosen_mix(options)
    given["memory"] = size_in_bytes(options["memory"])
    given["param"] = _number_or_name(options["param"])
    task = Task(
        Path(options["inputs"][0]),
        settings=Settings(**{field.name: given[field.name] for field in fields(Settings)}),
        encoding=Encoding(**{field.name: given[field.name] for field in fields(Encoding)}),
        reference=options["reference"],
        report=options["report"],
        plot=shared.chosen_plot(options),
        mask=options["mask"],
        regions=tuple(map(region_of, options["region"])),
        saved_psf=shared.ending_in(options["save_psf"], PSF_FORMATS, "a PSF's"),
        interlace=None if options["interlace"] == "auto" else options["interlace"],
        use_record=not options["no_record"],
        **shared.about_the_files(options),
    )
    return task, notes


def _number_or_name(text: str | None) -> float | str | None:
    try:
        return text and float(text)
    except ValueError:
        return text and text.lower()


def _describe_with_report(path: Path | None, report: dict[str, Any]) -> list[str]:
    return [*_describe(report), f"report: {path or report['output'] + '.json'}"]


def _describe(report: dict[str, Any]) -> list[str]:
    fused = "merged" if report["burst"] else "restored from neighbouring frames"
    done = fused if report["stop_reason"] == "fused" else "left as it is"
    if report["psf"]["kind"] != "none":
        steps = f", {report['iterations']} steps" if report["iterations"] else ""
        weight = "photon counts" if report["noise"] == "poisson" else f"mu {report['mu']:.3g}"
        solver = f"{report['method']}, {weight}{steps}"
        solver = "the learned restorer" if report["made_by"] == "network" else solver
        light = " in linear light" if report["light"] == "linear" else ""
        done = f"{late.kinds.in_words(report['psf'])}{light}; {solver}"
    lines = [f"{report['output']}: {done}; {report['time']:.1f} s", scores_line(report)]
    return list(filter(None, lines))
