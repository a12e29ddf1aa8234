"""A run's outputs take their names together, or not at all.

The moves are written down before they are made. So whoever comes next can take them back, even
after a kill.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from tensor_restore.errors import blaming
from tensor_restore.media.disk.atomic import (
    flush,
    hidden_name,
    hidden_stem,
    remove,
    rename,
    require_place,
    staged,
    sweep,
)
from tensor_restore.media.disk.lock import locked


class _Move(NamedTuple):
    """The file with this `stamp` takes the name `final`, whose former file waits as `aside`."""

    final: str
    aside: str
    stamp: list[int] | None


class Landing:
    """Its first output is the main one. Its last is the report, which vouches for the others."""

    def __init__(self, main: Path, swept: bool) -> None:
        self._main, self._swept = main, swept
        self._staged = list[tuple[Path, Path]]()

    def file(self, final: Path) -> Path:
        """An empty hidden file, which is to become `final`."""
        with blaming(final):
            self._reserved(final).touch(exist_ok=False)
        return self._staged[-1][0]

    def frames(self, pattern: Path) -> Path:
        """The same pattern in a hidden folder, whose frames are to land beside `pattern`."""
        with blaming(pattern):
            self._reserved(pattern).mkdir()
        return self._staged[-1][0] / pattern.name

    def _reserved(self, final: Path) -> Path:
        require_place(final)
        if not self._swept:
            sweep([final])
        self._staged.append((hidden_name(final), final))
        return self._staged[-1][0]

    def _files(self) -> Iterator[tuple[Path, Path]]:
        for part, final in self._staged:
            if part.is_dir():
                yield from ((one, final.with_name(one.name)) for one in sorted(part.iterdir()))
            else:
                yield part, final

    def land(self, announce: Callable[[], None] = lambda: None) -> None:
        """If `announce` fails, the older files come back."""
        files, moves = list(self._files()), []
        for part, final in files:
            with blaming(final):
                require_place(final)
                flush(part)
            aside = hidden_name(final, "old")
            moves.append(_Move(str(final.absolute()), str(aside.absolute()), _stamp(part)))
        with staged(_journal(self._main)) as text, blaming(self._main):
            text.write_text(json.dumps(moves))
        # The old report goes first and the new one comes last, so none stands over a mixture.
        for move in reversed(moves):
            with blaming(move.final), contextlib.suppress(FileNotFoundError, PermissionError):
                os.rename(move.final, move.aside)
        for part, final in files:
            with blaming(final):
                rename(part, final)
        announce()
        try:
            _journal(self._main).unlink()
        finally:
            if not _journal(self._main).exists():
                for move in moves:
                    Path(move.aside).unlink(missing_ok=True)

    def discard(self) -> None:
        take_back(self._main)
        for part, _ in self._staged:
            remove(part)


@contextlib.contextmanager
def landing(main: Path, swept: bool = False) -> Iterator[Landing]:
    """No other run writes to `main` meanwhile. Whatever has not landed by the end is removed.

    So is what a killed run left, unless the caller has `swept` that away. A batch does so once,
    since each sweep lists the whole folder.
    """
    with blaming(main):
        require_place(main)
    with locked(_folder(main), main):
        outputs = Landing(main, swept)
        try:
            take_back(main)
            yield outputs
        finally:
            outputs.discard()
            shutil.rmtree(_folder(main), ignore_errors=True)


def clear_up(main: Path) -> None:
    """Remove what a killed run left of its landing, and put the older files back."""
    if _folder(main).is_dir():
        with landing(main):
            pass


def take_back(main: Path) -> None:
    """Undo a landing that was not finished. A file that someone has changed since then stays."""
    if not _journal(main).exists():
        return
    with blaming(main):
        for move in map(_Move._make, json.loads(_journal(main).read_bytes())):
            if _stamp(Path(move.final)) == move.stamp:
                Path(move.final).unlink(missing_ok=True)
            if os.path.lexists(move.aside) and not os.path.lexists(move.final):
                os.rename(move.aside, move.final)
        _journal(main).unlink()


def _folder(main: Path) -> Path:
    return main.with_name(f"{hidden_stem(main)}.lock")


def _journal(main: Path) -> Path:
    return _folder(main) / "moves.json"


def _stamp(path: Path) -> list[int] | None:
    """What tells a file from any other, and survives a change of its name."""
    try:
        found = path.lstat()
    except OSError:
        return None
    return [found.st_size, found.st_mtime_ns]
