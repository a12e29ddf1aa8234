"""What people read: results on stdout; notes, warnings and progress on stderr."""

import os
import re
import sys
from typing import Any

import click

from tensor_restore.errors import blaming

_MOST_NOTES = 20
_MOST_NAMES = 3


def printable(text: str) -> str:
    """A file name may hold control characters, or bytes that are not text."""
    return re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff]", lambda m: ascii(m[0])[1:-1], text)


def say(text: str, err: bool = False) -> None:
    """One line, in whatever the stream can encode."""
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    line = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    if err:
        click.echo(line, err=True)
    else:
        print_out(line + "\n")


def print_out(text: str) -> None:
    """A reader such as `head` may have stopped listening. That is no fault, but a full disk is."""
    with blaming("standard output"):
        try:
            click.echo(text, nl=False)
        except BrokenPipeError:
            give_up_stdout()


def give_up_stdout() -> None:
    """Python would try again at exit to write what is waiting, and print a traceback."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def notes_by_file(rows: list[dict[str, Any]]) -> list[str]:
    """Each note once, after the files that have it; the commonest first."""
    names: dict[str, list[str]] = {}
    for row in rows:
        for note in row["notes"]:
            names.setdefault(note, []).append(row["name"])
    lines = []
    for note in sorted(names, key=lambda note: -len(names[note]))[:_MOST_NOTES]:
        more = len(names[note]) - _MOST_NAMES
        files = ", ".join(names[note][:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
        lines.append(f"{files}: {note}")
    unsaid = len(names) - len(lines)
    return lines + ([f"{unsaid} more notes are in the summary"] if unsaid else [])


def verdicts_in(rows: list[dict[str, Any]]) -> list[str]:
    """Names every file that was left in doubt, and counts restored and untouched ones apart."""
    finished = [row for row in rows if row["status"] != "failed"]
    left = [row for row in finished if row["stop_reason"] in ("already_sharp", "no_psf_fits")]
    doubtful = [row["name"] for row in left if row["verdict"] in ("unsure", "no_psf_fits")]
    lines = [f"perhaps blurred, but left; try --force: {', '.join(doubtful)}"] if doubtful else []
    return [*lines, f"{len(finished) - len(left)} restored, {len(left)} left as they were"]


def remarks(document: dict[str, Any]) -> list[str]:
    notes = [f"note: {text}" for text in document.get("notes", ())]
    return notes + [f"warning: {text}" for text in document.get("warnings", ())]


def scores_line(scores: dict[str, Any]) -> str:
    parts = [
        f"{name.upper()} {scores[name]:{form}}{unit}"
        for name, form, unit in (
            ("psnr", ".2f", " dB"),
            ("snr", ".2f", " dB"),
            ("re", ".4f", ""),
            ("ssim", ".4f", ""),
        )
        if scores.get(name) is not None
    ]
    return "  ".join(parts)
