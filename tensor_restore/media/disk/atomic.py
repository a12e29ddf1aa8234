"""Files appear under their final name only when they are whole."""

import contextlib
import errno
import hashlib
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from tensor_restore.errors import FileError, blaming

PREFIX = ".tensor-restore-"
_RENAME_PAUSES = 0.05, 0.2, 0.5, 0  # Seconds.


def require_regular(path: Path) -> None:
    """A pipe would hang a reader, and a device must not be replaced."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise FileError(path, "is a folder" if path.is_dir() else "is not a regular file")


def require_short_name(path: Path, advice: str) -> None:
    """Only the file system knows its limit, and `Path.exists` may hide the answer."""
    try:
        path.lstat()
    except OSError as error:
        if error.errno == errno.ENAMETOOLONG:
            raise FileError(path, f"the name is too long for this disk; {advice}") from error


def hidden_stem(final: Path) -> str:
    return PREFIX + hashlib.sha256(os.fsencode(final.name)).hexdigest()[:12]


def hidden_name(final: Path, ending: str = "part") -> Path:
    """A new name beside `final`."""
    return final.with_name(f"{hidden_stem(final)}.{secrets.token_hex(4)}.{ending}")


def require_place(final: Path) -> None:
    if final.exists():
        require_regular(final)
    if not final.parent.is_dir():
        raise FileError(final, f"the folder {final.parent} does not exist")


def flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextlib.contextmanager
def staged(final: Path) -> Iterator[Path]:
    """An empty hidden file beside `final`, which replaces it if the block succeeds."""
    temporary = hidden_name(final)
    try:
        with blaming(final):
            require_place(final)
            temporary.touch(exist_ok=False)
        yield temporary
        with blaming(final):
            flush(temporary)
            rename(temporary, final)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def rename(whole: Path, final: Path) -> None:
    """Windows refuses while a viewer, or for a moment a virus scanner, holds either file open."""
    for pause in _RENAME_PAUSES:
        with contextlib.suppress(PermissionError):
            whole.replace(final)
            return
        time.sleep(pause)
    spare = final.with_stem(f"{final.stem}.new-{secrets.token_hex(2)}")
    os.rename(whole, spare)
    raise FileError(final, f"is open in another program, or protected; the result is in {spare}")


@contextlib.contextmanager
def unchanging(*paths: Path | None) -> Iterator[None]:
    """Refuse whatever comes of the block if any of these files changes during it."""

    def states() -> Iterator[object]:
        for path in filter(None, paths):
            try:
                found = path.stat()
                yield found.st_ino, found.st_size, found.st_mtime_ns
            except OSError:
                yield None

    def check() -> None:
        for path, then, now in zip(filter(None, paths), before, states(), strict=True):
            if then != now:
                raise FileError(path, "changed while it was being read; run again once it is whole")

    before = list(states())
    try:
        yield
    except Exception:
        check()  # That would explain any other trouble.
        raise
    check()


def sweep(finals: Iterable[Path]) -> None:
    """Remove whatever was on its way to any of `finals`."""
    stems: dict[Path, set[str]] = {}
    for final in finals:
        stems.setdefault(final.parent, set()).add(hidden_stem(final))
    for folder, wanted in stems.items():
        for leftover in folder.glob(f"{PREFIX}*.part"):
            if leftover.name.rsplit(".", 2)[0] in wanted:
                remove(leftover)


def remove(part: Path) -> None:
    """A hidden file or folder of frames, if it is still there."""
    with contextlib.suppress(OSError):
        (shutil.rmtree if part.is_dir() else os.unlink)(part)
