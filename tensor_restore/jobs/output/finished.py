"""What an earlier run has left: an output that is up to date, or frames that are stale."""

import os
from dataclasses import asdict
from pathlib import Path

from tensor_restore.errors import FileError, blaming
from tensor_restore.jobs.output.guard import files_written, report_path
from tensor_restore.jobs.task import Task
from tensor_restore.media.disk.numbering import files_of, frame_path, is_pattern, numbers_on_disk
from tensor_restore.media.formats import VIDEO_MUXERS, output_kind
from tensor_restore.reports.documents import Document, fingerprint, load_own, strict
from tensor_restore.settings.solver import Settings

# Settings that an earlier release's `request` lacks, with the value that it stands for there.
_ADDED_SETTINGS: dict[str, Document] = {
    "restore": {
        "find": "auto",
        "light": "auto",
        "fuse": True,
        "noise": "auto",
        "non_negative": False,
        "learned": True,
        "force": False,
        "effort": "normal",
    },
    "blur": {"noise": "gaussian"},
}


def stale_frames(task: Task, staged_at: Path) -> list[str]:
    """A warning, if an earlier and longer run has left frames that these do not replace."""
    assert task.output is not None
    old, new = (numbers_on_disk(x) if task.numbered else [] for x in (task.output, staged_at))
    if not (stale := sorted({*old} - {*new})):
        return []
    return [f"{frame_path(task.output, stale[0])}: is one of {len(stale)} older frames that stay"]


def keep_dates(task: Task) -> None:
    """A frame takes the date of its own; and a film, that of its first frame."""
    reads, dates = files_of(task.input), dict[Path, Path]()
    if task.output and task.numbered and is_pattern(task.input):
        numbers = numbers_on_disk(task.input)
        dates = {frame_path(task.output, n): frame_path(task.input, n) for n in numbers}
    for written in files_written(task):
        with blaming(written):
            read = dates.get(written, reads[0]).stat()
            os.utime(written, ns=(read.st_atime_ns, read.st_mtime_ns))


def request(task: Task) -> Document:
    """Everything besides the input's content that decides the output."""
    fields = options_of(task)
    fields["psf"] = fields["psf"] and {k: v for k, v in fields["psf"].items() if k != "file"}
    if isinstance(task.settings, Settings):
        fields["reference_sha256"] = task.reference and fingerprint(task.reference)
        fields["mask_sha256"] = fields.pop("mask") and task.mask and fingerprint(task.mask)
        each = [fingerprint(one) if isinstance(one, Path) else one for one in task.regions]
        fields["region"] = each[0] if len(each) == 1 else each or None
    return dict(strict(fields))


def options_of(task: Task) -> Document:
    """As `request`, but with the names of files in place of their fingerprints. It reads none."""
    assert task.settings is not None and task.output is not None
    fields = {name: value for name, value in vars(task.settings).items() if name != "psf"}
    fields["psf"] = task.settings.psf and task.settings.psf.to_json()
    encoding, kind = asdict(task.encoding), output_kind(task.output)
    unused = ["quality"] if kind in VIDEO_MUXERS else ["crf", "preset"]
    fields |= {name: value for name, value in encoding.items() if name not in unused}
    fields |= {"axes": task.axes, "voxel": task.voxel, "frames": task.span and str(task.span)}
    if isinstance(task.settings, Settings):
        fields |= {"interlace": task.interlace, "mask": task.mask and os.path.abspath(task.mask)}
        each = [os.path.abspath(x) if isinstance(x, Path) else x for x in task.regions]
        fields["region"] = each or None
    return dict(strict(fields))


def up_to_date(task: Task, wanted: Document, input_sha256: str) -> Document | None:
    """The report of an output that needs no work, in a batch. A stale one needs --overwrite."""
    if not task.resume or task.output is None or not files_written(task)[0].is_file():
        return None
    report = load_own(report_path(task))
    if report is None:
        return None
    asked = report.get("request")
    asked = _ADDED_SETTINGS.get(str(report["kind"]), {}) | asked if isinstance(asked, dict) else {}
    if report.get("input_sha256") != input_sha256:
        change = "its input has changed"
    elif names := [name for name, value in wanted.items() if asked.get(name) != value]:
        change = f"the settings have changed ({', '.join(names)})"
    elif report.get("output_sha256") != fingerprint(task.output):
        change = "it has been changed since it was written"
    else:
        return report
    if task.overwrite:
        return None
    raise FileError(task.output, f"is out of date: {change}; use --overwrite to redo it")
