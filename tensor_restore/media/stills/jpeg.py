"""What a JPEG holds besides the pixels and the metadata that Pillow reads for us."""

import io
import re
import struct
from collections.abc import Sequence
from dataclasses import replace

from PIL import Image

from tensor_restore.errors import InputError
from tensor_restore.media.stills.decoded import COMPANIONS
from tensor_restore.media.tags.embedded import film_in
from tensor_restore.media.tags.metadata import Metadata
from tensor_restore.media.tags.xmp import without_companions

MOST_SEGMENT_BYTES = 65_500
_PHOTOSHOP = b"Photoshop 3.0\0"
_READ_ALREADY = (
    b"JFIF\0",
    b"JFXX\0",
    b"Exif\0",
    b"http://ns.adobe.com/xap/",
    b"ICC_PROFILE",
    b"Adobe",
)
_COMPANION_INDEX = (b"MPF\0", b"urn:iso:std:iso:ts:21496")
_END = b"\xff\xd9"
_TAIL_BYTES = 1 << 12
_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
_SCAN = 0xDA
_UNFILLED = 128
_NOISE = bytes(range(1, 255))


def with_segments(
    metadata: Metadata, segments: Sequence[tuple[str, bytes]], data: bytes
) -> Metadata:
    """`segments` are as in Pillow's `applist`, and `data` is the whole file."""
    resources, comments, others = b"", [], dict[str, None]()
    trailer = not data[-_TAIL_BYTES:].rstrip(b"\0\xff\r\n ").endswith(_END)
    film = film_in(data) if trailer else None
    companions = trailer and not film
    for name, body in segments:
        if name == "COM":
            comments.append(body)
        elif body.startswith(_PHOTOSHOP):
            resources += body.removeprefix(_PHOTOSHOP)
        elif body.startswith(_COMPANION_INDEX):
            companions = True
        elif not body.startswith(_READ_ALREADY):
            label = (
                "extended XMP" if b"/xmp/extension/" in body[:40] else f"the maker's {name} segment"
            )
            others[label] = None
    return replace(
        metadata,
        iptc=resources or None,
        comment=b"\n".join(comments) or None,
        film=film,
        xmp=without_companions(metadata.xmp) if companions or film else metadata.xmp,
        uncarried=(*([COMPANIONS] if companions else []), *others),
    )


def require_whole(image: Image.Image, data: bytes) -> None:
    """Where its data ends early at an end marker, libjpeg fills in the rest without a word."""
    corner = image.crop((image.width - 1, image.height - 1, *image.size)).tobytes()
    if not image.info.get("progressive") and any(abs(one - _UNFILLED) > 1 for one in corner):
        return
    place, finished = 2, set[tuple[int, int]]()
    while (marker := _MARKER.search(data, place)) and marker[0] != _END:
        place = marker.end() + int.from_bytes(data[marker.end() : marker.end() + 2])
        if marker[0][1] == _SCAN and not data[place - 1] & 15:  # It brings the last bit of a band.
            band, components = data[place - 3 : place - 1], data[marker.end() + 3 : place - 3 : 2]
            finished |= {(one, n) for one in components for n in range(band[0], band[1] + 1)}
    end = marker.start() if marker else len(data)
    # A whole picture is decoded before anything that follows it is read.
    with Image.open(io.BytesIO(data[:end] + _NOISE + _END)) as longer:
        lacking = image.info.get("progressive") and len(finished) < 64 * len(image.getbands())
        if lacking or longer.tobytes() != image.tobytes():
            raise InputError("is a damaged JPEG file: its data ends before its picture does")


def photoshop_segments(resources: bytes) -> bytes:
    """APP13, in as many segments as it takes."""
    starts = range(0, len(resources), MOST_SEGMENT_BYTES)
    bodies = (_PHOTOSHOP + resources[start : start + MOST_SEGMENT_BYTES] for start in starts)
    return b"".join(b"\xff\xed" + struct.pack(">H", len(body) + 2) + body for body in bodies)
