"""Copies of any input or result that a browser can show."""

import base64
import io
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.media.opening import open_source
from tensor_restore.media.source import Source
from tensor_restore.media.video.reader import Video
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.kinds import psf_from_json
from tensor_restore.reports.documents import Document
from tensor_restore.settings.axes import checked_axes
from tensor_restore.settings.frame_range import FrameRange

_THUMBNAIL, _LARGEST_PSF, _LONGEST_JPEG = 320, 400, 65_000
_LOSSLESS_PIXELS = 1e6  # A larger picture is a JPEG, or a folder of photos would take gigabytes.
_SHOWN = 0.001, 0.999  # Of a measurement's values, the quantiles that are black and white.


def frames_of(
    path: Path, report: Document, numbers: list[int] | None, is_input: bool
) -> Iterator[tuple[Array, Source]]:
    """The frames with these numbers in the result; or its middle one."""
    axes = checked_axes(report["axes"]) if report.get("axes") else None
    span = FrameRange.parse(report["frames"]) if is_input and report.get("frames") else None
    with closing(open_source(path, None, span, axes, bool(axes and "Z" in axes))) as source:
        times = source.times() if isinstance(source, Video) else []
        for wanted in numbers or [source.count // 2]:
            number = min(wanted, source.count - 1)
            if isinstance(source, Video) and source.seekable:
                stream = source.frames_from(times[number])
            else:
                stream = islice(source.frames(), number, None)
            if (frame := next(stream, None)) is None:
                raise InputError(f"has no frame {number}")
            yield frame.components[0], source


def levels_of(pixels: Array, source: Source) -> tuple[float, float]:
    """Black and white, as shares of the source's white. Measurements seldom fill their range."""
    if pixels.dtype == np.uint8 or isinstance(source, Video) or source.is_raw:
        return 0.0, 1.0
    black, white = (np.quantile(pixels[::3, ::3], _SHOWN) / source.white).tolist()
    return (0.0, 1.0) if white <= black or (0.5 < white <= 1.1 and black > -0.1) else (black, white)


def shown(pixels: Array, white: float, levels: tuple[float, float], inverted: bool) -> Image.Image:
    if pixels.shape[2] != 3:
        pixels = pixels.mean(axis=2, dtype=np.float32)
    if pixels.dtype != np.uint8 or levels != (0, 1):
        shares = (np.divide(pixels, white, dtype=np.float32) - levels[0]) / (levels[1] - levels[0])
        pixels = np.rint(255 * shares.clip(0, 1)).astype(np.uint8)
    return Image.fromarray(255 - pixels if inverted else pixels)


def encoded(picture: Image.Image) -> tuple[bytes, str]:
    """The file and its ending."""
    file = io.BytesIO()
    if picture.width * picture.height <= _LOSSLESS_PIXELS or max(picture.size) > _LONGEST_JPEG:
        picture.save(file, "PNG", compress_level=1)
        return file.getvalue(), "png"
    picture.save(file, "JPEG", quality=95, subsampling=0)
    return file.getvalue(), "jpg"


def thumbnail(picture: Image.Image) -> bytes:
    small, file = picture.copy(), io.BytesIO()
    small.thumbnail((_THUMBNAIL, _THUMBNAIL))
    small.save(file, "JPEG", quality=85)
    return file.getvalue()


def psf_picture(fields: Document) -> str | None:
    """As a data URL; None if the report does not hold its values."""
    try:
        psf = psf_from_json(fields)
        values = psf.mosaic() if isinstance(psf, PsfGrid) else np.pad(psf.kernel(), 1)
    except (InputError, KeyError):
        return None
    values = (values.max(axis=1) if values.ndim == 3 else values).clip(0)  # From the side.
    picture, file = Image.fromarray(np.uint8(255 * (values / values.max()) ** 0.6)), io.BytesIO()
    picture.thumbnail((_LARGEST_PSF, _LARGEST_PSF))
    picture.save(file, "PNG")
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
