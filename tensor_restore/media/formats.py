"""Picks a reader from a file's content, and a writer from its name."""

from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from tensor_restore.errors import InputError, blaming
from tensor_restore.media.atomic import require_regular
from tensor_restore.media.sink import Sink
from tensor_restore.media.source import Source
from tensor_restore.media.stills import npy, png
from tensor_restore.media.stills import pillow as still
from tensor_restore.media.stills.sinks import ArraySink, StillSink, TiffSink
from tensor_restore.media.suffixes import VIDEO_MUXERS, output_kind
from tensor_restore.media.video.reader import Video
from tensor_restore.media.video.writer import VideoSink
from tensor_restore.settings import Axes, Encoding, FrameRange

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HEIF_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"mif1")


def open_source(
    path: Path, axes: Axes | None = None, span: FrameRange | None = None, hint: Axes | None = None
) -> Source:
    """The caller closes the source. `axes` is for an array; `hint` stands in for it if it fits."""
    with blaming(path):
        source = _reader(path, axes, hint)
        try:
            if span:
                source.select(span)
        except InputError:
            source.close()
            raise
        return source


def _reader(path: Path, axes: Axes | None, hint: Axes | None) -> Source:
    require_regular(path)
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if not head:
        raise InputError("is empty")
    if head.startswith(npy.SIGNATURE):
        return npy.ArrayFile(path, axes, hint)
    if head.startswith(png.SIGNATURE):
        return Video(path) if png.is_animated(head) else still.open_png(path)
    if head[128:132] == b"DICM":
        return still.open_dicom(path)
    if head[4:8] == b"ftyp" and head[8:12] in _HEIF_BRANDS and b"avif" not in head[:64]:
        return still.open_heif(path)
    if head.startswith(_TIFF_SIGNATURES):
        from tensor_restore.media.stills.tiff import Tiff

        return Tiff(path)
    if head.lstrip(b"\xef\xbb\xbf").startswith((b"#EXTM3U", b"ffconcat")):
        raise InputError(
            "is a playlist, and playlists are not followed; name the videos themselves"
        )
    return still.open_with_pillow(path) or Video(path)


def open_sink(
    path: Path, name: Path, source: Source, encoding: Encoding, floats: DTypeLike = np.float32
) -> Sink:
    """Write to `path` in the format of `name`. A picture saved as an array takes `floats`."""
    kind = output_kind(name)
    if kind in VIDEO_MUXERS:
        return VideoSink(path, source, encoding, VIDEO_MUXERS[kind])
    if kind == "npy":
        kept = isinstance(source, npy.ArrayFile) or source.dtype.kind == "f"
        return ArraySink(path, source, encoding, source.dtype if kept else floats)
    if kind == "tif":
        return TiffSink(path, source, encoding)
    return StillSink(path, source, encoding, kind)
