"""What a JPEG holds besides the pixels and the metadata that Pillow reads for us."""

import struct
from collections.abc import Sequence
from dataclasses import replace

from tensor_restore.media.metadata import Metadata
from tensor_restore.media.stills.decoded import COMPANIONS
from tensor_restore.media.xmp import without_companions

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


def with_segments(
    metadata: Metadata, segments: Sequence[tuple[str, bytes]], tail: bytes
) -> Metadata:
    """`segments` are as in Pillow's `applist`, and `tail` is the end of the file."""
    resources, comments, others = b"", [], dict[str, None]()
    companions = not tail.rstrip(b"\0\xff\r\n ").endswith(_END)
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
        xmp=without_companions(metadata.xmp) if companions else metadata.xmp,
        uncarried=(*([COMPANIONS] if companions else []), *others),
    )


def photoshop_segments(resources: bytes) -> bytes:
    """APP13, in as many segments as it takes."""
    starts = range(0, len(resources), MOST_SEGMENT_BYTES)
    bodies = (_PHOTOSHOP + resources[start : start + MOST_SEGMENT_BYTES] for start in starts)
    return b"".join(b"\xff\xed" + struct.pack(">H", len(body) + 2) + body for body in bodies)
