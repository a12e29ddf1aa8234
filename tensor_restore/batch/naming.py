"""Gives each file of a batch an output name of its own, and the same one in every run."""

import itertools
import os
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from tensor_restore.media.formats import default_format, with_ending
from tensor_restore.reports.documents import beside, load_own


def _key(place: Path) -> str:
    """Names that some file system would take for the same."""
    return unicodedata.normalize("NFC", place.as_posix()).casefold()


def _choices(place: Path, ending: str | None) -> Iterator[Path]:
    usual = with_ending(place, ending) if ending else place
    yield usual
    if usual.suffix.lower() != place.suffix.lower():
        yield (usual := place.with_name(place.name + usual.suffix))
    yield from (usual.with_stem(f"{usual.stem}-{number}") for number in itertools.count(2))


def _made_from(output: Path) -> str | None:
    report = load_own(beside(output)) if os.path.isfile(output) else None
    made_from = report and (report.get("input") or report.get("original"))
    return Path(made_from).name if isinstance(made_from, str) else None


def output_names(
    files: list[tuple[Path, Path]], folder: Path, kind: str | None, lossless: bool, notes: list[str]
) -> list[Path]:
    """For each file and its place. Where two would share a name, `notes` tells of the other one.

    The usual name goes to the file that it was made from before, or else to the one that has it.
    """
    endings = [kind or default_format(file, lossless) for file, _ in files]
    usual = [next(_choices(place, one)) for (_, place), one in zip(files, endings, strict=True)]
    rivals: dict[str, list[int]] = {}
    for index, (file, place) in enumerate(files):
        # Earlier releases made PNG of DICOM, and what they finished stays finished.
        if not kind and endings[index] == "tif":
            former = with_ending(place, "png")
            usual[index] = former if _made_from(folder / former) == file.name else usual[index]
        rivals.setdefault(_key(usual[index]), []).append(index)
    names, taken = list(usual), set(rivals)
    for indices in (one for one in rivals.values() if len(one) > 1):
        owner, *others = sorted(
            indices,
            key=lambda one: (
                _made_from(folder / usual[one]) != files[one][0].name,
                _key(files[one][1]) != _key(usual[one]),
            ),
        )
        for index in others:
            choices = _choices(files[index][1], endings[index])
            names[index] = next(one for one in choices if _key(one) not in taken)
            taken.add(_key(names[index]))
            notes.append(
                f"{files[index][0]} goes to {names[index]}, "
                f"since {files[owner][0]} has the name {usual[owner]}"
            )
    return names
