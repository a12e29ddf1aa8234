"""Copies of any input or result that a browser can show."""

import base64
import io
from collections.abc import Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image

from tensor_restore.arrays import Array, cast
from tensor_restore.errors import InputError
from tensor_restore.inspection import blur_map
from tensor_restore.media.opening import open_source
from tensor_restore.media.source import Frame, Source
from tensor_restore.media.video.reader import Video
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.kinds import psf_from_json
from tensor_restore.reports.documents import Document
from tensor_restore.settings.axes import checked_axes
from tensor_restore.settings.frame_range import FrameRange

# The longer side in pixels.
_THUMBNAIL = 320
# The longer side in pixels.
_LARGEST_PSF = 400
# The format holds no side that is much longer.
_LONGEST_JPEG = 65_000
_LOSSLESS_PIXELS = 1e6  # A larger picture is a JPEG, or a folder of photos would take gigabytes.
_SHOWN = 0.001, 0.999  # Of a measurement's values, the quantiles that are black and white.
# What is transparent lies on a chequer of this many squares along its longer side.
_SQUARES = 48
# The chequer's greys.
_LIGHT = 204
_DARK = 153
LEGEND = {3: (255, 235, 60), 8: (255, 130, 20), 20: (225, 30, 90), 50: (110, 30, 210)}  # By width.
_MAP_OPACITY = 160


@contextmanager
def opened(path: Path, report: Document, is_input: bool) -> Iterator[Source]:
    """Its first part, with only the frames that were restored."""
    axes = checked_axes(report["axes"]) if report.get("axes") else None
    span = FrameRange.parse(report["frames"]) if is_input and report.get("frames") else None
    with closing(open_source(path, None, span, axes, bool(axes and "Z" in axes))) as whole:
        yield next(whole.parts(), whole)


def frames_from(source: Source, number: int) -> Iterator[Frame]:
    if isinstance(source, Video) and source.seekable:
        return source.frames_from(source.time_of(number))
    return islice(source.frames(), number, None)


def frames_of(
    path: Path, report: Document, numbers: list[int] | None, is_input: bool
) -> Iterator[tuple[Frame, Source]]:
    """The frames with these numbers in the result; or its middle one."""
    with opened(path, report, is_input) as source:
        for wanted in numbers or [source.count // 2]:
            number = min(wanted, source.count - 1)
            if (frame := next(frames_from(source, number), None)) is None:
                raise InputError(f"has no frame {number}")
            yield frame, source


def levels_of(pixels: Array, source: Source) -> tuple[float, float]:
    """Black and white, as shares of the source's white. Measurements seldom fill their range."""
    if pixels.dtype == np.uint8 or isinstance(source, Video) or source.is_raw:
        return 0.0, 1.0
    black, white = (np.quantile(pixels[::3, ::3], _SHOWN) / source.white).tolist()
    return (0.0, 1.0) if white <= black or (0.5 < white <= 1.1 and black > -0.1) else (black, white)


def shown(frame: Frame, source: Source, white: float, levels: tuple[float, float]) -> Image.Image:
    pixels = frame.components[0]
    if pixels.shape[2] != 3:
        pixels = pixels.mean(axis=2, dtype=np.float32)
    if pixels.dtype != np.uint8 or levels != (0, 1):
        shares = (np.divide(pixels, white, dtype=np.float32) - levels[0]) / (levels[1] - levels[0])
        pixels = np.rint(255 * shares.clip(0, 1)).astype(np.uint8)
    picture = Image.fromarray(255 - pixels if source.metadata.inverted else pixels)
    if frame.alpha is not None:
        down, across = (
            np.arange(n) // max(4, max(picture.size) // _SQUARES) % 2 for n in pixels.shape[:2]
        )
        chequer = np.where(down[:, None] == across, np.uint8(_LIGHT), np.uint8(_DARK))
        opacity = Image.fromarray(cast(frame.alpha[..., 0] * np.float32(255 / source.white), "u1"))
        picture = Image.composite(picture, Image.fromarray(chequer).convert(picture.mode), opacity)
    if (icc := source.metadata.icc) and icc[16:19] == picture.mode.encode() and levels == (0, 1):
        picture.info["icc_profile"] = icc
    return picture


def _profile(picture: Image.Image) -> bytes | None:
    return picture.info.get("icc_profile")


def shown_size(picture: Image.Image, source: Source) -> tuple[int, int]:
    """A film's pixels need not be square."""
    aspect = Fraction(source.picture.aspect) if isinstance(source, Video) else 1
    return max(1, round(picture.width * (aspect or 1))), picture.height


def encoded(picture: Image.Image) -> tuple[bytes, str]:
    """The file and its ending."""
    file = io.BytesIO()
    if picture.width * picture.height <= _LOSSLESS_PIXELS or max(picture.size) > _LONGEST_JPEG:
        picture.save(file, "PNG", compress_level=1)
        return file.getvalue(), "png"
    picture.save(file, "JPEG", quality=95, subsampling=0, icc_profile=_profile(picture))
    return file.getvalue(), "jpg"


def thumbnail(picture: Image.Image, size: tuple[int, int]) -> bytes:
    scale, file = min(_THUMBNAIL / max(size), 1), io.BytesIO()
    small = picture.resize([max(1, round(side * scale)) for side in size], reducing_gap=2)
    small.save(file, "JPEG", quality=85, icc_profile=_profile(picture))
    return file.getvalue()


def map_picture(picture: Image.Image) -> bytes | None:
    """A PNG to lay over it: clear where it is sharp, and else in the colours of the `LEGEND`."""
    if (found := blur_map(np.atleast_3d(np.asarray(picture)))) is None:
        return None
    (widths, chances), file = found, io.BytesIO()
    bands = [
        np.interp(np.log(widths), np.log([*LEGEND]), one)
        for one in np.transpose([*LEGEND.values()])
    ]
    Image.fromarray(np.dstack([*bands, _MAP_OPACITY * chances]).astype(np.uint8)).save(file, "PNG")
    return file.getvalue()


def psf_picture(fields: Document) -> Document | None:
    """A data URL, and a scale bar's length in pixels and as a share of its longer side.

    None if the report does not hold its values.
    """
    try:
        psf = psf_from_json(fields)
        values = psf.mosaic() if isinstance(psf, PsfGrid) else np.pad(psf.kernel(), 1)
    except (InputError, KeyError):
        return None
    values = (values.max(axis=1) if values.ndim == 3 else values).clip(0)  # From the side.
    picture, file = Image.fromarray(np.uint8(255 * (values / values.max()) ** 0.6)), io.BytesIO()
    picture.thumbnail((_LARGEST_PSF, _LARGEST_PSF))
    picture.save(file, "PNG")
    bar = max(n for n in (1, 2, 5, 10, 20, 50, 100, 200, 500) if n <= max(*values.shape, 2) / 2)
    address = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return {"picture": address, "bar": bar, "share": bar / max(values.shape)}
