"""One file in; a restored file and its report out."""

import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from tensor_restore.errors import blaming
from tensor_restore.jobs.evaluate import compare, require_comparable
from tensor_restore.jobs.input.defaults import consult_record
from tensor_restore.jobs.input.opened import choose_frames, described, for_source
from tensor_restore.jobs.input.parts import labelled, parts_and_sinks
from tensor_restore.jobs.input.streams import warnings_of
from tensor_restore.jobs.output import finished, guard
from tensor_restore.jobs.output.workspace import folder_for, workspace
from tensor_restore.jobs.output.writing import Written, write_restored
from tensor_restore.jobs.task import Announce, Outcome, Task
from tensor_restore.media.blur_files.psf_file import write_psf
from tensor_restore.media.disk.atomic import unchanging
from tensor_restore.media.disk.landing import landing
from tensor_restore.media.disk.numbering import files_of
from tensor_restore.media.opening import open_sink, open_source
from tensor_restore.media.source import Source
from tensor_restore.media.video.reader import Video
from tensor_restore.media.video.writing.writer import Writer
from tensor_restore.progress import Progress
from tensor_restore.reports.documents import Document, beside, fingerprint, heading, to_text
from tensor_restore.reports.plot import plot_restoration
from tensor_restore.reports.restore_report import burst_fields, solver_fields
from tensor_restore.restoration.values.burst import Burst
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.sequence import ALWAYS_WHOLE
from tensor_restore.settings.solver import Settings
from tensor_restore.spreading import Spread

_NO_SCORES = dict.fromkeys(("psnr", "snr", "re", "ssim", "per_frame"))


def restore_file(
    task: Task,
    settings: Settings,
    progress: Progress,
    spread: Spread | None,
    announce: Announce,
    burst: Burst | None = None,
) -> Outcome:
    """With a `burst`, the input is its best shot."""
    assert task.output is not None
    started = time.perf_counter()
    input_sha256 = fingerprint(task.input)
    resolved = consult_record(task, settings, input_sha256)
    guard.protect_inputs(task, resolved.record.files if resolved.record else ())
    request = finished.request(replace(task, settings=resolved.settings))
    if current := finished.up_to_date(task, request, input_sha256):
        return Outcome(task, "skipped", current)
    guard.require_free(task)
    with ExitStack() as kept_longest, ExitStack() as stack:
        outputs = kept_longest.enter_context(landing(task.output, swept=task.resume))
        output_file = (outputs.frames if task.numbered else outputs.file)(task.output)
        plot_file, psf_file = (path and outputs.file(path) for path in (task.plot, task.saved_psf))
        report_file = outputs.file(guard.report_path(task))
        psf = resolved.settings.psf
        volume = bool(psf and psf.is_volume)
        stack.enter_context(unchanging(*files_of(task.input), resolved.reference))
        source = stack.enter_context(
            closing(open_source(task.input, task.axes, task.span, resolved.axes_hint, volume))
        )
        asked, resolved = resolved, for_source(resolved, source, task)
        reference = None
        if resolved.reference:
            reference = open_source(
                resolved.reference, task.axes, resolved.reference_span, source.axes
            )
            require_comparable(source, stack.enter_context(closing(reference)), task.input)
        choose_frames(source, task, resolved.settings)
        with blaming(task.output):  # To refuse an impossible output before any long work.
            sink = stack.enter_context(
                closing(open_sink(output_file, task.output, source, task.encoding))
            )
        space = None
        if isinstance(source, Video) and isinstance(sink, Writer) and source.count >= ALWAYS_WHOLE:
            space = kept_longest.enter_context(workspace(task.output, input_sha256, request))
        elif folder_for(task.output).is_dir():  # Left by other options, or another input.
            kept_longest.enter_context(workspace(task.output, input_sha256, request))
        parts, notes = list[Written](), list(resolved.notes)
        for part, part_sink in parts_and_sinks(source, sink, task.output):
            own = resolved if part is source else for_source(asked, part, task)
            sequence = replace(described(part, task, own, progress), spread=spread, burst=burst)
            parts.append(
                write_restored(task, own, part, sequence, part_sink, space, progress, spread)
            )
            notes += labelled(part, part.notes + parts[-1].diagnostics.notes)
        warnings = [text for one in parts for text in one.warnings]
        if source.kind == "pdf":  # It is none of its own parts, and may have none.
            notes, warnings = (
                notes + source.notes,
                warnings + warnings_of(source, sink, task.output),
            )
        warnings += finished.stale_frames(task, output_file)
        each = [one.diagnostics for one in parts] or [Diagnostics()]
        diagnostics = next((one for one in each if one.psf), each[0])
        report = heading("restore") | _NO_SCORES | {"time": None}
        report |= {"solve_time": sum(one.solve_time for one in parts)}
        report |= solver_fields(diagnostics, resolved.settings, task.span.start if task.span else 0)
        report |= {
            "burst": burst and burst_fields(burst, diagnostics),
            "notes": notes,
            "input": str(task.input),
            "output": str(task.output),
            "reference": resolved.reference and str(resolved.reference),
            "blur_record": resolved.record and str(beside(task.input)),
            "axes": source.axes,
            "frames": task.span and str(task.span),
            "frame_count": sum(one.count for one in parts),
            "warnings": resolved.warnings + list(dict.fromkeys(warnings)),
            "input_sha256": input_sha256,
            "output_sha256": fingerprint(output_file),
            "request": request,
        }
        if reference:
            with closing(open_source(output_file, hint=source.axes)) as result:
                report |= compare(result, reference, task.input, progress)
        if task.saved_psf and psf_file:
            write_psf(psf_file, task.saved_psf, diagnostics.psf)
        if plot_file:
            _plot(task, plot_file, output_file, source, diagnostics, report)
        report["time"] = time.perf_counter() - started
        with blaming(task.output):
            report_file.write_text(to_text(report))
        stack.close()
        outputs.land(lambda: announce(report))
    return Outcome(task, "done", report)


def _plot(
    task: Task,
    plot_file: Path,
    output_file: Path,
    source: Source,
    diagnostics: Diagnostics,
    report: Document,
) -> None:
    assert task.plot is not None
    with (
        closing(open_source(task.input, task.axes or source.axes, task.span)) as before,
        blaming(task.plot),
        closing(open_source(output_file, hint=source.axes)) as after,
    ):
        first = (next(one.parts(), one) for one in (before, after))
        plot_restoration(plot_file, task.plot, next(first), next(first), diagnostics, report)
