"""Files appear under their final name only when they are whole."""

import contextlib
import hashlib
import os
import secrets
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

from tensor_restore.errors import FileError, blaming

_PREFIX = ".tensor-restore-"


def require_regular(path: Path) -> None:
    """A pipe would hang a reader, and a device must not be replaced."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise FileError(path, "is a folder" if path.is_dir() else "is not a regular file")


def _stem(final: Path) -> str:
    return _PREFIX + hashlib.sha256(os.fsencode(final.name)).hexdigest()[:12]


@contextlib.contextmanager
def staged(final: Path) -> Iterator[Path]:
    """An empty hidden file beside `final`, which replaces it if the block succeeds."""
    temporary = final.with_name(f"{_stem(final)}.{secrets.token_hex(4)}.part")
    try:
        with blaming(final):
            if final.exists():
                require_regular(final)
            if not final.parent.is_dir():
                raise FileError(final, f"the folder {final.parent} does not exist")
            temporary.touch(exist_ok=False)
        yield temporary
        with blaming(final):
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(final)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def sweep(finals: Iterable[Path]) -> None:
    """Remove what a killed process left on its way to any of `finals`."""
    stems: dict[Path, set[str]] = {}
    for final in finals:
        stems.setdefault(final.parent, set()).add(_stem(final))
    for folder, wanted in stems.items():
        for leftover in folder.glob(f"{_PREFIX}*.part"):
            if leftover.name.rsplit(".", 2)[0] in wanted:
                with contextlib.suppress(OSError):
                    leftover.unlink()
