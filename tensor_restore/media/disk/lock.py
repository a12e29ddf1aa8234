"""A lock on a folder. The system holds it, so it ends with its process however that ends."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from tensor_restore import late
from tensor_restore.errors import FileError, blaming

_IN_USE = "another run of tensor-restore is writing here; wait for it, or choose another output"


@contextlib.contextmanager
def locked(folder: Path, name: Path | None = None) -> Iterator[None]:
    """`name` is what to call the folder, if it is taken."""
    with blaming(name or folder):
        folder.mkdir(parents=True, exist_ok=True)
        handle = _take(folder)
    if handle is None:
        raise FileError(name or folder, _IN_USE)
    try:
        yield
    finally:
        os.close(handle)


def _take(folder: Path) -> int | None:
    if sys.platform == "win32":
        # Windows cannot lock a folder itself, but removes this file with its last handle.
        handle = os.open(folder / ".tensor-restore.lock", os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)
        try:
            late.msvcrt.locking(handle, late.msvcrt.LK_NBLCK, 1)
        except OSError:
            os.close(handle)
            return None
        return handle
    handle = os.open(folder, os.O_RDONLY)
    try:
        late.fcntl.flock(handle, late.fcntl.LOCK_EX | late.fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        return None
    except OSError:  # Some network file systems have no such locks.
        pass
    return handle
