"""Turns files and folders into the tasks of a batch, and names what it passes over."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path

from tensor_restore.batch.naming import output_names
from tensor_restore.errors import FileError, blaming
from tensor_restore.jobs.output.guard import files_read, identity, same_file
from tensor_restore.jobs.task import Task
from tensor_restore.media.disk.atomic import PREFIX
from tensor_restore.media.disk.numbering import files_of
from tensor_restore.media.formats import looks_like_media, suffix
from tensor_restore.reports.documents import REVIEW_PICTURE, beside, is_own
from tensor_restore.settings.degradation import Degradation

_PROXIES = ("lrv", "lrf", "thm")
_SUMMARIES = ("summary.json", "summary.csv")
_SKIPPED = "in the folder of the outputs or of the references"


@dataclass
class Listing:
    """`passed_over` has the `name`, `input` and `reason` of each entry that gets no task."""

    tasks: list[Task] = field(default_factory=list)
    passed_over: list[dict[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    takes_pdfs: bool = False
    lists_folders: bool = False

    def find(
        self, inputs: Sequence[Path], recursive: bool, skipped: Path | None = None
    ) -> list[tuple[Path, Path]]:
        """Each file, and its place in the output tree. The folder `skipped` is not entered."""
        folders = sum(map(os.path.isdir, inputs))
        self.lists_folders = folders > 0
        found: dict[tuple[str, Path], Path] = {}
        for path in inputs:
            if not os.path.isdir(path):
                found.setdefault((os.path.abspath(path), Path(path.name)), path)
                continue
            # Several folders each keep their name, as `cp -r` would have it.
            root = Path(Path(os.path.abspath(path)).name if folders > 1 else "")
            for file, reason in _walk(path, recursive, skipped, ()):
                place = root / file.relative_to(path)
                if suffix(file) == "pdf" and not reason:
                    reason = self._against_a_pdf()
                if reason:
                    entry = {"name": place.as_posix(), "input": str(file), "reason": reason}
                    self.passed_over.append(entry)
                else:
                    found.setdefault((os.path.abspath(file), place), file)
        if not found:
            hint = "" if recursive else "; --recursive looks in the folders below"
            raise FileError(inputs[0], f"holds no images, videos or arrays{hint}")
        return [(file, place) for (_, place), file in found.items()]

    def _against_a_pdf(self) -> str | None:
        if not self.takes_pdfs:
            return "a PDF, which is only checked, or restored as a PDF"
        installed = find_spec("pikepdf") and find_spec("pypdfium2")
        return None if installed else "a PDF, which needs the extra [pdf]"


def _walk(
    folder: Path, recursive: bool, skipped: Path | None, above: tuple[Path, ...]
) -> Iterator[tuple[Path, str | None]]:
    """Each entry, with any reason to pass it over. Our own reports and leavings are not listed."""
    if (real := folder.resolve()) in above:
        yield folder, "a link back to a folder above"
        return
    with blaming(folder):
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith(PREFIX))
    names = {path.name for path in entries}
    for path in entries:
        if path.name.startswith("."):
            yield path, "hidden"
        elif not path.is_dir():
            if suffix(path) in _PROXIES:
                yield path, "a camera's proxy or thumbnail"
            elif real.name.endswith("_files") and REVIEW_PICTURE.fullmatch(path.name):
                yield path, "a picture of a review page"
            elif not ((suffix(path) == "json" and path.stem in names) or path.name in _SUMMARIES):
                yield path, None if looks_like_media(path) else "not a picture, film or array"
        elif skipped and same_file(path, skipped):
            strangers = _walk(path, recursive, None, (*above, real)) if recursive else ()
            for file, reason in strangers:
                if not reason and not is_own(beside(file)):
                    yield file, _SKIPPED
        elif recursive:
            yield from _walk(path, recursive, skipped, (*above, real))
        else:
            yield path, "a folder; --recursive looks inside"


def _own_seed(seed: int, place: Path) -> int:
    digest = hashlib.sha256(f"{seed}/".encode() + os.fsencode(place.as_posix())).digest()
    return int.from_bytes(digest[:6])


def or_merge(model: Task) -> str:
    """The end of an error about several inputs and one output."""
    restoring = not isinstance(model.settings, Degradation)
    return "; or --merge, to make one photo of a burst" if restoring else ""


def writing_tasks(
    model: Task, inputs: Sequence[Path], folder: Path, recursive: bool, kind: str | None
) -> Listing:
    """A copy of `model` for each input, writing into `folder`, as `kind` or like the input."""
    if os.path.exists(folder) and not folder.is_dir():
        raise FileError(
            folder, f"is a file, but several inputs need an output folder{or_merge(model)}"
        )
    if any(os.path.isdir(path) and same_file(path, folder) for path in inputs):
        raise FileError(folder, "is the input folder; choose another for the outputs")
    restoring = not isinstance(model.settings, Degradation)
    listing = Listing(takes_pdfs=restoring and kind in (None, "pdf"))
    files = listing.find(inputs, recursive, folder)
    references = _Partners(model.reference) if model.reference else None
    targets = output_names(files, folder, kind, model.encoding.lossless, listing.notes)
    for (file, place), target in zip(files, targets, strict=True):
        settings = model.settings
        if isinstance(settings, Degradation):
            settings = replace(settings, seed=_own_seed(settings.seed, place))
        task = replace(
            model,
            input=file,
            output=folder / target,
            settings=settings,
            reference=references.of(place) if references else None,
            resume=True,
            name=place.as_posix(),
        )
        listing.tasks.append(task)
    listing.tasks = _guarding_each_other(listing.tasks)
    return listing


def _guarding_each_other(tasks: list[Task]) -> list[Task]:
    """A task that would write over what another reads takes that for its own input, and fails."""
    read = {identity(path) for task in tasks for path in files_read(task)}
    guarded = []
    for task in tasks:
        assert task.output is not None
        written = *files_of(task.output), beside(task.output)
        shared = (path for path in written if identity(path) in read)
        guarded.append(replace(task, also_read=(*task.also_read, *shared)))
    return guarded


def checking_tasks(model: Task, inputs: Sequence[Path], recursive: bool) -> Listing:
    listing = Listing(takes_pdfs=True)
    found = listing.find(inputs, recursive)
    listing.tasks = [replace(model, input=file, name=str(file)) for file, _ in found]
    return listing


def scoring_tasks(model: Task, results: Sequence[Path], recursive: bool) -> Listing:
    """A copy of `model` for each result, with its partner from the folder `model.reference`."""
    assert model.reference is not None
    listing, references = (
        Listing(),
        None if model.reference.is_file() else _Partners(model.reference),
    )
    for file, place in listing.find(results, recursive, model.reference if references else None):
        reference = references.of(place) if references else model.reference
        listing.tasks.append(replace(model, input=file, reference=reference, name=place.as_posix()))
    return listing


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
        if os.path.exists(exact) or not exact.parent.is_dir():
            return exact
        if exact.parent not in self._listed:
            stems = self._listed[exact.parent] = {}
            for file, reason in _walk(exact.parent, False, None, ()):
                for name in () if reason else {file.stem, file.name}:  # As `output_names` gives.
                    stems.setdefault(name, []).append(file)
        matches = self._listed[exact.parent].get(place.stem, [])
        return matches[0] if len(matches) == 1 else exact
