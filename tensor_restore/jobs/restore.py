"""One file in; a restored file and its report out."""

import shutil
import time
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from tensor_restore.errors import InputError, blaming
from tensor_restore.jobs import outputs
from tensor_restore.jobs.allocator import release_freed_memory
from tensor_restore.jobs.defaults import ResolvedTask, consult_record, reported_as_restored
from tensor_restore.jobs.evaluate import compare, require_comparable
from tensor_restore.jobs.streams import sequence_of, transcribe, warnings_of
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.media.atomic import staged, unchanging
from tensor_restore.media.formats import VIDEO_MUXERS, output_kind
from tensor_restore.media.mask_file import read_mask
from tensor_restore.media.opening import open_sink, open_source
from tensor_restore.media.psf_file import write_psf
from tensor_restore.media.source import Source
from tensor_restore.media.video.reader import Video
from tensor_restore.progress import Progress
from tensor_restore.reports.documents import Document, beside, fingerprint, heading, to_text
from tensor_restore.restoration.pipeline import Restoration
from tensor_restore.restoration.sequence import SAMPLE_FRAMES, FrameSequence
from tensor_restore.settings.choices import Axes
from tensor_restore.settings.frame_range import FrameRange
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason

_TRANSPARENT = 0.02  # Of full opacity. Editors do not keep the colour of a fainter pixel.
_NO_SCORES = dict.fromkeys(("psnr", "snr", "re", "ssim", "per_frame"))


def restore_file(task: Task, settings: Settings, progress: Progress) -> Outcome:
    assert task.output is not None
    started = time.perf_counter()
    input_sha256 = fingerprint(task.input)
    resolved = consult_record(task, settings, input_sha256)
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
        psf_file = task.saved_psf and stack.enter_context(staged(task.saved_psf))
        stack.enter_context(unchanging(task.input, resolved.reference))
        source = opened(task.input, task.span, resolved.axes_hint)
        reference = resolved.reference and opened(
            resolved.reference, resolved.reference_span, source.axes
        )
        if reference:
            require_comparable(source, reference, task.input)
        # The paper's methods, and a stated noise level, are defined on RGB.
        native = resolved.settings.method == "auto" and resolved.settings.noise_level is None
        native = native and resolved.settings.light != "linear"
        if native and isinstance(source, Video) and output_kind(task.output) in VIDEO_MUXERS:
            source.keep_yuv()
        sequence = _described(sequence_of(source, progress, SAMPLE_FRAMES), source, task, resolved)
        if source.restored_before or reported_as_restored(task.input, input_sha256):
            sequence = replace(sequence, restored_before=True)
            resolved.warnings.append(
                f"{task.input}: has been restored already, and a second round does harm; "
                "start from the original"
            )
        with blaming(task.output):  # To refuse an impossible output before any long work.
            sink = open_sink(output_file, task.output, source, task.encoding)
        stack.callback(sink.close)
        restoration = Restoration(sequence, resolved.settings)
        psf = restoration.diagnostics.psf
        if source.count > 1:  # What planning took, the encoder is about to need.
            release_freed_memory()
        if psf is None and _can_be_copied(source, task):
            sink.close()
            with blaming(task.output):
                shutil.copyfile(task.input, output_file)
            count, warnings = source.count, []
        else:
            sink.mark(restored=psf is not None or sequence.restored_before)
            count = transcribe(
                source,
                lambda frames: restoration.run(frames, sink.store),
                sink,
                task.output,
                progress,
            )
            warnings = warnings_of(source, sink, task.output)
        if task.saved_psf and psf_file:
            write_psf(psf_file, task.saved_psf, psf.kernel() if psf else np.ones((1, 1)))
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
            "warnings": resolved.warnings + warnings,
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


def _described(
    sequence: FrameSequence, source: Source, task: Task, resolved: ResolvedTask
) -> FrameSequence:
    """With what only the files know."""
    sequence = replace(sequence, is_photo=source.is_photo and resolved.record is None)
    if source.has_alpha and source.count == 1 and resolved.settings.free:
        alpha = next(source.frames()).alpha
        assert alpha is not None
        transparent = alpha[..., 0] <= _TRANSPARENT * source.white
        sequence = sequence if transparent.all() else sequence.without(transparent)
    if task.mask:
        with blaming(task.mask):
            sequence = sequence.without(read_mask(task.mask))
    return sequence


def _can_be_copied(source: Source, task: Task) -> bool:
    assert task.output is not None
    as_it_is = task.span is None and task.encoding.bit_depth is None
    return as_it_is and source.kind == output_kind(task.output)


def _solver_fields(restoration: Restoration, resolved: ResolvedTask) -> Document:
    diagnostics, settings = restoration.diagnostics, resolved.settings
    if diagnostics.stop_reason is StopReason.NOISE_EXCEEDS_DATA:
        raise InputError(
            f"a noise level of {diagnostics.noise_level:g} leaves no picture, so the result would "
            "be black; it is a share, such as 0.01 or 1%"
        )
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
        "evidence": diagnostics.evidence,
        "find": settings.find,
        "light": diagnostics.light,
        "unobserved": diagnostics.unobserved_share,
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
