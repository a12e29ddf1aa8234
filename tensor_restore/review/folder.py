"""The folder of a page's pictures. Other pages may share it, and it may hold the user's files."""

import hashlib
import os
from pathlib import Path
from urllib.parse import quote

from tensor_restore.errors import blaming
from tensor_restore.media.disk.atomic import staged
from tensor_restore.media.formats import head_of, suffix
from tensor_restore.reports.documents import REVIEW_PICTURE

_OUR_PAGE = b'<meta name="generator" content="tensor-restore">'


def is_a_review(path: Path) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK) and _OUR_PAGE in head_of(path)


def _shown_by(page: Path) -> set[str]:
    text = page.read_text("utf-8", "replace") if is_a_review(page) else ""
    return set(REVIEW_PICTURE.findall(text))


class Folder:
    """Pictures are named by their content, so an older page stays whole until the new one lands."""

    def __init__(self, page: Path) -> None:
        self._page, self.path = page, page.with_name(f"{page.stem}_files")
        self._earlier = _shown_by(page)

    def keep(self, data: bytes, ending: str) -> str:
        name = f"{hashlib.sha256(data).hexdigest()[:20]}.{ending}"
        if not (self.path / name).exists():
            with staged(self.path / name) as file, blaming(self.path):
                file.write_bytes(data)
        return f"{quote(os.fsencode(self.path.name))}/{name}"

    def sweep(self) -> None:
        """Remove what only the page that was replaced had shown."""
        pages = (one for one in self._page.parent.iterdir() if suffix(one) in ("html", "htm"))
        for name in self._earlier.difference(*map(_shown_by, pages)):
            (self.path / name).unlink(missing_ok=True)
