"""File-name endings: which can be written, and which suggest media when a folder is listed."""

from pathlib import Path

from tensor_restore.errors import FileError

VIDEO_MUXERS = {"mp4": "mp4", "mov": "mov", "mkv": "matroska"}
_ALIASES = {"jpeg": "jpg", "tiff": "tif", "m4v": "mp4", "pgm": "ppm"}
PLOT_FORMATS = ("png", "pdf", "svg", "jpg")
OUTPUT_FORMATS = ("png", "jpg", "tif", "webp", "bmp", "ppm", "mp4", "mov", "mkv", "npy", *_ALIASES)

_PICTURES = set(
    "png jpg jpeg jpe jfif tif tiff webp bmp ppm pgm pbm pnm pfm avif heic heif jp2 j2k jxl tga "
    "pcx qoi sgi exr dpx dcm".split()
)
_VIDEOS = set(
    "mp4 m4v mov mkv webm avi wmv wm asf flv mpg mpeg m2v ts mts m2ts vob 3gp 3g2 ogv mxf dv y4m "
    "h264 hevc ivf nut gif apng".split()
)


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
    return suffix(path) in _PICTURES | _VIDEOS | {"npy"} or _sniff(path) is not None


def default_format(path: Path, lossless: bool) -> str | None:
    """The ending that a batch gives to the output of `path`; None to keep its own."""
    ending = suffix(path)
    if ending in OUTPUT_FORMATS:
        return "png" if lossless and output_kind(path) == "jpg" else None
    return "mp4" if ending in _VIDEOS else "png" if ending in _PICTURES else _sniff(path) or "png"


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
