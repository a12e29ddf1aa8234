"""Turns files and folders into the tasks of a batch, and refuses clashes before any work."""

import hashlib
import os
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from tensor_restore.errors import FileError, blaming
from tensor_restore.jobs.outputs import same_file
from tensor_restore.jobs.task import Task
from tensor_restore.media.formats import default_format, looks_like_media
from tensor_restore.settings.degradation import Degradation


def find_media(
    inputs: Sequence[Path], recursive: bool, skipped: Path | None = None
) -> list[tuple[Path, Path]]:
    """Each file, and its place in the output tree. The folder `skipped` is not entered."""
    folders = sum(path.is_dir() for path in inputs)
    found: dict[tuple[str, Path], Path] = {}
    for path in inputs:
        if not path.is_dir():
            found.setdefault((os.path.abspath(path), Path(path.name)), path)
            continue
        # Several folders each keep their name, as `cp -r` would have it.
        root = Path(Path(os.path.abspath(path)).name if folders > 1 else "")
        for file in _walk(path, recursive, skipped, ()):
            found.setdefault((os.path.abspath(file), root / file.relative_to(path)), file)
    if not found:
        hint = "" if recursive else "; --recursive looks in the folders below"
        raise FileError(inputs[0], f"holds no images, videos or arrays{hint}")
    return [(file, place) for (_, place), file in found.items()]


def _walk(
    folder: Path, recursive: bool, skipped: Path | None, above: tuple[Path, ...]
) -> Iterator[Path]:
    if (real := folder.resolve()) in above:  # A link back to a folder above.
        return
    with blaming(folder):
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    for path in entries:
        if not path.is_dir():
            if looks_like_media(path):
                yield path
        elif recursive and not (skipped and same_file(path, skipped)):
            yield from _walk(path, recursive, skipped, (*above, real))


def _key(place: Path) -> str:
    """Names that some file system would take for the same."""
    return unicodedata.normalize("NFC", place.as_posix()).casefold()


def _own_seed(seed: int, place: Path) -> int:
    digest = hashlib.sha256(f"{seed}/".encode() + os.fsencode(place.as_posix())).digest()
    return int.from_bytes(digest[:6])


def writing_tasks(
    model: Task, inputs: Sequence[Path], folder: Path, recursive: bool, kind: str | None
) -> list[Task]:
    """A copy of `model` for each input, writing into `folder`, as `kind` or like the input."""
    if folder.exists() and not folder.is_dir():
        raise FileError(folder, "is a file, but several inputs need an output folder")
    if any(path.is_dir() and same_file(path, folder) for path in inputs):
        raise FileError(folder, "is the input folder; choose another for the outputs")
    files = find_media(inputs, recursive, folder)
    references = _Partners(model.reference) if model.reference else None
    sources = {os.path.realpath(file) for file, _ in files}
    tasks: dict[str, Task] = {}
    for file, place in files:
        settings = model.settings
        if isinstance(settings, Degradation):
            settings = replace(settings, seed=_own_seed(settings.seed, place))
        ending = kind or default_format(file, lossless=model.encoding.lossless)
        target = place.with_suffix(f".{ending}") if ending else place
        if clash := tasks.get(_key(target)):
            raise FileError(folder / target, f"would be written from both {clash.input} and {file}")
        if os.path.realpath(folder / target) in sources:
            raise FileError(folder / target, "is an input, and an input is never overwritten")
        tasks[_key(target)] = replace(
            model,
            input=file,
            output=folder / target,
            settings=settings,
            reference=references.of(place) if references else None,
            resume=True,
            name=place.as_posix(),
        )
    return list(tasks.values())


def scoring_tasks(model: Task, results: Sequence[Path], recursive: bool) -> list[Task]:
    """A copy of `model` for each result, with its partner from the folder `model.reference`."""
    assert model.reference is not None
    if model.reference.is_file():
        files = find_media(results, recursive)
        return [replace(model, input=file, name=place.as_posix()) for file, place in files]
    references = _Partners(model.reference)
    return [
        replace(model, input=file, reference=references.of(place), name=place.as_posix())
        for file, place in find_media(results, recursive, model.reference)
    ]


class _Partners:
    """Finds the reference with the same place and name, whatever its format."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise FileError(folder, "is not a folder, but a batch needs a folder of references")
        self._folder = folder
        self._listed: dict[Path, dict[str, list[Path]]] = {}

    def of(self, place: Path) -> Path:
        """With no partner, the missing name: that file then fails, and the others go on."""
        exact = self._folder / place
        if exact.exists() or not exact.parent.is_dir():
            return exact
        if exact.parent not in self._listed:
            stems = self._listed[exact.parent] = {}
            for file in _walk(exact.parent, False, None, ()):
                stems.setdefault(file.stem, []).append(file)
        matches = self._listed[exact.parent].get(place.stem, [])
        return matches[0] if len(matches) == 1 else exact
