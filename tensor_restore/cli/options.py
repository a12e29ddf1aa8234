"""Options that several commands share, and the values that they stand for."""

import importlib.util
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from tensor_restore.cli.values import PATH, PATH_OR_PIPE, FileName, Number, comma_hint, voxel_size
from tensor_restore.errors import FileError, InputError, SettingError, blaming
from tensor_restore.jobs import late
from tensor_restore.media.formats import OUTPUT_FORMATS, PLOT_FORMATS, suffix
from tensor_restore.settings.axes import checked_axes
from tensor_restore.settings.checks import Matrix
from tensor_restore.settings.frame_range import FrameRange
from tensor_restore.settings.psf import Psf

Options = dict[str, Any]
Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def flag(name: str, text: str) -> Decorator:
    return click.option(name, is_flag=True, help=text)


files = together(
    click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH_OR_PIPE),
    # Kept as text, since a final slash says "folder".
    click.option(
        "-o",
        "--output",
        type=FileName(readable=False, allow_dash=True),
        help="A file, a folder, frames such as f_%04d.png, or - for a pipe.  [required]",
    ),
)
psf = together(
    click.option("--sigma", metavar="S|SY,SX|SZ,SY,SX", help="A Gaussian blur, in pixels."),
    click.option("--radius", type=int, help="Where the Gaussian is cut.  [default: 4 sigma]"),
    click.option(
        "--psf",
        metavar="SHAPE|FILE",
        help="gaussian:SIGMA, disc:RADIUS, motion:LENGTH,ANGLE (degrees counter-clockwise), "
        "widefield:NA,INDEX,NM[,NM...], an image, a stack, or numbers in .npy, .csv, .txt or .mat.",
    ),
    click.option(
        "--channel-psf",
        metavar="SHAPE|FILE",
        multiple=True,
        help="As --psf, once for each channel.",
    ),
    click.option(
        "--channel-mix",
        type=PATH,
        help="A C x C matrix: row i says how much of each channel ends up in channel i.",
    ),
    click.option(
        "--voxel",
        metavar="DZ,DY,DX",
        help="For widefield, in micrometres.  [default: the file's]",
    ),
    click.option(
        "--gain", type=Number(), help="With Poisson noise: what a photon adds to a value."
    ),
    click.option("--offset", type=Number(), help="With Poisson noise: the value of no photons."),
    flag("--psf-as-is", "Neither recentre a PSF file nor remove its dark background."),
)
reading = together(
    click.option(
        "--axes",
        metavar="LETTERS",
        callback=lambda context, option, text: text and checked_axes(text),
        help="What an array's axes or a stack's pages mean: Time, Z, Channels, Height, Width; "
        "such as THW, ZHW or ZCHW.",
    ),
    click.option("--frames", metavar="A:B", help="Only frames A to B-1, counted from 0."),
)
writing = together(
    click.option(
        "--bit-depth",
        type=click.Choice([8, 10, 12, 16, 32]),
        help="Of the output; 32 is floating point.  [default: the input's]",
    ),
    click.option(
        "--format",
        type=click.Choice(OUTPUT_FORMATS, case_sensitive=False),
        metavar="ENDING",
        help="Of a pipe or a batch's outputs, such as png.  [default: the input's own; but mp4 for "
        "other films, tif for camera raw and DICOM, and png for other pictures, and for JPEG with "
        "`blur` or --lossless]",
    ),
    click.option("--fps", metavar="RATE", help="Of a film made from frames.  [default: 25]"),
    flag("--keep-dates", "Give each output its input's modification time."),
)
plot = click.option("--plot", type=PATH, help="Draw the result and the run to this file.")
many = together(
    click.option("-r", "--recursive", is_flag=True, help="Look in folders within folders."),
    click.option("-j", "--jobs", type=click.IntRange(1, 1024), help="Files to work on at once."),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Spread a batch, a long film or a large volume over this Dask cluster.",
    ),
    flag("--json", "Print the results as JSON, and nothing else on stdout."),
    click.option("-q", "--quiet", is_flag=True, help="Print only errors, and --json."),
)
running = together(flag("--overwrite", "Replace existing outputs."), many)


def chosen_psf(options: Options) -> tuple[Psf | None, list[str]]:
    """The PSF that the options describe, and notes on how a file was read."""
    sigma, text = options["sigma"], options["psf"]
    if each := [_psf_of(one, options) for one in options["channel_psf"]]:
        if sigma is not None or text is not None:
            raise SettingError("give --channel-psf in place of --sigma or --psf")
        return late.channels.PerChannel(tuple(psf for psf, _ in each)), [
            n for _, notes in each for n in notes
        ]
    if sigma is not None and text is not None:
        raise SettingError("give --sigma or --psf, not both")
    if sigma is None and options["radius"] is not None:
        raise SettingError("--radius needs --sigma")
    if sigma is not None:
        try:
            sigmas = [float(part) for part in sigma.split(",")]
        except ValueError:
            raise SettingError(f"--sigma must be S, SY,SX or SZ,SY,SX, not {sigma!r}") from None
        gaussian = late.gaussian.Gaussian.of(
            sigmas if len(sigmas) > 1 else sigmas[0], options["radius"]
        )
        return gaussian, _echo_of_pair(sigma)
    return (None, []) if text is None else _psf_of(text, options)


def _psf_of(text: str, options: Options) -> tuple[Psf, list[str]]:
    try:
        shape = None if os.path.isfile(text) else late.kinds.parse_psf(text)
    except SettingError as error:
        raise SettingError(f"{error}{comma_hint(text)}") from None
    if shape:
        return shape, _echo_of_pair(text) if shape.sigma else []
    return late.psf_file.read_psf(Path(text), options["psf_as_is"])


def _echo_of_pair(text: str) -> list[str]:
    if not (hint := comma_hint(text)):
        return []
    down, across = text.rpartition(":")[2].split(",")
    return [f"{text} is read as a sigma of {down} vertical and {across} horizontal{hint}"]


def chosen_mix(options: Options) -> Matrix | None:
    if (path := options["channel_mix"]) is None:
        return None
    with blaming(path):
        return late.arrays.as_matrix(late.matrix_file.read_matrix(path))


def about_the_files(options: Options) -> Options:
    """The fields of a `Task` that `blur` and `restore` share."""
    named = options["psf"], options["channel_mix"], *options["channel_psf"]
    return {
        "axes": options["axes"],
        "span": chosen_span(options),
        "voxel": options["voxel"] and voxel_size(options["voxel"]),
        "also_read": tuple(Path(name) for name in named if name and os.path.isfile(name)),
        "overwrite": options["overwrite"],
        "keep_dates": options["keep_dates"],
    }


def chosen_span(options: Options) -> FrameRange | None:
    return None if options["frames"] is None else FrameRange.parse(options["frames"])


def ending_in(path: Path | None, endings: tuple[str, ...], whose: str) -> Path | None:
    if path and suffix(path) not in endings:
        raise FileError(path, f"{whose} name must end in .{', .'.join(endings)}")
    return path


def chosen_plot(options: Options) -> Path | None:
    path = ending_in(options["plot"], PLOT_FORMATS, "a plot's")
    if path and importlib.util.find_spec("matplotlib") is None:
        raise InputError(
            "--plot needs matplotlib: install the extra [plot], or `pip install matplotlib`"
        )
    return path
