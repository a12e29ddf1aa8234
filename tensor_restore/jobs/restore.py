"""One file in; a restored file and its report out."""

import time
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from tensor_restore.errors import blaming
from tensor_restore.jobs import outputs
from tensor_restore.jobs.allocator import release_freed_memory
from tensor_restore.jobs.evaluate import compare, require_comparable
from tensor_restore.jobs.streams import Progress, sequence_of, transcribe, warnings_of
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.media.atomic import staged
from tensor_restore.media.formats import VIDEO_MUXERS, output_kind
from tensor_restore.media.opening import open_sink, open_source
from tensor_restore.media.source import Source
from tensor_restore.media.video.reader import Video
from tensor_restore.reports.blur_record import BlurRecord, read_record
from tensor_restore.reports.documents import Document, beside, fingerprint, heading, to_text
from tensor_restore.restoration.pipeline import Restoration
from tensor_restore.restoration.sequence import SAMPLE_FRAMES
from tensor_restore.settings.choices import Axes
from tensor_restore.settings.frame_range import FrameRange
from tensor_restore.settings.solver import Settings

_NO_SCORES = dict.fromkeys(("psnr", "snr", "re", "ssim", "per_frame"))


@dataclass
class _ResolvedTask:
    """A task's settings and reference, once the blur record has had its say."""

    settings: Settings
    reference: Path | None
    reference_span: FrameRange | None
    axes_hint: Axes | None = None
    record: BlurRecord | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _consult_record(task: Task, settings: Settings, input_sha256: str) -> _ResolvedTask:
    resolved = _ResolvedTask(settings, task.reference, task.span)
    record, path = read_record(task.input) if task.use_record else None, beside(task.input)
    if record is None:
        return resolved
    if record.output_sha256 != input_sha256:
        resolved.warnings.append(
            f"{path}: ignored, because {task.input} has changed since it was made"
        )
        return resolved
    resolved.record, resolved.axes_hint = record, record.axes
    taken: Document = {"psf": record.psf, "boundary": record.boundary}
    # To `auto` a noise level means white noise and an exact PSF.
    if settings.method != "auto" or (record.lossless and settings.psf in (None, record.psf)):
        taken["noise_level"] = record.noise_level
    taken = {name: value for name, value in taken.items() if getattr(settings, name) is None}
    resolved.settings = replace(settings, **taken)
    original = next(
        (p for p in record.originals if p.is_file() and fingerprint(p) == record.original_sha256),
        None,
    )
    if original and (task.reference is None or outputs.same_file(task.reference, original)):
        resolved.reference = task.reference or original
        resolved.reference_span = task.span.within(record.span) if task.span else record.span
        taken |= {} if task.reference else {"reference": original}
    elif task.reference is None:
        resolved.notes.append("the original has moved or changed, so there are no scores")
    if taken:
        names = ", ".join(name.replace("_", " ").replace("psf", "PSF") for name in taken)
        resolved.notes.append(f"from the blur record {path}: {names}")
    return resolved


def restore_file(task: Task, settings: Settings, progress: Progress) -> Outcome:
    assert task.output is not None
    started = time.perf_counter()
    input_sha256 = fingerprint(task.input)
    resolved = _consult_record(task, settings, input_sha256)
    outputs.protect_inputs(task, resolved.record.originals if resolved.record else ())
    request = outputs.request(replace(task, settings=resolved.settings))
    if current := outputs.up_to_date(task, request, input_sha256):
        return Outcome(task, "skipped", current)
    outputs.require_free(task)
    with ExitStack() as stack:

        def opened(path: Path, span: FrameRange | None, axes: Axes | None) -> Source:
            return stack.enter_context(closing(open_source(path, task.axes, span, axes)))

        # The report lands first, so an output never stands without one.
        output_file = stack.enter_context(staged(task.output))
        report_file = stack.enter_context(staged(outputs.report_path(task)))
        plot_file = task.plot and stack.enter_context(staged(task.plot))
        source = opened(task.input, task.span, resolved.axes_hint)
        reference = resolved.reference and opened(
            resolved.reference, resolved.reference_span, source.axes
        )
        if reference:
            require_comparable(source, reference, task.input)
        # The paper's methods, and a stated noise level, are defined on RGB.
        native = resolved.settings.method == "auto" and resolved.settings.noise_level is None
        if native and isinstance(source, Video) and output_kind(task.output) in VIDEO_MUXERS:
            source.keep_yuv()
        with blaming(task.output):
            sink = open_sink(output_file, task.output, source, task.encoding)
        stack.callback(sink.close)
        restoration = Restoration(sequence_of(source, progress, SAMPLE_FRAMES), resolved.settings)
        if source.count > 1:  # What planning took, the encoder is about to need.
            release_freed_memory()
        count = transcribe(
            source, lambda frames: restoration.run(frames, sink.store), sink, task.output, progress
        )
        report = heading("restore") | _NO_SCORES | {"time": None}
        report |= _solver_fields(restoration, resolved)
        report |= {
            "input": str(task.input),
            "output": str(task.output),
            "reference": resolved.reference and str(resolved.reference),
            "blur_record": resolved.record and str(beside(task.input)),
            "axes": source.axes,
            "frames": task.span and str(task.span),
            "frame_count": count,
            "warnings": resolved.warnings + warnings_of(source, sink, task.output),
            "input_sha256": input_sha256,
            "output_sha256": fingerprint(output_file),
            "request": request,
            "history": [asdict(step) for step in restoration.diagnostics.history],
        }
        if reference:
            with closing(open_source(output_file, hint=source.axes)) as written:
                report |= compare(written, reference, task.input, progress)
        if task.plot and plot_file:
            from tensor_restore.reports.plot import plot_restoration

            before = opened(task.input, task.span, source.axes)
            with blaming(task.plot), closing(open_source(output_file, hint=source.axes)) as after:
                plot_restoration(
                    plot_file, task.plot, before, after, restoration.diagnostics, report
                )
        report["time"] = time.perf_counter() - started
        with blaming(task.output):
            report_file.write_text(to_text(report))
    return Outcome(task, "done", report)


def _solver_fields(restoration: Restoration, resolved: _ResolvedTask) -> Document:
    diagnostics, settings = restoration.diagnostics, resolved.settings
    if not diagnostics.stop_reason.met:
        resolved.warnings.append(diagnostics.stop_reason.message)
    return {
        "solve_time": restoration.solve_time,
        "method": settings.method,
        "mu": diagnostics.mu_per_channel[0],
        "mu_per_channel": list(diagnostics.mu_per_channel),
        "iterations": diagnostics.iterations,
        "stop_reason": diagnostics.stop_reason.value,
        "rule_met": diagnostics.stop_reason.met,
        "psf": diagnostics.psf.to_json() if diagnostics.psf else {"kind": "none", "sigma": 0.0},
        "psf_estimated": diagnostics.psf_estimated,
        "boundary": settings.chosen_boundary,
        "penalty": settings.chosen_penalty,
        "param": "auto" if settings.chosen_param is None else settings.chosen_param,
        "noise_level": diagnostics.noise_level,
        "noise_estimated": settings.noise_level is None and diagnostics.noise_level is not None,
        **{
            name: getattr(settings, name)
            for name in (
                "strength",
                "refine",
                "eta",
                "restart",
                "max_restarts",
                "max_iterations",
                "tol",
            )
        },
        "engine": diagnostics.engine,
        "frames_per_group": diagnostics.frames_per_group,
        "notes": resolved.notes + diagnostics.notes,
    }
