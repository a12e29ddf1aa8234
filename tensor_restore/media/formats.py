"""The table of file formats, and what a name's ending says. Light on imports."""

import re
from dataclasses import dataclass
from pathlib import Path

from tensor_restore.errors import FileError


@dataclass(frozen=True)
class Format:
    """`reader` is a module with `read(path, layout)`, which may give None to pass the file on.

    It is tried if the file starts with the pattern `signature`. That module, or else `writer`,
    has a `Writer` for the endings in `written`. A batch picks up those endings, and the ones in
    `others`, which it writes as `instead`.
    """

    reader: str
    signature: bytes
    written: tuple[str, ...] = ()
    others: str = ""
    instead: str = "png"
    writer: str | None = None


VIDEO_MUXERS = {"mp4": "mp4", "mov": "mov", "mkv": "matroska"}
_PICTURES = "jpe jfif pbm pnm pfm avif jp2 j2k jxl tga pcx qoi sgi dpx"
_VIDEOS = (
    "webm avi wmv wm asf flv mpg mpeg m2v ts mts m2ts vob 3gp 3g2 ogv mxf dv y4m h264 hevc ivf nut "
    "gif apng"
)
_MOVIE = rb"\x1a\x45\xdf\xa3|.{4}ftyp(?:isom|mp4|qt  )"

FORMATS = (
    Format("stills.npy", rb"\x93NUMPY", ("npy",)),
    Format("stills.png", rb"\x89PNG\r\n\x1a\n", ("png",)),
    Format("stills.fits", rb"SIMPLE  =", ("fits",), "fz", "fits"),
    Format("stills.dicom", rb".{128}DICM", others="dcm"),
    Format("stills.heif", rb"(?!.{0,60}avif).{4}ftyp(?:hei[cxms]|mif1)", others="heic heif"),
    Format("stills.tiff.reader", rb"II[*+]\0|MM\0[*+]", ("tif",), writer="stills.tiff.writer"),
    Format("stills.pillow", b"(?!%s)" % _MOVIE, ("jpg", "webp", "bmp", "ppm"), _PICTURES),
    Format("video.reader", rb"v/1\x01|#\?RADIANCE", others="exr hdr", instead="tif"),
    Format("video.reader", b"", tuple(VIDEO_MUXERS), _VIDEOS, "mp4", "video.writing.writer"),
)

_ALIASES = {"jpeg": "jpg", "tiff": "tif", "m4v": "mp4", "pgm": "ppm", "fit": "fits", "fts": "fits"}
_INSTEAD = {ending: one.instead for one in FORMATS for ending in one.others.split()}
_SIGNATURE_BYTES = 256
PSF_FORMATS = ("png", "tif", "tiff", "npy", "csv", "txt")
PLOT_FORMATS = ("png", "pdf", "svg", "jpg")
OUTPUT_FORMATS = (*(ending for one in FORMATS for ending in one.written), *_ALIASES)


def formats_of(path: Path) -> list[Format]:
    """Those whose signature fits, in the order in which to try them."""
    with path.open("rb") as file:
        head = file.read(_SIGNATURE_BYTES)
    return [one for one in FORMATS if re.match(one.signature, head, re.DOTALL)]


def suffix(path: Path) -> str:
    return path.suffix[1:].lower()


def output_kind(path: Path) -> str:
    """The format that a name asks for, under its usual ending."""
    if suffix(path) not in OUTPUT_FORMATS:
        known = ", ".join(f".{name}" for name in OUTPUT_FORMATS if name not in _ALIASES)
        raise FileError(path, f"unknown output format; end the name with one of {known}")
    return _ALIASES.get(suffix(path), suffix(path))


def looks_like_media(path: Path) -> bool:
    """By its name, so that a broken file is reported and not passed over; or by its first bytes."""
    return suffix(path) in (*OUTPUT_FORMATS, *_INSTEAD) or _sniff(path) is not None


def default_format(path: Path, lossless: bool) -> str | None:
    """The ending that a batch gives to the output of `path`; None to keep its own."""
    ending = suffix(path)
    if ending in OUTPUT_FORMATS:
        return "png" if lossless and output_kind(path) == "jpg" else None
    return _INSTEAD.get(ending) or _sniff(path) or "png"


def _sniff(path: Path) -> str | None:
    """An output format for the commonest kinds of content."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            head = file.read(12)
    except OSError:
        return None
    if head.startswith((b"\x89PNG", b"\xff\xd8\xff")):
        return "png"
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    sound = suffix(path) in ("m4a", "m4b", "mka", "weba") or head[8:11] == b"M4A"
    movie = head[4:8] == b"ftyp" or head.startswith(b"\x1a\x45\xdf\xa3") or head[8:] == b"AVI "
    return "mp4" if movie and not sound else None
