"""What the record or report beside an input has to say about restoring it."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from tensor_restore.jobs.output.guard import same_file
from tensor_restore.jobs.task import Task
from tensor_restore.reports.blur_record import BlurRecord, read_record
from tensor_restore.reports.documents import Document, beside, fingerprint, load_own
from tensor_restore.settings.axes import Axes
from tensor_restore.settings.frame_range import FrameRange
from tensor_restore.settings.solver import Settings


@dataclass
class ResolvedTask:
    """A task's settings and reference, once the blur record has had its say."""

    settings: Settings
    reference: Path | None
    reference_span: FrameRange | None
    axes_hint: Axes | None = None
    record: BlurRecord | None = None
    restored_before: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def consult_record(task: Task, settings: Settings, input_sha256: str) -> ResolvedTask:
    resolved = ResolvedTask(settings, task.reference, task.span)
    record, path = read_record(task.input) if task.use_record else None, beside(task.input)
    if record is None:
        resolved.restored_before = _reported_as_restored(task.input, input_sha256)
        return resolved
    if record.output_sha256 != input_sha256:
        resolved.warnings.append(
            f"{path}: ignored, because {task.input} has changed since it was made"
        )
        return resolved
    resolved.record, resolved.axes_hint = record, record.axes
    taken: Document = {"psf": record.psf, "boundary": record.boundary}
    if settings.find != "auto":  # The user has asked for a search.
        del taken["psf"]
    # To `auto` a noise level means white noise and an exact PSF.
    if settings.method != "auto" or (record.lossless and settings.psf in (None, record.psf)):
        taken["noise_level"] = record.noise_level
    if record.channel_mix:
        taken["channel_mix"] = record.channel_mix
    taken = {name: value for name, value in taken.items() if getattr(settings, name) is None}
    stated = settings.param is not None or settings.noise_level is not None
    if record.camera and settings.method == "auto" and settings.noise != "gaussian" and not stated:
        taken.pop("noise_level", None)
        taken |= {k: v for k, v in record.camera.items() if getattr(settings, k) in (None, "auto")}
    resolved.settings = replace(settings, **taken)
    original = next(
        (p for p in record.originals if p.is_file() and fingerprint(p) == record.original_sha256),
        None,
    )
    if original and (task.reference is None or same_file(task.reference, original)):
        resolved.reference = task.reference or original
        resolved.reference_span = task.span.within(record.span) if task.span else record.span
        taken |= {} if task.reference else {"reference": original}
    elif task.reference is None:
        resolved.notes.append("the original has moved or changed, so there are no scores")
    if taken:
        names = ", ".join(name.replace("_", " ").replace("psf", "PSF") for name in taken)
        resolved.notes.append(f"from the blur record {path}: {names}")
    return resolved


def _reported_as_restored(path: Path, sha256: str) -> bool:
    """For the formats that have no room for a mark."""
    report = load_own(beside(path)) or {}
    changed = isinstance(report.get("psf"), dict) and report["psf"].get("kind") != "none"
    changed = changed or report.get("stop_reason") == "fused"
    return changed and report["kind"] == "restore" and report.get("output_sha256") == sha256
