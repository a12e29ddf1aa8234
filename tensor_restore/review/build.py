"""Writes the page, and beside it a folder of the pictures that it shows."""

import base64
import hashlib
import json
import os
import re
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from tensor_restore.cores import threaded_map
from tensor_restore.errors import FileError, InputError, blaming
from tensor_restore.media.atomic import require_short_name, staged
from tensor_restore.progress import Progress
from tensor_restore.reports.documents import Document, fingerprint
from tensor_restore.review import pictures, words
from tensor_restore.review.entries import Entry, find_entries

_MOST_SHOTS = 48
_OUR_PICTURE = re.compile(r"[0-9a-f]{20}\.(png|jpg)")
_OUR_PAGE = b'<meta name="generator" content="tensor-restore">'


@dataclass(frozen=True)
class _Folder:
    """Pictures are named by their content, so an older page stays whole until the new one lands."""

    path: Path

    def keep(self, data: bytes, ending: str) -> str:
        name = f"{hashlib.sha256(data).hexdigest()[:20]}.{ending}"
        if not (self.path / name).exists():
            with staged(self.path / name) as file, blaming(self.path):
                file.write_bytes(data)
        return f"{quote(os.fsencode(self.path.name))}/{name}"

    def sweep(self, page: str) -> None:
        used = {found[0] for found in _OUR_PICTURE.finditer(page)}
        for path in self.path.iterdir():
            if _OUR_PICTURE.fullmatch(path.name) and path.name not in used:
                path.unlink()


def write_review(target: Path, output: Path, overwrite: bool, progress: Progress) -> Document:
    """A page of ours is replaced unasked, since it holds nothing of its own."""
    entries, folder = find_entries(target), _Folder(output.with_name(f"{output.stem}_files"))
    for path in (output, folder.path):
        require_short_name(path, "shorten it")
    with blaming(output):
        if output.is_file() and not overwrite and _OUR_PAGE not in output.read_bytes()[:1000]:
            raise FileError(output, "already exists; use --overwrite to replace it")
    with staged(output) as file, blaming(output):
        folder.path.mkdir(exist_ok=True)
        made = threaded_map(lambda entry: _item(entry, folder), entries)
        items = list(progress(made, len(entries), "reviewing"))
        items.sort(
            key=lambda one: (
                one["status"] != "failed",
                one["confidence"] is None,
                one["confidence"] or 0,
            )
        )
        file.write_text(page := _page(target, items), encoding="utf-8")
    with blaming(folder.path):
        folder.sweep(page)
    counts = {s: sum(one["status"] == s for one in items) for s in ("restored", "left", "failed")}
    return {"output": str(output), "pictures": str(folder.path), **counts}


def _item(entry: Entry, folder: _Folder) -> Document:
    item: Document = {"name": entry.name, "status": "failed", "confidence": None, "views": []}
    if entry.error:
        return item | {"verdict": "It failed.", "lines": [entry.error]}
    report, problems = entry.report, list[str]()
    try:
        item |= {
            "status": "restored" if words.was_changed(report) else "left",
            "confidence": words.confidence(report),
            "verdict": words.verdict(report, bool(report.get("psf_estimated"))),
            "views": _views(entry, folder, problems),
        }
        said = [*report.get("notes", ()), *report.get("warnings", ())]
    except FileError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        return item | {"verdict": "Its report is damaged.", "lines": [repr(error)]}
    return item | {"problems": problems, "lines": words.beyond(item["verdict"], said)}


def _views(entry: Entry, folder: _Folder, problems: list[str]) -> list[Document]:
    """One for the picture, or for each shot of a film."""
    report, shots = entry.report, entry.report.get("shots") or []
    if len(shots) > _MOST_SHOTS:
        problems.append(f"Of its {len(shots)} shots, the {_MOST_SHOTS} least sure are shown.")
        unsure = sorted(shots, key=lambda shot: shot.get("confidence") or 1)[:_MOST_SHOTS]
        shots = sorted(unsure, key=lambda shot: shot["start"])
    first = report["shots"][0]["start"] if shots else 0
    numbers = [(shot["start"] + shot["stop"]) // 2 - first for shot in shots] or None
    views: list[Document] = [
        {
            "title": f"Frames {one['frames']}" if shots else "",
            "verdict": words.verdict(one, True) if shots else "",
            "psf": pictures.psf_picture(one["psf"]),
        }
        for one in shots or [report]
    ]
    levels: dict[int, tuple[float, float, float]] = {}
    for side, path, what in (("before", entry.input, "input"), ("after", entry.output, "output")):
        if path is None or not os.path.isfile(path):
            problems.append(f"The {what} is missing: {report.get(what)}")
            continue
        try:
            if report.get(f"{what}_sha256") not in (None, fingerprint(path)):
                problems.append(f"The {what} has changed since the report was written.")
            frames = pictures.frames_of(path, report, numbers, side == "before")
            found = list(enumerate(frames))
        except InputError as error:
            problems.append(f"The {what} cannot be shown: {error}")
            continue
        for index, (pixels, source) in found:
            *shares, white = levels.setdefault(
                index, (*pictures.levels_of(pixels, source), source.white)
            )
            # What outgrew its integers is floats in the same units.
            white = white if source.peak > 1.5 * source.white else source.white
            picture = pictures.shown(
                pixels, white, (shares[0], shares[1]), source.metadata.inverted
            )
            views[index] |= {side: folder.keep(*pictures.encoded(picture)), "size": picture.size}
            views[index]["thumbnail"] = folder.keep(pictures.thumbnail(picture), "jpg")
    return views


def _page(target: Path, items: list[Document]) -> str:
    """Names and notes travel as JSON, in which nothing can end its element."""
    page, style, script = (
        (resources.files(__package__) / f"page/review.{ending}").read_text(encoding="utf-8")
        for ending in ("html", "css", "js")
    )
    data = json.dumps({"title": Path(os.path.abspath(target)).name, "items": items})
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    parts = {
        "style": style,
        "script": script,
        "digest": digest,
        "data": data.replace("<", "\\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], page)
