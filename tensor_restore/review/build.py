"""Writes the page, and beside it a folder of the pictures that it shows."""

import base64
import hashlib
import json
import os
import re
from importlib import resources
from pathlib import Path
from urllib.parse import quote

from tensor_restore.cores import threaded_map
from tensor_restore.errors import FileError, InputError, blaming
from tensor_restore.media.disk.atomic import require_short_name, staged
from tensor_restore.media.disk.numbering import files_of
from tensor_restore.progress import Progress
from tensor_restore.reports.documents import Document, fingerprint
from tensor_restore.review import clips, pictures, words
from tensor_restore.review.commands import next_steps
from tensor_restore.review.entries import Entry, find_entries
from tensor_restore.review.folder import Folder, is_a_review

_MOST_SHOTS = 48
_RANKS = {"failed": 0, "undone": 1, "restored": 2, "left": 2, "passed": 3}
_SCRIPTS = "data marks stage gestures details boxes film viewer list place".split()


def write_review(target: Path, output: Path, overwrite: bool, progress: Progress) -> Document:
    """A page of ours is replaced unasked, since it holds nothing of its own."""
    entries = find_entries(target)
    require_short_name(output, "shorten it")
    with blaming(output):
        folder = Folder(output)
        require_short_name(folder.path, "shorten it")
        if output.is_file() and not is_a_review(output):
            read = (path for one in entries for path in (one.input, one.output, one.told_by))
            if any(path and path.is_file() and path.samefile(output) for path in read):
                raise FileError(output, "is an input, and an input is never overwritten")
            if not overwrite:
                raise FileError(output, "already exists; use --overwrite to replace it")
    with staged(output) as file, blaming(output):
        folder.path.mkdir(exist_ok=True)
        made = threaded_map(lambda entry: _item(entry, folder), entries)
        items = list(progress(made, len(entries), "reviewing"))
        items.sort(
            key=lambda one: (
                _RANKS[one["status"]],
                one["confidence"] is None,
                one["confidence"] or 0,
            )
        )
        file.write_text(_page(target, output, items), encoding="utf-8")
    with blaming(folder.path):
        folder.sweep()
    counts = {status: sum(one["status"] == status for one in items) for status in _RANKS}
    return {"output": str(output), "pictures": str(folder.path), **counts}


def _place(path: Path | None) -> Document | None:
    """`bytes` is the name as the disk has it, which need not be text."""
    if path is None or not os.path.exists(files_of(path)[0]):
        return None
    whole, link = os.path.abspath(path), Path(os.path.abspath(files_of(path)[0])).as_uri()
    return {"path": whole, "bytes": quote(os.fsencode(whole)), "link": link}


def _item(entry: Entry, folder: Folder) -> Document:
    item: Document = {"name": entry.name, "status": "failed", "confidence": None, "views": []}
    item |= {"original": _place(entry.input), "result": _place(entry.output)}
    # A mark is for this very result, and not for a later one of the same name.
    item["key"] = f"{entry.name} {str(entry.report.get('output_sha256'))[:12]}"
    report, problems = entry.report, [entry.refused] if entry.refused else []
    try:
        if not report:
            said = {"verdict": words.WITHOUT_A_RESULT[entry.status], "lines": [entry.reason]}
            return item | said | {"status": entry.status, "problems": problems} | next_steps(entry)
        lines = [*report.get("notes", ()), *report.get("warnings", ())]
        lines += [f"a later run did not redo it: {entry.reason}"] if entry.reason else []
        verdict = words.verdict(report, bool(report.get("psf_estimated")))
        return (
            item
            | next_steps(entry)
            | {
                "status": "restored" if words.was_changed(report) else "left",
                "confidence": words.confidence(report),
                "verdict": verdict,
                "lines": words.advice(lines),
                "figures": words.figures(report),
                "views": _views(entry, folder, problems),
                "boxes": words.boxes(report),
                "problems": problems,
            }
        )
    except FileError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        return item | {"verdict": "Its report is damaged.", "lines": [repr(error)], "commands": []}


def _views(entry: Entry, folder: Folder, problems: list[str]) -> list[Document]:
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
        if path is None or not os.path.isfile(files_of(path)[0]):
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
        for index, (frame, source) in found:
            *shares, white = levels.setdefault(
                index, (*pictures.levels_of(frame.components[0], source), source.white)
            )
            # What outgrew its integers is floats in the same units.
            white = white if source.peak > 1.5 * source.white else source.white
            picture = pictures.shown(frame, source, white, (shares[0], shares[1]))
            view, size = views[index], pictures.shown_size(picture, source)
            view |= {side: folder.keep(*pictures.encoded(picture)), "pixels": picture.size}
            view |= {
                "size": size,
                "thumbnail": folder.keep(pictures.thumbnail(picture, size), "jpg"),
            }
            if side == "before" and (drawn := pictures.map_picture(picture)):
                view["map"] = folder.keep(drawn, "png")
    count = report.get("frame_count", 1) if "Z" not in (report.get("axes") or "") else 1
    for index, (view, one) in enumerate(zip(views, shots or [report], strict=True)):
        span = range(one["start"] - first, one["stop"] - first) if shots else range(count)
        if len(span) > 1 and words.was_changed(one) and {"before", "after"} <= set(view):
            view |= _clip(entry, span, levels[index][:2], folder, problems)
    return views


def _clip(
    entry: Entry, span: range, levels: clips.Levels, folder: Folder, problems: list[str]
) -> Document:
    assert entry.input and entry.output
    try:
        made = clips.clip_of((entry.input, entry.output), entry.report, span, levels)
    except (InputError, OSError) as error:
        problems.append(f"The film cannot be played: {error}")
        return {}
    return {"clip": folder.keep(made, "webm")} if made else {}


def _page(target: Path, output: Path, items: list[Document]) -> str:
    """Names and notes travel as JSON, in which nothing can end its element."""
    names = "review.html", "review.css", *(f"{name}.js" for name in _SCRIPTS)
    page, style, *scripts = (
        (resources.files(__package__) / "page" / x).read_text("utf-8") for x in names
    )
    script, whole = '"use strict";\n' + "\n".join(scripts), Path(os.path.abspath(target))
    places = {"target": whole.as_uri(), "page": Path(os.path.abspath(output)).as_uri()}
    data = json.dumps({"title": whole.name, **places, "items": items, "legend": pictures.LEGEND})
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    parts = {
        "style": style,
        "script": script,
        "digest": digest,
        "data": data.replace("<", "\\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], page)
