"""An input, opened and described for restoring. Here or on a worker, it comes out the same."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from tensor_restore.arrays import Components, is_signed
from tensor_restore.errors import blaming
from tensor_restore.jobs.input.defaults import ResolvedTask
from tensor_restore.jobs.input.parts import fitted_psf
from tensor_restore.jobs.input.streams import sequence_of
from tensor_restore.jobs.task import Task
from tensor_restore.media.blur_files.mask_file import read_mask
from tensor_restore.media.formats import VIDEO_MUXERS, output_kind
from tensor_restore.media.opening import open_source
from tensor_restore.media.source import Source
from tensor_restore.media.stills.numbered import Numbered
from tensor_restore.media.video.reader import Video
from tensor_restore.progress import Progress
from tensor_restore.restoration.values.sequence import SAMPLE_FRAMES, FrameSequence
from tensor_restore.restoration.values.storyboard import CONTEXT_FRAMES
from tensor_restore.settings.frame_range import FrameRange
from tensor_restore.settings.solver import Settings

_TRANSPARENT = 0.02  # Of full opacity. Editors do not keep the colour of a fainter pixel.


def choose_frames(source: Source, task: Task, settings: Settings) -> None:
    """A video's fields; and its own Y, Cb and Cr, unless the settings are defined on RGB."""
    assert task.output is not None
    native = (
        settings.method == "auto" and settings.noise_level is None and settings.light != "linear"
    )
    # So is anything that treats the channels one by one, or counts photons.
    native = (
        native
        and settings.channel_mix is None
        and settings.noise != "poisson"
        and not settings.non_negative
    )
    native = native and not (
        settings.psf and (settings.psf.kind in ("channels", "field") or settings.psf.is_volume)
    )
    if (
        native
        and not task.regions
        and isinstance(source, Video)
        and output_kind(task.output) in VIDEO_MUXERS
    ):
        source.keep_yuv()
    if isinstance(source, Video):
        source.choose_fields(task.interlace or "auto")
    elif task.interlace in ("tff", "bff"):
        source.field_order = task.interlace


def _margin(source: Source, task: Task, settings: Settings, way: int) -> list[Components]:
    """The frames beside those that `--frames` picks, read in the same way."""
    if not (span := task.span) or not (edge := span.start if way < 0 else span.stop):
        return []
    # It starts with a frame of the piece itself, so that it is never empty.
    start, stop = (
        (max(edge - CONTEXT_FRAMES, 0), edge + 1) if way < 0 else (edge - 1, edge + CONTEXT_FRAMES)
    )
    if edge > span.start + source.count:
        return []
    with closing(open_source(task.input, task.axes, FrameRange(start, stop), source.axes)) as own:
        choose_frames(own, replace(task, interlace=source.field_order or "progressive"), settings)
        return [frame.components for frame in own.frames()][::way][1:]


def for_source(resolved: ResolvedTask, source: Source, task: Task) -> ResolvedTask:
    """With a PSF that is fitted to it, and the light that it is known to have."""
    settings = resolved.settings
    light = "linear" if source.is_raw and settings.light == "auto" else settings.light
    light = "stored" if source.is_linear else light  # They are light already.
    psf = settings.psf and fitted_psf(settings.psf, source, task)
    return replace(resolved, settings=replace(settings, psf=psf, light=light))


def described(
    source: Source, task: Task, resolved: ResolvedTask, progress: Progress
) -> FrameSequence:
    """The frames, with what only the files know of them."""
    is_stack = source.kind in ("tif", "fits") and not isinstance(source, Numbered)
    sequence = replace(
        sequence_of(source, progress, SAMPLE_FRAMES),
        is_photo=source.is_photo and resolved.record is None,
        is_film=not is_stack and "Z" not in source.axes,  # Pages may be anything.
        channels_apart=source.channels_apart,
        mosaic=source.mosaic,
        margin=partial(_margin, source, task, resolved.settings),
        first_number=task.span.start if task.span else 0,
        is_interlaced=bool(source.field_order),
        transfer_curve="srgb" if resolved.record else source.transfer_curve,
        colour_matrix=source.colour_matrix if isinstance(source, Video) else None,
        clipped_at_white=source.is_raw,
        restored_before=resolved.restored_before or source.restored_before,
    )
    signed = source.count == 1 and is_signed(sequence.sample[0][0])
    measured = signed or source.is_measurement or bool(source.metadata.geo)
    sequence = replace(sequence, is_measurement=measured)
    if source.has_alpha and source.count == 1 and resolved.settings.may_leave_pixels_out:
        alpha = next(source.frames()).alpha
        assert alpha is not None
        transparent = alpha[..., 0] <= _TRANSPARENT * source.white
        sequence = sequence if transparent.all() else sequence.without(transparent)
    if source.has_blanks and source.count == 1:
        blank = next(source.frames()).blank
        assert blank is not None
        sequence = sequence.without((blank & ~blank.all(axis=(0, 1))).max(axis=2))
    if task.mask:
        with blaming(task.mask):
            sequence = sequence.without(read_mask(task.mask))
    for region in task.regions:
        with blaming(region if isinstance(region, Path) else task.input):
            sequence = sequence.only(read_mask(region) if isinstance(region, Path) else region)
    return sequence
