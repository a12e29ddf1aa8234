"""The one edit that an MP4 from ffmpeg needs."""

import re
from pathlib import Path

# Google's box for the 3-D layout, and what may lie between it and Apple's in the sample entry.
_SECOND_LAYOUT = re.compile(rb"\0\0\0\x0dst3d.{0,400}?(vexu)", re.DOTALL)


def state_layout_once(path: Path) -> None:
    """Apple's box cannot say how the views are packed, and hides Google's from ffmpeg's players."""
    with path.open("r+b") as file:
        while len(header := file.read(8)) == 8:
            start, size = file.tell() - 8, int.from_bytes(header[:4])
            size = int.from_bytes(file.read(8)) if size == 1 else size
            if header[4:] == b"moov" and (found := _SECOND_LAYOUT.search(file.read(size - 8))):
                file.seek(start + 8 + found.start(1))
                file.write(b"free")
            if size < 8:
                return
            file.seek(start + size)
