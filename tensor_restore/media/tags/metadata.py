"""What travels with a still picture besides its pixels, and EXIF's orientation."""

import re
import struct
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from typing import Any

from tensor_restore.arrays import Array
from tensor_restore.media.tags.colour_tags import Cicp
from tensor_restore.media.tags.regions import with_regions_turned
from tensor_restore.media.tags.xmp import with_mark

_ORIENTATION = 274
IPTC_RESOURCE = b"8BIM\x04\x04\0\0"


@dataclass(frozen=True)
class Calibration:
    """A stack's own description, as ImageJ's `fields` or as OME's `xml`.

    `resolution` is the TIFF's, across and down, and `voxel` is (z, y, x) in micrometres. `image`
    is the number of this stack among those in the `xml`.
    """

    voxel: tuple[float, ...] | None
    resolution: tuple[float, float] | None = None
    fields: dict[str, Any] | None = None
    xml: str | None = None
    image: int = 0
    z_is_assumed: bool = False


@dataclass(frozen=True)
class Metadata:
    """`exif` starts at its TIFF header. `dpi` is (across, down). `iptc` is Photoshop's resources.

    `inverted` and `colormap` say how numbers are shown: with white at 0, or through a (3, n) table.
    `geo` has GeoTIFF's tags as (code, type, value), and `masks` the pages that belong to a picture.
    `film` is a motion photo's. `uncarried` names what else the reader saw, which no writer carries.
    """

    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    comment: bytes | None = None
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    iptc: bytes | None = None
    cicp: Cicp | None = None
    calibration: Calibration | None = None
    film: bytes | None = None
    fits_header: bool = False
    fits_cards: tuple[str, ...] = ()
    inverted: bool = False
    colormap: tuple[tuple[int, ...], ...] = ()
    geo: tuple[tuple[int, int, Any], ...] = ()
    extra_samples: int = 0
    masks: tuple[Callable[[], Array], ...] = ()
    video_tags: tuple[str, ...] = ()
    viewing: tuple[str, ...] = ()
    uncarried: tuple[str, ...] = ()

    def names(self, *, besides: Collection[str]) -> list[str]:
        """What it holds, in words, besides the fields that a writer carries."""
        chunks = dict.fromkeys(
            name.decode("latin-1") for name, _ in self.png_chunks if name != b"sRGB"
        )
        words = {
            "icc": "colour profile",
            "exif": "EXIF",
            "xmp": "XMP" if with_mark(self.xmp, restored=False) else "",
            "dpi": "resolution",
            "comment": "comment",
            "png_chunks": f"PNG chunks ({', '.join(chunks)})" if chunks else "",
            "iptc": "IPTC caption and credits",
            "cicp": "HDR or wide-gamut colour tags (primaries and transfer)",
            "calibration": "axes, calibration and channel names",
            "film": "film (it is a motion photo)",
            "fits_cards": "FITS keywords",
            "fits_header": "FITS header and extensions",
            "inverted": "inverted look-up table (0 is white)",
            "colormap": "look-up table",
            "geo": "GeoTIFF tags (its place on the map)",
            "extra_samples": "infrared or other extra samples",
            "masks": "infrared or mask pages",
            "viewing": " and ".join(self.viewing),
            "video_tags": f"tags ({', '.join(self.video_tags)})",
        }
        # By the fields themselves, so that a new one cannot be forgotten here.
        held = (
            f.name
            for f in fields(self)
            if getattr(self, f.name) and f.name not in (*besides, "uncarried")
        )
        return [words[name] for name in held if words[name]]


def bare_exif(stored: bytes | None) -> bytes | None:
    """EXIF as `Metadata` holds it: without the label that JPEG puts first."""
    return (stored or b"").removeprefix(b"Exif\0\0") or None


def iptc_resource(fields: bytes) -> bytes:
    """Bare IPTC fields, as `Metadata` holds them."""
    return IPTC_RESOURCE + len(fields).to_bytes(4) + fields + bytes(len(fields) % 2)


def as_text(stored: bytes) -> str:
    """Text in a file that does not say its encoding."""
    try:
        return stored.rstrip(b"\0").decode()
    except UnicodeDecodeError:
        return stored.rstrip(b"\0").decode("latin-1")


def upright(pixels: Array, orientation: int) -> Array:
    """A view of (H, W, C) pixels as EXIF says to display them."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels


def take_orientation(metadata: Metadata, stored: int = 1) -> tuple[int, Metadata]:
    """The orientation (`stored` if EXIF has none), and the metadata of the upright picture."""
    orientation, exif = _reset_orientation(metadata.exif) if metadata.exif else (None, None)
    orientation = orientation or stored
    if orientation == 1:
        return 1, metadata
    return orientation, turned(replace(metadata, exif=exif), orientation)


def turned(metadata: Metadata, orientation: int) -> Metadata:
    """All but its EXIF, once the picture has been turned upright from this `orientation`."""
    if orientation == 1:
        return metadata
    xmp = metadata.xmp and re.sub(rb"""(tiff:Orientation(?:=["']|>))\d""", rb"\g<1>1", metadata.xmp)
    with_regions = xmp and with_regions_turned(xmp, orientation)
    lost = ("the places of the regions in its XMP, which could not be turned",)
    return replace(
        metadata,
        xmp=with_regions or xmp,
        dpi=metadata.dpi[::-1] if metadata.dpi and orientation > 4 else metadata.dpi,
        uncarried=metadata.uncarried + (lost if xmp and not with_regions else ()),
    )


def _reset_orientation(exif: bytes) -> tuple[int | None, bytes]:
    """Patched in place: writing EXIF afresh would break the offsets inside maker notes."""
    order = "<" if exif.startswith(b"II") else ">"
    patched = bytearray(exif)
    try:
        (start,) = struct.unpack_from(order + "I", exif, 4)
        (count,) = struct.unpack_from(order + "H", exif, start)
        for entry in range(start + 2, start + 2 + 12 * count, 12):
            tag, kind = struct.unpack_from(order + "HH", exif, entry)
            field = order + ("I" if kind == 4 else "H")
            (value,) = struct.unpack_from(field, exif, entry + 8)
            if tag == _ORIENTATION and 1 <= value <= 8:
                struct.pack_into(field, patched, entry + 8, 1)
                # Unlink the thumbnail, which would now lie on its side.
                end = start + 2 + 12 * count
                patched[end : end + 4] = bytes(4)
                return value, bytes(patched)
    except struct.error:
        pass
    return None, exif
