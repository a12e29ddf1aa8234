"""A few seconds of a film for a browser. Before lies above after, so that they keep in step."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.media.source import Frame, Source
from tensor_restore.media.video.ffmpeg import Ffmpeg
from tensor_restore.media.video.reader import Video
from tensor_restore.reports.documents import Document
from tensor_restore.review import pictures

_SECONDS = 2
_USUAL_RATE = 25.0  # Of frames that have no times.
_MOST_RATE = 60.0
_LONGEST_SIDE = 1920
# It is nearly lossless, so any flicker is the result's own. The same frames give the same bytes.
_ENCODING = "-c:v libvpx-vp9 -crf 8 -b:v 0 -deadline realtime -cpu-used 8 -fflags +bitexact"
_COLOURS = "-pix_fmt yuv420p -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1"

Levels = tuple[float, float]


def clip_of(
    paths: tuple[Path, Path], report: Document, span: range, levels: Levels
) -> bytes | None:
    """A WebM file of the middle of the `span` of frames; or None if there are not two to show."""
    with (
        pictures.opened(paths[0], report, is_input=True) as before,
        pictures.opened(paths[1], report, is_input=False) as after,
        tempfile.TemporaryDirectory() as folder,
    ):
        rate = (
            min(float(after.picture.rate), _MOST_RATE) if isinstance(after, Video) else _USUAL_RATE
        )
        count = min(round(_SECONDS * rate), len(span))
        if count < 2 or before.shape[:2] != after.shape[:2]:
            return None
        start = span.start + (len(span) - count) // 2
        scale = min(_LONGEST_SIDE / max(after.shape[:2]), 1)
        width, height = (2 * max(round(side * scale / 2), 1) for side in after.shape[1::-1])
        sides = (
            _shown(islice(pictures.frames_from(one, start), count), one, levels, (width, height))
            for one in (before, after)
        )
        raw = f"-f rawvideo -pix_fmt rgb24 -s {width}x{2 * height} -r {rate} -i -"
        words = f"{raw} {_COLOURS} {_ENCODING} clip.webm".split()
        with closing(Ffmpeg(words, folder=Path(folder))) as encoder:
            for pair in zip(*sides, strict=False):
                encoder.pipe.write(np.vstack(pair).tobytes())
            if failure := encoder.failure():
                raise InputError(failure)
        return Path(folder, "clip.webm").read_bytes()


def _shown(
    frames: Iterator[Frame], source: Source, levels: Levels, size: tuple[int, int]
) -> Iterator[Array]:
    for frame in frames:
        picture = pictures.shown(frame, source, source.white, levels)
        yield np.asarray(picture.convert("RGB").resize(size))
