"""The edits that an MP4 from ffmpeg needs."""

import re
from pathlib import Path

from tensor_restore.media.tags.boxes import XMP_UUID, boxes, content, packed

# Google's box for the 3-D layout, and what may lie between it and Apple's in the sample entry.
_SECOND_LAYOUT = re.compile(rb"\0\0\0\x0dst3d.{0,400}?(vexu)", re.DOTALL)


def state_layout_once(path: Path) -> None:
    """Apple's box cannot say how the views are packed, and hides Google's from ffmpeg's players."""
    with path.open("r+b") as file:
        for box in boxes(file, 0, path.stat().st_size):
            if box.name == b"moov" and (found := _SECOND_LAYOUT.search(content(file, box))):
                file.seek(box.start + found.start(1))
                file.write(b"free")


def append_xmp(path: Path, xmp: bytes) -> None:
    """At the end, where no offset moves."""
    with path.open("ab") as file:
        file.write(packed(b"uuid", XMP_UUID + xmp))
