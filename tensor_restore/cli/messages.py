"""What people read: results on stdout; notes, warnings and progress on stderr."""

import re
from typing import Any

import click


def say(text: str, err: bool = False) -> None:
    """One line. A file name may hold control characters, or bytes that are not text."""
    escaped = re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff]", lambda m: ascii(m[0])[1:-1], text)
    click.echo(escaped, err=err)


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
