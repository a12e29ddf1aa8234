"""The EXIF of a raw file, which each maker keeps in a place of its own. LibRaw gives none."""

import io
import warnings
from typing import Any

from PIL import Image

from tensor_restore.media.stills.tiff.tags import EXIF, GPS, TEXT_TAGS, directories, verbatim
from tensor_restore.media.tags.boxes import XMP_UUID, boxes
from tensor_restore.media.tags.metadata import Metadata, bare_exif, iptc_resource
from tensor_restore.media.tags.xmp import without_settings

_MAKER_NOTE = 37500  # It points into the raw file, and so cannot move.
_OF_THE_SENSOR = (_MAKER_NOTE, 40962, 40963, 41730)  # Also its size and its mosaic.
_XMP = 700
_IPTC = 33723
_EXPOSURE_TAGS = 33434, 33437, 34850, 34855, 36867, 36868, 36880, 36881, *range(37377, 37387)
_HEADER_BYTES = 1 << 20
_PANASONIC = b"IIU\0"
_PREVIEW = b"\xff\xd8\xff\xe1"
_CANON_UUID = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")


def metadata_of(data: bytes) -> Metadata:
    """Of the developed picture."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            main, groups = _tags(data)
            exif = Image.Exif()
            exif.update({code: verbatim(main[code]) for code in TEXT_TAGS if code in main})
            lost = ["the maker's notes"] if _MAKER_NOTE in groups.get(EXIF, ()) else []
            # TIFF/EP keeps in the first directory what EXIF keeps in its own.
            exposure = {code: verbatim(main[code]) for code in _EXPOSURE_TAGS if code in main}
            groups[EXIF] = exposure | groups.get(EXIF, {})
            for group, tags in groups.items():
                if kept := {code: tags[code] for code in tags if code not in _OF_THE_SENSOR}:
                    exif[group] = kept
            stored, xmp = bare_exif(exif.tobytes()) if exif else None, main.get(_XMP)
    except Exception:  # Pillow raises every sort at a directory that it cannot read.
        return Metadata(uncarried=("its EXIF, which cannot be read",))
    xmp, iptc = (one if isinstance(one, bytes) else None for one in (xmp, _iptc(main, data)))
    if not groups[EXIF] and data[2:4] not in (b"*\0", b"\0*"):  # Only a DNG may well have none.
        lost.append("its EXIF, which was not found")
    return Metadata(
        exif=stored,
        xmp=without_settings(xmp),
        iptc=iptc and iptc_resource(iptc),
        uncarried=tuple(lost),
    )


def _iptc(main: dict[int, Any], data: bytes) -> bytes | None:
    """Many writers declare its bytes to be longs."""
    stored = main.get(_IPTC)
    if isinstance(stored, tuple):
        return b"".join(one.to_bytes(4, "little" if data[:2] == b"II" else "big") for one in stored)
    return stored


def _tags(data: bytes) -> tuple[dict[int, Any], dict[int, dict[int, Any]]]:
    """The first directory, and those of EXIF and GPS."""
    head = data[:_HEADER_BYTES]
    if head[4:12] == b"ftypcrx ":
        return _of_cr3(data)
    is_tiff = head[:2] in (b"II", b"MM") and head[6:14] != b"HEAPCCDR"
    exif = _loaded(data) if is_tiff else Image.Exif()
    main, groups = dict(exif), directories(exif)
    # Fujifilm and Sigma give it only to the preview; and Panasonic, all but a few tags.
    if not is_tiff or (head[:4] == _PANASONIC and _PREVIEW in head):
        with Image.open(io.BytesIO(data[head.index(_PREVIEW) :])) as preview:
            exif = preview.getexif()
        main |= dict(exif)
        groups |= {name: groups.get(name, {}) | tags for name, tags in directories(exif).items()}
    return main, groups


def _of_cr3(data: bytes) -> tuple[dict[int, Any], dict[int, dict[int, Any]]]:
    """Each directory is a TIFF in a box of its own, inside Canon's box in the movie's header."""
    file, found = io.BytesIO(data), dict[bytes, bytes]()

    def gather(start: int, end: int) -> None:
        for box in boxes(file, start, end):
            name = data[box.start : box.start + 16] if box.name == b"uuid" else box.name
            start = box.start + 16 * (box.name == b"uuid")
            if name in (b"moov", _CANON_UUID):
                gather(start, box.end)
            elif name == XMP_UUID or name.startswith(b"CMT"):
                found[name] = data[start : box.end]

    def tags_in(name: bytes) -> dict[int, Any]:
        tags = _loaded(found[name]).items() if name in found else ()
        return {code: verbatim(value) for code, value in tags}

    gather(0, len(data))
    notes = {_MAKER_NOTE: b""} if b"CMT3" in found else {}
    groups = {EXIF: tags_in(b"CMT2") | notes, GPS: tags_in(b"CMT4")}
    return tags_in(b"CMT1") | {_XMP: found.get(XMP_UUID)}, groups


def _loaded(tiff: bytes) -> Image.Exif:
    """Olympus and Panasonic have their own number where TIFF has 42."""
    exif = Image.Exif()
    exif.load((b"II*\0" if tiff[:2] == b"II" else b"MM\0*") + tiff[4:])
    return exif
