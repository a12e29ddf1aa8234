"""The JSON files that users keep: strict on the way out, forgiving of editors on the way in."""

import hashlib
import json
import math
import re
from pathlib import Path
from typing import Any

from tensor_restore.errors import FileError, blaming
from tensor_restore.media.disk.atomic import require_regular
from tensor_restore.media.disk.numbering import frame_path, is_pattern, whole_run
from tensor_restore.version import __version__

Document = dict[str, Any]
FORMAT_VERSION = 1
UNFINISHED = ".unfinished.json"  # In place of the summary of a batch that has not reached its end.
REFUSED = ".refused.json"  # Beside a summary: the second tries at its files that were refused.
REVIEW_PICTURE = re.compile(r"[0-9a-f]{20}\.(?:png|jpg|webm)")
_HEADING = re.compile(rb'\{\s*"format_version": \d+,\s*"kind"')
_HEAD_BYTES = 64


def heading(kind: str) -> Document:
    return {"format_version": FORMAT_VERSION, "kind": kind, "version": __version__}


def beside(path: Path) -> Path:
    """Where the record or report of a file lives."""
    return path.with_name(path.name + ".json")


def fingerprint(path: Path) -> str:
    """Of a file; or of the fingerprints of a sequence's frames."""
    if is_pattern(path):
        each = (fingerprint(frame_path(path, number)) for number in whole_run(path))
        return hashlib.sha256("".join(each).encode()).hexdigest()
    with blaming(path):
        require_regular(path)
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def strict(value: Any) -> Any:
    """`value` with null for infinity and NaN, which JSON does not have."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_text(document: Document) -> str:
    return json.dumps(strict(document), indent=2, allow_nan=False) + "\n"


def load(path: Path) -> Any:
    """Raises ValueError unless the file is JSON, in UTF-8, -16 or -32, with or without a BOM."""
    try:
        return json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except RecursionError as error:
        raise ValueError("nested too deeply") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a field appears twice")
    return dict(pairs)


def load_own(path: Path) -> Document | None:
    """The document at `path` if this program wrote it."""
    try:
        found = load(path) if path.is_file() else None
    except (OSError, ValueError):
        return None
    return found if isinstance(found, dict) and {"format_version", "kind"} <= set(found) else None


def is_own(path: Path) -> bool:
    """Whether this program wrote it, even if it has been damaged or emptied since."""
    if load_own(path):
        return True
    try:
        require_regular(path)
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except (OSError, FileError):
        return False
    return not head.strip(b"\0") or bool(_HEADING.match(head))
