"""The blur record: what `blur` did to a file, for `restore` to take its defaults from."""

import itertools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tensor_restore.arrays import as_matrix
from tensor_restore.errors import FileError, InputError
from tensor_restore.media.blur_files.psf_file import read_psf
from tensor_restore.psfs.channels import PerChannel
from tensor_restore.psfs.kinds import psf_from_json
from tensor_restore.reports.documents import FORMAT_VERSION, Document, beside, load
from tensor_restore.settings.axes import Axes, checked_axes
from tensor_restore.settings.checks import Matrix, require_camera, require_choice, require_range
from tensor_restore.settings.choices import BOUNDARIES, NOISES, Boundary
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
    camera: Document  # The settings for Poisson noise, if it has that.
    channel_mix: Matrix | None
    span: FrameRange | None
    output_sha256: str
    original_sha256: str
    originals: tuple[Path, ...]  # Where the original was, and where it is if the folder moved.
    psf_files: tuple[Path, ...]

    @property
    def files(self) -> tuple[Path, ...]:
        """All that it refers to."""
        return self.originals + self.psf_files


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
    psf = _psf(fields["psf"])
    psf.kernel()
    require_choice("boundary", fields["boundary"], BOUNDARIES)
    require_range("noise_level", fields["noise_level"], 0, 1e9)
    noise, mix = fields.get("noise", "gaussian"), fields.get("channel_mix")
    require_choice("noise", noise, NOISES)
    require_camera(noise, fields.get("gain"), fields.get("offset"))
    return BlurRecord(
        psf=psf,
        boundary=fields["boundary"],
        noise_level=min(fields["noise_level"], 10),
        lossless=_typed(fields, "lossless", bool),
        axes=None if fields["axes"] is None else checked_axes(fields["axes"]),
        camera={name: fields[name] for name in ("noise", "gain", "offset")}
        if noise == "poisson"
        else {},
        channel_mix=None if mix is None else as_matrix(mix),
        span=None if fields["frames"] is None else FrameRange.parse(fields["frames"]),
        output_sha256=_typed(fields, "output_sha256", str),
        original_sha256=_typed(fields, "input_sha256", str),
        originals=tuple(folder / _typed(fields, k, str) for k in ("original", "original_relative")),
        psf_files=tuple(_files_named(fields["psf"])),
    )


def _files_named(psf: Document) -> list[Path]:
    own = [Path(psf["file"])] if isinstance(psf.get("file"), str) else []
    return own + [path for member in psf.get("psfs", ()) for path in _files_named(member)]


def _psf(fields: Document) -> Psf:
    """A large stack's values are read again from its file, which must not have changed."""
    if fields["kind"] == "channels":
        return PerChannel(tuple(map(_psf, fields["psfs"])))
    if "sha256" not in fields:
        return psf_from_json(fields)
    # Release 1.1.0 took a MATLAB stack's first axis for its planes.
    for planes_last, as_it_is in itertools.product((True, False), (False, True)):
        stored = read_psf(Path(fields["file"]), as_it_is, planes_last)[0]
        for psf in stored.members if isinstance(stored, PerChannel) else [stored]:
            if psf.to_json().get("sha256") == fields["sha256"]:
                return psf
    raise InputError(f"its PSF in {fields['file']} has changed")


def _typed(fields: Document, name: str, kind: type) -> Any:
    if not isinstance(fields[name], kind):
        raise InputError(f"{name} has the wrong type")
    return fields[name]
