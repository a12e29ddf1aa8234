"""The parts of a file, such as pages of different sizes: each with its own writer and PSF."""

from collections.abc import Iterator
from pathlib import Path

from tensor_restore.errors import blaming
from tensor_restore.jobs.task import Task
from tensor_restore.media.sink import Sink
from tensor_restore.media.source import Source
from tensor_restore.settings.psf import Psf


def parts_and_sinks(source: Source, sink: Sink, output: Path) -> Iterator[tuple[Source, Sink]]:
    """Each sink must be finished before the next is asked for. Closing the first closes all."""
    own = sink
    for part in source.parts():
        if part is not source:
            with blaming(output):
                own = own.following(part)
        yield part, own
    with blaming(output):
        sink.conclude()


def fitted_psf(psf: Psf, source: Source, task: Task) -> Psf:
    fitted = psf.fitted(source.depth, source.shape[:2], task.voxel or source.voxel)
    calibration = source.metadata.calibration
    guessed = calibration and calibration.z_is_assumed and not task.voxel
    if guessed and psf.kind == "widefield" and source.depth > 1 and source.voxel:
        source.notes.append(
            f"it states no spacing, which to ImageJ means one unit: {source.voxel[0]:g} µm between "
            "planes; if that is wrong, give --voxel"
        )
    return fitted


def labelled(part: Source, lines: list[str]) -> list[str]:
    return [f"{part.part_name}: {line}" if part.part_name else line for line in lines]
