"""The commands to try next, quoted for this system's shell: sh, or PowerShell."""

import os
import re
import shlex
from dataclasses import fields
from pathlib import Path

from tensor_restore.reports.documents import Document
from tensor_restore.review.entries import Entry
from tensor_restore.settings.encoding import Encoding
from tensor_restore.settings.solver import Settings

_HOLE = "\ufdd0"  # Where the page puts a box. Unicode keeps this code out of all text.
_STRONGER = 2.0
_FINDS = {"shake": "camera shake", "defocus": "a missed focus", "gaussian": "general softness"}
_USUAL = {one.name: one.default for kind in (Settings, Encoding) for one in fields(kind)}
_USUAL |= dict.fromkeys(("axes", "voxel", "frames", "interlace", "region"))
_APART = "psf", "memory", "channel_mix"


def quoted(word: str, windows: bool = os.name == "nt") -> str:
    if windows:
        plain = re.fullmatch(r"-*[\w-]+", word, re.ASCII)
        return word if plain else "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    # What does not print would not survive a clipboard.
    pieces = re.split("([\0-\x1f\x7f-\x9f\udc80-\udcff]+)", word)
    return "".join(
        "$'" + "".join(f"\\{byte:03o}" for byte in os.fsencode(one)) + "'"
        if number % 2
        else one and shlex.quote(one)
        for number, one in enumerate(pieces)
    )


def _given_blur(psf: Document) -> Document | None:
    """None if only the command that made it can tell."""
    if psf["kind"] == "gaussian":
        return {"sigma": psf["sigma"]}
    if psf["kind"] in ("disc", "motion"):
        sizes = [psf["radius"]] if psf["kind"] == "disc" else [psf["length"], psf["angle"]]
        return {"psf": f"{psf['kind']}:{','.join(map(str, sizes))}"}
    return {"psf": os.path.abspath(psf["file"])} if os.path.isfile(psf.get("file") or "") else None


def _earlier_options(report: Document) -> tuple[Document, list[str]]:
    """Those that were not the usual ones; and those that a report does not hold."""
    asked = report.get("request") or {}
    options = {k: v for k, v in asked.items() if k in _USUAL and v != _USUAL[k] and k not in _APART}
    lacking = ["--mask"] * bool(asked.get("mask_sha256"))
    lacking += ["--channel-mix"] * bool(asked.get("channel_mix"))
    if isinstance(options.get("region"), str):  # The fingerprint of a mask.
        del options["region"]
        lacking.append("--region")
    if asked.get("psf") and not report.get("blur_record"):
        blur = _given_blur(report["psf"])
        options, lacking = options | (blur or {}), lacking + ["--psf"] * (blur is None)
    return options, lacking


def _line(source: Path, output: Path, options: Document) -> str:
    words = ["tensor-restore", "restore", os.path.abspath(source), "-o", os.path.abspath(output)]
    for name, value in options.items():
        option = f"--{'no-' * (value is False)}{name.replace('_', '-')}"
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        words += [option] if isinstance(value, bool) else [option, text]
    return " ".join(map(quoted, words))


def next_steps(entry: Entry) -> Document:
    """Each writes a new file beside the result. `region` is the text around a box's two places."""
    source, output = entry.input, entry.output
    if source is None or output is None or entry.status == "passed":
        return {"commands": []}
    if not entry.report:
        again = output.with_stem(f"{output.stem}-again") if output.exists() else output
        return {"commands": [["Try it alone", _line(source, again, {})]]}
    report, (options, lacking) = entry.report, _earlier_options(entry.report)

    def line(label: str, **changes: object) -> str:
        return _line(source, output.with_stem(f"{output.stem}-{label}"), options | changes)

    commands, strength = [], options.get("strength", 1)
    if report["psf"]["kind"] != "none" and options.get("method") is None:
        commands += [["Sharper", line("sharper", strength=min(strength * _STRONGER, 100))]]
        commands += [["Smoother", line("smoother", strength=max(strength / _STRONGER, 0.01))]]
    if not (report.get("request") or {}).get("psf"):
        left = report["psf"]["kind"] == "none"
        if not options.get("force"):
            label = "Restore it anyway" if left else "Make the change in full"
            commands.insert(0, [label, line("forced", force=True)])
        insist = {"force": True} if left else {}
        commands += [
            [f"Look only for {words}", line(kind, find=kind, **insist)]
            for kind, words in _FINDS.items()
            if kind != options.get("find")
        ]
    region = line(_HOLE, region=_HOLE).split(_HOLE)
    return {
        "commands": commands,
        "region": region if len(region) == 3 else None,
        "lacking": lacking,
    }
