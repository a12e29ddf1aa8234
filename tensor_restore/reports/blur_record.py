"""The blur record: what `blur` did to a file, for `restore` to take its defaults from."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tensor_restore.errors import FileError, InputError
from tensor_restore.psfs.kinds import psf_from_json
from tensor_restore.reports.documents import FORMAT_VERSION, Document, beside, load
from tensor_restore.settings.checks import require_choice, require_range
from tensor_restore.settings.choices import AXES, BOUNDARIES, Axes, Boundary
from tensor_restore.settings.frame_range import FrameRange
from tensor_restore.settings.psf import Psf

_OUR_FIELDS = {"format_version", "psf", "boundary", "noise_level", "output_sha256"}


@dataclass(frozen=True)
class BlurRecord:
    psf: Psf
    boundary: Boundary
    noise_level: float
    lossless: bool
    axes: Axes | None
    span: FrameRange | None
    output_sha256: str
    original_sha256: str
    originals: tuple[Path, ...]  # Where the original was, and where it is if the folder moved.


def original_fields(original: Path, output: Path) -> Document:
    try:
        relative = os.path.relpath(original.resolve(), output.resolve().parent)
    except ValueError:  # Another drive.
        relative = str(original.resolve())
    return {"original": str(original.resolve()), "original_relative": relative}


def read_record(blurred: Path) -> BlurRecord | None:
    """The record beside a file. None if there is none, or that name holds something else."""
    path = beside(blurred)
    if not os.path.lexists(path):
        return None
    try:
        if not path.is_file():
            raise ValueError("not a file")
        fields = load(path)
        # Other programs keep notes under the same name, and `restore` keeps its report there.
        if isinstance(fields, dict) and fields and not _OUR_FIELDS & set(fields):
            return None
        require_range("format_version", fields["format_version"], 1, whole=True)
        if fields["format_version"] > FORMAT_VERSION:
            raise FileError(path, "was written by a later release; upgrade, or use --no-record")
        require_choice("kind", fields["kind"], ("blur", "restore"))
        return _parse(fields, path.parent) if fields["kind"] == "blur" else None
    except FileError:
        raise
    except (OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        cause = f"no field {error}" if isinstance(error, KeyError) else str(error)
        advice = "repair or delete it, or use --no-record"
        raise FileError(path, f"is a damaged blur record ({cause}); {advice}") from error


def _parse(fields: Document, folder: Path) -> BlurRecord:
    psf = psf_from_json(fields["psf"])
    psf.kernel()
    require_choice("boundary", fields["boundary"], BOUNDARIES)
    require_range("noise_level", fields["noise_level"], 0, 1e9)
    if fields["axes"] is not None:
        require_choice("axes", fields["axes"], AXES)
    return BlurRecord(
        psf=psf,
        boundary=fields["boundary"],
        noise_level=min(fields["noise_level"], 10),
        lossless=_typed(fields, "lossless", bool),
        axes=fields["axes"],
        span=None if fields["frames"] is None else FrameRange.parse(fields["frames"]),
        output_sha256=_typed(fields, "output_sha256", str),
        original_sha256=_typed(fields, "input_sha256", str),
        originals=tuple(folder / _typed(fields, k, str) for k in ("original", "original_relative")),
    )


def _typed(fields: Document, name: str, kind: type) -> Any:
    if not isinstance(fields[name], kind):
        raise InputError(f"{name} has the wrong type")
    return fields[name]
