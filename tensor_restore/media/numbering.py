"""Frame sequences, named as ffmpeg names them: f_%04d.png. Light on imports."""

import contextlib
import itertools
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from tensor_restore.errors import FileError, blaming
from tensor_restore.media.atomic import hidden_stem

_PATTERN = re.compile(r"((?:[^%]|%%)*)%([0-9]{0,2})d((?:[^%]|%%)*)", re.DOTALL)


def is_pattern(path: Path) -> bool:
    """A file of that very name wins."""
    return bool(_PATTERN.fullmatch(path.name)) and not os.path.lexists(path)


def _pieces(pattern: Path) -> tuple[str, int, str]:
    found = _PATTERN.fullmatch(pattern.name)
    assert found
    return found[1].replace("%%", "%"), int(found[2] or 0), found[3].replace("%%", "%")


def frame_path(pattern: Path, number: int) -> Path:
    before, digits, after = _pieces(pattern)
    return pattern.with_name(f"{before}{number:0{digits}d}{after}")


def numbers_on_disk(pattern: Path) -> list[int]:
    before, digits, after = _pieces(pattern)
    fits = re.compile(f"{re.escape(before)}([0-9]+){re.escape(after)}").fullmatch
    with blaming(pattern):
        names = os.listdir(pattern.parent) if pattern.parent.is_dir() else []
    texts = (found[1] for found in map(fits, names) if found)
    return sorted(int(text) for text in texts if text == f"{int(text):0{digits}d}")


def whole_run(pattern: Path) -> range:
    """The numbers of its frames, from the lowest to the highest."""
    if not (numbers := numbers_on_disk(pattern)):
        example = frame_path(pattern, 1).name
        raise FileError(pattern, f"there is no such file, and no frame such as {example}")
    for one, following in itertools.pairwise(numbers):
        if following != one + 1:
            span = f"{numbers[0]} to {numbers[-1]}"
            raise FileError(frame_path(pattern, one + 1), f"is missing from the frames {span}")
    return range(numbers[0], numbers[-1] + 1)


def files_of(path: Path) -> list[Path]:
    """The frames that it stands for, or else itself."""
    numbers = numbers_on_disk(path) if is_pattern(path) else []
    return [frame_path(path, number) for number in numbers] or [path]


@contextlib.contextmanager
def staged_frames(final: Path) -> Iterator[Path]:
    """The same pattern in a hidden folder, whose frames land if the block succeeds."""
    folder = final.with_name(f"{hidden_stem(final)}.{secrets.token_hex(4)}.part")
    if not final.parent.is_dir():
        raise FileError(final, f"the folder {final.parent} does not exist")
    try:
        with blaming(final):
            folder.mkdir()
        yield folder / final.name
        for frame in sorted(folder.iterdir()):
            with blaming(final.with_name(frame.name)):
                frame.replace(final.with_name(frame.name))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
