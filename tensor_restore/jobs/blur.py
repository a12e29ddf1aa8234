"""One file in; a blurred file and its record out."""

import time
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np

from tensor_restore.errors import InputError, blaming
from tensor_restore.experiment.degrade import Degrader
from tensor_restore.jobs.input.parts import fitted_psf, parts_and_sinks
from tensor_restore.jobs.input.streams import sequence_of, transcribe, warnings_of
from tensor_restore.jobs.output import finished, guard
from tensor_restore.jobs.task import Announce, Outcome, Task
from tensor_restore.media.disk.atomic import unchanging
from tensor_restore.media.disk.landing import landing
from tensor_restore.media.disk.numbering import files_of
from tensor_restore.media.opening import open_sink, open_source
from tensor_restore.progress import Progress
from tensor_restore.reports.blur_record import original_fields
from tensor_restore.reports.documents import fingerprint, heading, to_text
from tensor_restore.settings.degradation import Degradation


def blur_file(task: Task, settings: Degradation, progress: Progress, announce: Announce) -> Outcome:
    assert task.output is not None
    started = time.perf_counter()
    guard.protect_inputs(task)
    request, input_sha256 = finished.request(task), fingerprint(task.input)
    if current := finished.up_to_date(task, request, input_sha256):
        return Outcome(task, "skipped", current)
    guard.require_free(task)
    with landing(task.output, swept=task.resume) as outputs, ExitStack() as stack:
        output_file = (outputs.frames if task.numbered else outputs.file)(task.output)
        record_file = outputs.file(guard.report_path(task))
        stack.enter_context(unchanging(*files_of(task.input)))
        source = stack.enter_context(
            closing(open_source(task.input, task.axes, task.span, volume=settings.psf.is_volume))
        )
        if source.kind == "pdf":
            raise InputError("is a PDF, which only `restore` and `check` take")
        with blaming(task.output):
            sink = open_sink(output_file, task.output, source, task.encoding, np.float64)
        stack.callback(sink.close)
        count, warnings = 0, dict[str, None]()
        for number, (part, own) in enumerate(parts_and_sinks(source, sink, task.output)):
            psf, sequence = fitted_psf(settings.psf, part, task), sequence_of(part, progress, 1)
            if part.mosaic:
                raise InputError("is a mosaic, whose colours a blur would mix; work them out first")
            degrader = Degrader(sequence, replace(settings, psf=psf, seed=settings.seed + number))
            stage = partial(degrader.run, store=own.store, scale=own.scale)
            count += transcribe(part, stage, own, task.output, progress)
            warnings |= dict.fromkeys(warnings_of(part, own, task.output))
        if sink.lossy:
            with closing(open_source(output_file)) as written:
                degrader.remeasure(
                    sequence.sample[0], next(written.frames()).components, sink.scale
                )
        record = heading("blur") | {
            "psf": psf.to_json(),
            "channel_mix": settings.channel_mix,
            "noise": settings.noise,
            "gain": degrader.gain and degrader.gain * sink.scale,
            "offset": (settings.offset or 0) * sink.scale if degrader.gain else None,
            "boundary": settings.boundary,
            "noise_level": degrader.noise_level,
            "requested_noise_level": settings.noise_level,
            "seed": settings.seed,
            "lossless": not sink.lossy,
            **original_fields(task.input, task.output),
            "output": str(task.output),
            "axes": source.axes,
            "frames": task.span and str(task.span),
            "frame_count": count,
            "time": time.perf_counter() - started,
            "warnings": [*warnings, *finished.stale_frames(task, output_file)],
            "input_sha256": input_sha256,
            "output_sha256": fingerprint(output_file),
            "request": request,
        }
        with blaming(task.output):
            record_file.write_text(to_text(record))
        stack.close()
        outputs.land(lambda: announce(record))
    return Outcome(task, "done", record)
