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
    `others`, which it writes as `instead`. A format that goes `by_name` is tried for those too.
    """

    reader: str
    signature: bytes
    written: tuple[str, ...] = ()
    others: str = ""
    instead: str = "png"
    writer: str | None = None
    by_name: bool = False


VIDEO_MUXERS = {"mp4": "mp4", "mov": "mov", "mkv": "matroska", "webm": "webm", "avi": "avi"}
_PICTURES = "jpe jfif pbm pnm pfm avif jp2 j2k jxl tga pcx qoi sgi dpx psd"
_VIDEOS = (
    "webm avi wmv wm asf flv mpg mpeg m2v ts mts m2ts vob 3gp 3g2 ogv mxf dv y4m h264 hevc ivf nut "
    "gif apng 264 265 h265 dav m2t m1v m2p mpe mpv f4v divx rm rmvb qt mjpg mjpeg wtv trp vro ogm"
)
RAW_ENDINGS = (
    "dng cr2 cr3 crw nef nrw arw srf sr2 raf orf ori rw2 rwl pef srw x3f 3fr fff iiq mef mos mrw "
    "erf kdc dcr k25 gpr"
)
# Canon's three kinds, Fujifilm, Olympus, Panasonic, Minolta, Sigma and Phase One. The rest is TIFF.
RAW_SIGNATURE = (
    rb"II\*\0.{4}CR\x02|.{4}ftypcrx |II.{4}HEAPCCDR|FUJIFILMCCD|IIR[OS]|MMOR|IIU\0|\0MRM|FOVb"
    rb"|II\*\0.{4}IIII"
)
TIFF_SIGNATURE = rb"II[*+]\0|MM\0[*+]"
_MOVIE = rb"\x1a\x45\xdf\xa3|.{4}ftyp(?:isom|mp4|qt  )"
_DICOM = rb".{128}DICM"

FORMATS = (
    Format("stills.npy", rb"\x93NUMPY", ("npy",)),
    Format("stills.png", rb"\x89PNG\r\n\x1a\n", ("png",)),
    Format(
        "pdf.reader",
        rb"[^\0\x80-\xff]{0,500}%PDF-\d|\xef\xbb\xbf%PDF-",
        ("pdf",),
        writer="pdf.writer",
    ),
    Format("instruments.fits", rb"SIMPLE  =|\x1f\x8b", ("fits",), "fz", "fits"),
    Format("instruments.xisf", rb"XISF0100", others="xisf", instead="fits"),
    Format("instruments.dicom", _DICOM, others="dcm dicom", instead="tif"),
    Format(
        "instruments.raw",
        RAW_SIGNATURE + b"|" + TIFF_SIGNATURE,
        others=RAW_ENDINGS,
        instead="tif",
        by_name=True,
    ),
    Format("stills.heif", rb"(?!.{0,60}avif).{4}ftyp(?:hei[cxms]|mif1)", others="heic heif hif"),
    Format(
        "stills.tiff.reader", TIFF_SIGNATURE, ("tif",), "lsm btf tf8", "tif", "stills.tiff.writer"
    ),
    Format("stills.pillow", b"(?!%s)" % _MOVIE, ("jpg", "webp", "bmp", "ppm"), _PICTURES),
    Format("video.reader", rb"v/1\x01|#\?RADIANCE", others="exr hdr", instead="tif"),
    Format("video.reader", b"", tuple(VIDEO_MUXERS), _VIDEOS, "mp4", "video.writing.writer"),
)

# What a batch makes of content whose name says nothing; None for sound alone.
_BY_CONTENT = {
    rb"\x89PNG|\xff\xd8\xff": "png",
    rb"\x93NUMPY": "npy",
    RAW_SIGNATURE + b"|" + _DICOM: "tif",
    rb".{4}ftyp(?:hei[cxms]|mif1|avif)": "png",
    rb".{4}ftypM4A": None,
    rb".{4}ftyp|\x1a\x45\xdf\xa3|.{8}AVI |DHAV": "mp4",
    # A program stream; a transport stream, with or without time codes; bare H.264 or H.265.
    rb"\0\0\x01\xba|(?:G.{187}){4}|(?:.{4}G.{187}){4}|\0\0\0\x01(?:[\x27\x47\x67]|\x40\x01)": "mp4",
}
_NEVER_PICTURES = ("m4a", "m4b", "mka", "weba", "sub", "txt")
_ZIPPED_FITS = re.compile(r"\.(?:fits?|fts)\.gz$", re.IGNORECASE)
_ALIASES = {"jpeg": "jpg", "tiff": "tif", "m4v": "mp4", "pgm": "ppm", "fit": "fits", "fts": "fits"}
_INSTEAD = {ending: one.instead for one in FORMATS for ending in one.others.split()}
_SIGNATURE_BYTES = 1024
PSF_FORMATS = ("png", "tif", "tiff", "npy", "csv", "txt")
PLOT_FORMATS = ("png", "pdf", "svg", "jpg")
OUTPUT_FORMATS = (*(ending for one in FORMATS for ending in one.written), *_ALIASES)


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_SIGNATURE_BYTES)


def formats_of(path: Path) -> list[Format]:
    """Those whose signature fits, in the order in which to try them."""
    head = head_of(path)
    return [
        one
        for one in FORMATS
        if re.match(one.signature, head, re.DOTALL)
        or (one.by_name and suffix(path) in one.others.split())
    ]


def suffix(path: Path) -> str:
    return path.suffix[1:].lower()


def spellings_of(ending: str) -> list[str]:
    """The endings that mean the same format, such as jpg and jpeg."""
    usual = _ALIASES.get(ending.lower(), ending.lower())
    return [usual, *(alias for alias, meant in _ALIASES.items() if meant == usual)]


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
    if ending in OUTPUT_FORMATS and ending not in _INSTEAD:
        return "png" if lossless and output_kind(path) == "jpg" else None
    return _INSTEAD.get(ending) or _sniff(path) or "png"


def with_ending(path: Path, ending: str) -> Path:
    bare = path.with_suffix("") if _ZIPPED_FITS.search(path.name) else path
    return bare.with_suffix(f".{ending}")


def _sniff(path: Path) -> str | None:
    """An output format for the commonest kinds of content."""
    if _ZIPPED_FITS.search(path.name):
        return "fits"
    try:
        head = head_of(path) if path.is_file() and suffix(path) not in _NEVER_PICTURES else b""
    except OSError:
        return None
    return next((kind for sign, kind in _BY_CONTENT.items() if re.match(sign, head, re.S)), None)
