"""Frame sequences, named as ffmpeg names them: f_%04d.png. Light on imports."""

import itertools
import os
import re
from pathlib import Path

from tensor_restore.errors import FileError, blaming
from tensor_restore.media.formats import spellings_of

_PATTERN = re.compile(r"((?:[^%]|%%)*)%([0-9]{0,2})d((?:[^%]|%%)*)", re.DOTALL)
_MOST_NAMED = 10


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


def _number_in(pattern: Path, name: str) -> int | None:
    """The number of the frame that `name` is, or would be but for its case, digits or ending."""
    before, _, after = _pieces(pattern)
    stem, dot, ending = after.rpartition(".")
    endings = "|".join(map(re.escape, spellings_of(ending)))
    shape = f"{re.escape(before)}([0-9]+){re.escape(stem + dot)}(?:{endings})"
    found = re.fullmatch(shape, name, re.IGNORECASE)
    return int(found[1]) if found else None


def is_frame_of(pattern: Path, name: str) -> bool:
    number = _number_in(pattern, name)
    return number is not None and frame_path(pattern, number).name == name


def _names_beside(pattern: Path) -> list[str]:
    with blaming(pattern):
        return sorted(os.listdir(pattern.parent)) if pattern.parent.is_dir() else []


def numbers_on_disk(pattern: Path) -> list[int]:
    frames = (name for name in _names_beside(pattern) if is_frame_of(pattern, name))
    return sorted(_number_in(pattern, name) or 0 for name in frames)


def whole_run(pattern: Path) -> range:
    """The numbers of its frames, from the lowest to the highest. None may be left out."""
    if not (numbers := numbers_on_disk(pattern)):
        example = frame_path(pattern, 1).name
        raise FileError(pattern, f"there is no such file, and no frame such as {example}")
    known = {None, *numbers}
    if strays := [x for x in _names_beside(pattern) if _number_in(pattern, x) not in known]:
        more = len(strays) - _MOST_NAMED
        names = ", ".join(strays[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
        raise FileError(pattern, f"would leave out {names}; name all frames in the same way")
    for one, following in itertools.pairwise(numbers):
        if following != one + 1:
            span = f"{numbers[0]} to {numbers[-1]}"
            raise FileError(frame_path(pattern, one + 1), f"is missing from the frames {span}")
    return range(numbers[0], numbers[-1] + 1)


def files_of(path: Path) -> list[Path]:
    """The frames that it stands for, or else itself."""
    numbers = numbers_on_disk(path) if is_pattern(path) else []
    return [frame_path(path, number) for number in numbers] or [path]
