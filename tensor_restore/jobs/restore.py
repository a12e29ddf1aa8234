"""One file in; a restored file and its report out."""

import time
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from tensor_restore.errors import blaming
from tensor_restore.jobs import outputs
from tensor_restore.jobs.allocator import release_freed_memory
from tensor_restore.jobs.evaluate import compare, require_comparable
from tensor_restore.jobs.streams import Progress, clip_of, transcribe, warnings_of
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.media.atomic import staged
from tensor_restore.media.formats import open_sink, open_source
from tensor_restore.media.source import Source
from tensor_restore.media.suffixes import VIDEO_MUXERS, output_kind
from tensor_restore.media.video.reader import Video
from tensor_restore.reports.blur_record import BlurRecord, read_record
from tensor_restore.reports.documents import Document, beside, fingerprint, heading, to_text
from tensor_restore.restoration.pipeline import Restoration
from tensor_restore.restoration.sequence import SAMPLE_FRAMES
from tensor_restore.settings import Axes, Settings, Span

_NO_SCORES = dict.fromkeys(("psnr", "snr", "re", "ssim", "per_frame"))


@dataclass
class _Brief:
    """A task's settings and reference, once the blur record has had its say."""

    settings: Settings
    reference: Path | None
    reference_span: Span | None
    axes_hint: Axes | None = None
    record: BlurRecord | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _consult_record(task: Task, settings: Settings, input_sha256: str) -> _Brief:
    brief = _Brief(settings, task.reference, task.span)
    record, path = read_record(task.input) if task.use_record else None, beside(task.input)
    if record is None:
        return brief
    if record.output_sha256 != input_sha256:
        brief.warnings.append(
            f"{path}: ignored, because {task.input} has changed since it was made"
        )
        return brief
    brief.record, brief.axes_hint = record, record.axes
    taken: Document = {"psf": record.psf, "boundary": record.boundary}
    # To `auto` a noise level means white noise and an exact PSF.
    if settings.method != "auto" or (record.lossless and settings.psf in (None, record.psf)):
        taken["noise_level"] = record.noise_level
    taken = {name: value for name, value in taken.items() if getattr(settings, name) is None}
    brief.settings = replace(settings, **taken)
    original = next(
        (p for p in record.originals if p.is_file() and fingerprint(p) == record.original_sha256),
        None,
    )
    if original and (task.reference is None or outputs.same_file(task.reference, original)):
        brief.reference = task.reference or original
        brief.reference_span = task.span.within(record.span) if task.span else record.span
        taken |= {} if task.reference else {"reference": original}
    elif task.reference is None:
        brief.notes.append("the original has moved or changed, so there are no scores")
    if taken:
        names = ", ".join(name.replace("_", " ").replace("psf", "PSF") for name in taken)
        brief.notes.append(f"from the blur record {path}: {names}")
    return brief


def restore_file(task: Task, settings: Settings, progress: Progress) -> Outcome:
    assert task.output is not None
    started = time.perf_counter()
    input_sha256 = fingerprint(task.input)
    brief = _consult_record(task, settings, input_sha256)
    outputs.protect_inputs(task, brief.record.originals if brief.record else ())
    request = outputs.request(replace(task, settings=brief.settings))
    if current := outputs.up_to_date(task, request, input_sha256):
        return Outcome(task, "skipped", current)
    outputs.require_free(task)
    with ExitStack() as stack:

        def opened(path: Path, span: Span | None, axes: Axes | None) -> Source:
            return stack.enter_context(closing(open_source(path, task.axes, span, axes)))

        # The report lands first, so an output never stands without one.
        output_file = stack.enter_context(staged(task.output))
        report_file = stack.enter_context(staged(outputs.report_path(task)))
        plot_file = task.plot and stack.enter_context(staged(task.plot))
        source = opened(task.input, task.span, brief.axes_hint)
        reference = brief.reference and opened(brief.reference, brief.reference_span, source.axes)
        if reference:
            require_comparable(source, reference, task.input)
        # The paper's methods, and a stated noise level, are defined on RGB.
        native = brief.settings.method == "auto" and brief.settings.noise_level is None
        if native and isinstance(source, Video) and output_kind(task.output) in VIDEO_MUXERS:
            source.keep_yuv()
        with blaming(task.output):
            sink = open_sink(output_file, task.output, source, task.encoding)
        stack.callback(sink.close)
        restoration = Restoration(clip_of(source, progress, SAMPLE_FRAMES), brief.settings)
        if source.count > 1:  # What planning took, the encoder is about to need.
            release_freed_memory()
        count = transcribe(
            source, lambda frames: restoration.run(frames, sink.store), sink, task.output, progress
        )
        report = heading("restore") | _NO_SCORES | {"time": None}
        report |= _solver_fields(restoration, brief)
        report |= {
            "input": str(task.input),
            "output": str(task.output),
            "reference": brief.reference and str(brief.reference),
            "blur_record": brief.record and str(beside(task.input)),
            "axes": source.axes,
            "frames": task.span and str(task.span),
            "frame_count": count,
            "warnings": brief.warnings + warnings_of(source, sink, task.output),
            "input_sha256": input_sha256,
            "output_sha256": fingerprint(output_file),
            "request": request,
            "history": [asdict(step) for step in restoration.account.history],
        }
        if reference:
            with closing(open_source(output_file, hint=source.axes)) as written:
                report |= compare(written, reference, task.input, progress)
        if task.plot and plot_file:
            from tensor_restore.reports.plot import plot_restoration

            before = opened(task.input, task.span, source.axes)
            with blaming(task.plot), closing(open_source(output_file, hint=source.axes)) as after:
                plot_restoration(plot_file, task.plot, before, after, restoration.account, report)
        report["time"] = time.perf_counter() - started
        with blaming(task.output):
            report_file.write_text(to_text(report))
    return Outcome(task, "done", report)


def _solver_fields(restoration: Restoration, brief: _Brief) -> Document:
    account, settings = restoration.account, brief.settings
    if not account.stop_reason.met:
        brief.warnings.append(account.stop_reason.message)
    return {
        "solve_time": restoration.solve_time,
        "method": settings.method,
        "mu": account.mu_per_channel[0],
        "mu_per_channel": list(account.mu_per_channel),
        "iterations": account.iterations,
        "stop_reason": account.stop_reason.value,
        "rule_met": account.stop_reason.met,
        "psf": account.psf.to_json() if account.psf else {"kind": "none", "sigma": 0.0},
        "psf_estimated": account.psf_estimated,
        "boundary": settings.chosen_boundary,
        "penalty": settings.chosen_penalty,
        "param": "auto" if settings.chosen_param is None else settings.chosen_param,
        "noise_level": account.noise_level,
        "noise_estimated": settings.noise_level is None and account.noise_level is not None,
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
        "engine": account.engine,
        "frames_per_group": account.frames_per_group,
        "notes": brief.notes + account.notes,
    }
