"""PixInsight's XISF 1.0, as one file. Rows keep the file's order."""

import base64
from pathlib import Path
from xml.etree import ElementTree

import imagecodecs
import numpy as np

from tensor_restore.errors import InputError
from tensor_restore.media.instruments.mosaics import pattern_of
from tensor_restore.media.source import ArrayLayout, decoding, require_size
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.tags.metadata import Metadata

_TYPES = {"UInt8": "u1", "UInt16": "u2", "UInt32": "u4", "Float32": "f4", "Float64": "f8"}
_CODECS = {"zlib": "zlib_decode", "lz4": "lz4_decode", "lz4hc": "lz4_decode", "zstd": "zstd_decode"}
_LAYOUT = "SIMPLE", "BITPIX", "NAXIS", "EXTEND", "BZERO", "BSCALE", "END"
_READ = "FITSKeyword", "ICCProfile", "ColorFilterArray", "Data"


def read(path: Path, layout: ArrayLayout) -> Still:
    data, black, white = path.read_bytes(), 0.0, 1.0
    with decoding("XISF"):
        header = data[16 : 16 + int.from_bytes(data[8:12], "little")].rstrip(b"\0")
        if b"<!DOCTYPE" in header:
            raise ValueError("its header declares a document type")
        image, *others = ElementTree.fromstring(header).iterfind("{*}Image")
        *sizes, channels = map(int, image.attrib["geometry"].split(":"))
        kind = image.attrib["sampleFormat"]
        if len(sizes) != 2 or kind not in _TYPES or image.get("colorSpace") == "CIELab":
            raise InputError("only flat grey or RGB pictures of real numbers can be read from XISF")
        require_size(sizes[1], sizes[0], channels)
        order = ">" if image.get("byteOrder") == "big" else "<"
        values = np.frombuffer(_block(image, data), order + _TYPES[kind]).astype(_TYPES[kind])
        if image.get("pixelStorage") == "Normal":
            pixels = values.reshape(*sizes[::-1], channels)
        else:
            pixels = values.reshape(channels, *sizes[::-1]).transpose(1, 2, 0)
        if kind.startswith("Float") and "bounds" in image.attrib:
            black, white = map(float, image.attrib["bounds"].split(":"))
        keywords = [one.attrib for one in image.iterfind("{*}FITSKeyword")]
        profile, array = image.find("{*}ICCProfile"), image.find("{*}ColorFilterArray")
        icc = None if profile is None else _block(profile, data)
        stated = next(
            (one["value"].strip("' ") for one in keywords if one["name"] == "BAYERPAT"), ""
        )
        pattern = (
            pattern_of(stated if array is None else array.attrib["pattern"])
            if channels == 1
            else ""
        )
        keywords += (
            [{"name": "BAYERPAT", "value": f"'{pattern}'"}] if pattern and not stated else []
        )
        cards = tuple(_card(one) for one in keywords if not one["name"].startswith(_LAYOUT))
    names = dict.fromkeys(one.tag.rpartition("}")[2] for one in image)
    lost = [f"its XISF {name} elements" for name in names if name not in _READ]
    lost += [f"its {len(others)} other pictures"] if others else []
    if not black < white:
        raise InputError(f"is a damaged XISF file: its bounds, {black:g}:{white:g}, hold no values")
    still = Still(
        path,
        pixels[None] - black if black else pixels[None],
        Metadata(icc, fits_cards=cards, uncarried=tuple(lost)),
    )
    still.is_photo, still.mosaic = False, pattern
    if (black, white) != (0, 1):
        still.white = still.peak = white - black
    if black:
        still.notes.append(f"its black level, {black:g}, is taken off every value")
    return still


def _card(keyword: dict[str, str]) -> str:
    name, value, comment = (keyword.get(part, "") for part in ("name", "value", "comment"))
    text = f"{name:8}= {value} / {comment}" if value else f"{name:8}{comment}"
    return text.encode("ascii", "replace").decode()[:80]


def _block(element: ElementTree.Element, data: bytes) -> bytes:
    way, *details = element.attrib["location"].split(":")
    if way == "attachment":
        start, length = map(int, details)
        stored = data[start : start + length]
    elif way in ("inline", "embedded"):
        element = element if way == "inline" else element.findall("{*}Data")[0]
        hexadecimal = "hex" in (*details, element.get("encoding"))
        stored = (bytes.fromhex if hexadecimal else base64.b64decode)(element.text or "")
    else:
        raise InputError("keeps its pixels in another file; save it as one XISF file")
    if "compression" not in element.attrib:
        return stored
    codec, size, *item = element.attrib["compression"].split(":")
    decode, parts = getattr(imagecodecs, _CODECS[codec.removesuffix("+sh")]), []
    for piece in element.get("subblocks", f"{len(stored)},{size}").split(":"):
        packed, whole = map(int, piece.split(","))
        parts.append(bytes(decode(stored[:packed], out=whole)))
        stored = stored[packed:]
    plain = np.frombuffer(b"".join(parts), np.uint8)
    return (plain.reshape(int(item[0]), -1).T if item else plain).tobytes()
