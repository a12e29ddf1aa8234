"""A TIFF's tags to and from `Metadata`. Text keeps its bytes, whatever its encoding."""

import re
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin

from tensor_restore.media.tags.metadata import IPTC_RESOURCE, Metadata, bare_exif, iptc_resource

_CONVERTED = 5, 8, 9  # CMYK and two kinds of Lab, whose profiles do not suit RGB.
_ICC = 34675
_XMP = 700
_IPTC = 33723
_PHOTOSHOP = 34377
_DESCRIPTION = 270
_SOFTWARE = 305
# Document, description, make, model, page, software, date, artist, computer and copyright.
TEXT_TAGS = (269, _DESCRIPTION, 271, 272, 285, _SOFTWARE, 306, 315, 316, 33432)
_WINDOWS_TEXT_TAGS = range(40091, 40096)
_EXIF_AND_GPS = EXIF, GPS = 34665, 34853
_NOTES = 42112
_NO_DATA = 42113
# Pixel scale, tie points, transformation, the keys and their values, GDAL's notes, and RPC.
_GEO_TAGS = 33550, 33922, 34264, 34735, 34736, 34737, _NOTES, _NO_DATA, 50844
_INTEROPERABILITY = 40965
# Tags that lay out the pixels, which the writer states afresh; the last two are ImageJ's.
_LAYOUT = {
    *range(254, 268),
    273,
    274,
    *range(277, 285),
    *range(292, 298),
    317,
    *range(320, 326),
    330,
    *range(338, 342),
    347,
    *range(512, 533),
    32997,
    32998,
    50838,
    50839,
}
_KNOWN = {
    *_LAYOUT,
    *_GEO_TAGS,
    *TEXT_TAGS,
    *_WINDOWS_TEXT_TAGS,
    *_EXIF_AND_GPS,
    _ICC,
    _XMP,
    _IPTC,
    _PHOTOSHOP,
}
_ASCII = 2
_BYTE = 1
_LONG = 4


def _tag_names(codes: set[int]) -> list[str]:
    return [tifffile.TIFF.TAGS.get(code, f"number {code}") for code in sorted(codes - _KNOWN)]


def _raw(file: Any, page: Any, code: int) -> bytes | None:
    tag = page.tags.get(code)
    if tag is None:
        return None
    file.seek(tag.valueoffset)
    return bytes(file.read(tag.valuebytecount))


def describe(path: Path, page: Any) -> Metadata:
    per_inch = {2: 1.0, 3: 2.54}.get(int(page.resolutionunit))
    dpi = None
    if per_inch and 282 in page.tags and min(page.resolution) > 0:
        dpi = page.resolution[0] * per_inch, page.resolution[1] * per_inch
    lost = [f"the TIFF tag {name}" for name in _tag_names({tag.code for tag in page.tags})]
    with path.open("rb") as file:
        raw = {
            code: _raw(file, page, code)
            for code in (*TEXT_TAGS, *_WINDOWS_TEXT_TAGS, _ICC, _XMP, _IPTC, _PHOTOSHOP)
        }
        geo = tuple(
            (
                tag.code,
                int(tag.dtype),
                _raw(file, page, tag.code) if tag.dtype == _ASCII else tag.value,
            )
            for tag in page.tags
            if tag.code in _GEO_TAGS
        )
        try:
            exif = _as_exif(file, page, raw)
        except Exception:  # Pillow raises every sort at a damaged directory.
            exif = None
            lost.append("its EXIF, which is damaged")
    resources, iptc = raw[_PHOTOSHOP] or b"", raw[_IPTC]
    if iptc and IPTC_RESOURCE not in resources:
        resources += iptc_resource(iptc)
    icc = None if page.photometric in _CONVERTED else raw[_ICC]
    return Metadata(
        icc, exif, raw[_XMP], dpi, iptc=resources or None, geo=geo, uncarried=tuple(lost)
    )


def no_data_of(page: Any) -> float | None:
    """GDAL's, if the page's type can hold it. NaN needs no telling."""
    if _NO_DATA not in page.tags:
        return None
    # Windows writes NaN as 1.#QNAN, and infinity as 1.#INF.
    text = re.sub(r"1\.#INF.*", "inf", str(page.tags[_NO_DATA].value).replace(",", "."))
    if not text.strip() or "#" in text:
        return None
    value = float(text)
    if page.dtype.kind == "f":
        most = float(np.finfo(page.dtype).max)  # It is often written with too few digits.
        return (
            None if np.isnan(value) else value if np.isinf(value) else min(max(value, -most), most)
        )
    limits = np.iinfo(page.dtype if page.dtype.kind != "b" else np.uint8)
    return value if value.is_integer() and limits.min <= value <= limits.max else None


def _as_exif(file: Any, page: Any, raw: dict[int, bytes | None]) -> bytes | None:
    exif = Image.Exif()
    for code in TEXT_TAGS:
        text = (raw[code] or b"").rstrip(b"\0")
        # Some descriptions state the layout of the pages, which is written afresh.
        if (
            text
            and text != b"tifffile.py"
            and not text.startswith((b'{"shape"', b"ImageJ=", b"<?xml"))
        ):
            # Readers would take it for ScanImage's own file, whose pages are evenly spaced.
            exif[code] = b"ScanImage " + text if text.startswith((b"state.", b"SI.")) else text
    exif.update({code: raw[code] for code in _WINDOWS_TEXT_TAGS if raw[code]})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if any(code in page.tags for code in _EXIF_AND_GPS):
            file.seek(0)
            stored = Image.Exif()
            stored.load_from_fp(file)
            exif.update(directories(stored))
        return bare_exif(exif.tobytes()) if exif else None


def directories(exif: Image.Exif) -> dict[int, dict[int, Any]]:
    """The EXIF and GPS directories, less a pointer that would not survive the move."""
    return {
        group: {
            code: verbatim(value)
            for code, value in exif.get_ifd(group).items()
            if code != _INTEROPERABILITY
        }
        for group in _EXIF_AND_GPS
        if group in exif
    }


def verbatim(value: Any) -> Any:
    return _Text(value) if isinstance(value, str) else value


class _Text(str):
    """Pillow reads text as Latin-1 but writes it as ASCII. This goes back as it came."""

    def encode(self, encoding: str = "", errors: str = "") -> bytes:
        return super().encode("latin-1")


def _rescaled(notes: bytes, scale: float) -> bytes:
    """GDAL's, so that the new numbers stand for the same quantities."""
    item = rb'(<Item[^>]* role="scale"[^>]*>)([^<]+)'
    return re.sub(item, lambda one: one[1] + b"%.17g" % (float(one[2]) / scale), notes)


class FirstPageTags:
    """`options` are for tifffile's first page; `append_directories` follows once it is closed."""

    def __init__(self, metadata: Metadata, big: bool, no_data: float | None, scale: float) -> None:
        """`scale` takes the source's numbers to the file's."""
        self.warnings: list[str] = []
        self._directories: dict[int, TiffImagePlugin.ImageFileDirectory_v2] = {}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                tags = self._from_exif(metadata.exif, big)
        except Exception:  # As above.
            tags, self._directories = {}, {}
            self.warnings.append("the input's EXIF is damaged, and is dropped")
        self.options = {
            "description": tags.pop(_DESCRIPTION, None),
            "software": tags.pop(_SOFTWARE, False),
        }
        tags |= {_XMP: metadata.xmp, _PHOTOSHOP: metadata.iptc}
        extra: list[tuple[Any, ...]] = [
            (code, _ASCII if code in TEXT_TAGS else _BYTE, len(value), value, True)
            for code, value in tags.items()
            if value
        ]
        for code, kind, value in metadata.geo:
            value = _rescaled(value, scale) if code == _NOTES and scale != 1 else value
            value = f"{no_data:.17g}" if code == _NO_DATA and no_data is not None else value
            extra.append((code, kind, 0 if kind == _ASCII else np.size(value), value, True))
        # tifffile refuses to write pointers, so they stand under the code before for now.
        self.options["extratags"] = extra + [
            (code - 1, _LONG, 1, 0, True) for code in self._directories
        ]

    def _from_exif(self, stored: bytes | None, big: bool) -> dict[int, Any]:
        exif = Image.Exif()
        exif.load(stored or b"")
        for group, values in directories(exif).items():
            directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=group)
            directory.update(values)
            directory.tobytes()  # To fail now, if it is going to.
            self._directories[group] = directory
        lost = _tag_names(set(exif))
        if big and self._directories:
            lost, self._directories = [*lost, "camera and GPS data"], {}
        if lost:
            self.warnings.append(f"this format has no room for the input's EXIF {', '.join(lost)}")
        texts = {c: exif[c].encode("latin-1") for c in TEXT_TAGS if isinstance(exif.get(c), str)}
        return texts | {
            c: bytes(exif[c]) for c in _WINDOWS_TEXT_TAGS if isinstance(exif.get(c), bytes)
        }

    def append_directories(self, path: Path, page: int) -> None:
        if not self._directories:
            return
        with tifffile.TiffFile(path) as written:
            places = {code: written.pages[page].tags[code - 1].offset for code in self._directories}
        with path.open("r+b") as file:
            for code, directory in self._directories.items():
                end = file.seek(0, 2)
                file.write(bytes(end % 2) + directory.tobytes(end + end % 2))
                file.seek(places[code])
                file.write(struct.pack("<HHII", code, _LONG, 1, end + end % 2))
