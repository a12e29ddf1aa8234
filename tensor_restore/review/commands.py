"""The commands to try next, quoted for this system's shell: sh, or PowerShell."""

import os
import re
import shlex
from dataclasses import fields
from pathlib import Path

from tensor_restore.reports.documents import Document, beside, load_own
from tensor_restore.review.entries import Entry
from tensor_restore.review.words import was_changed
from tensor_restore.settings.encoding import Encoding
from tensor_restore.settings.solver import Settings

_HOLE = "\ufdd0"  # Where the page puts a box. Unicode keeps this code out of all text.
_STRONGER = 2.0
_FINDS = {"shake": "camera shake", "defocus": "a missed focus", "gaussian": "general softness"}
_USUAL = {one.name: one.default for kind in (Settings, Encoding) for one in fields(kind)}
_USUAL |= dict.fromkeys(("axes", "voxel", "frames", "interlace", "region", "mask"))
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


def _options_in(asked: Document, psf: Document | None) -> tuple[Document, list[str]]:
    """Those that were not the usual ones; and those that only the command itself could tell."""
    options = {k: v for k, v in asked.items() if k in _USUAL and v != _USUAL[k] and k not in _APART}
    lacking = ["--mask"] * bool(asked.get("mask_sha256"))
    lacking += ["--channel-mix"] * bool(asked.get("channel_mix"))
    if regions := options.pop("region", None):
        regions = [regions] if isinstance(regions, str) or isinstance(regions[0], int) else regions
        # A mask may be known only by its fingerprint.
        options["region"] = tuple(x for x in regions if isinstance(x, list) or os.path.isfile(x))
        lacking += ["--region"] * (len(options["region"]) < len(regions))
    if psf:
        blur = _given_blur(psf)
        options, lacking = options | (blur or {}), lacking + ["--psf"] * (blur is None)
    return options, lacking


def _line(sources: list[Path], output: Path, options: Document) -> str:
    """An option whose value is a tuple is given once for each of its members."""
    words = ["tensor-restore", "restore", *map(os.path.abspath, sources)]
    words += ["-o", os.path.abspath(output)]
    for name, values in options.items():
        for value in values if isinstance(values, tuple) else [values]:
            option = f"--{'no-' * (value is False)}{name.replace('_', '-')}"
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            words += [option] if isinstance(value, bool) else [option, text]
    return " ".join(map(quoted, words))


def next_steps(entry: Entry) -> Document:
    """Each writes a new file beside the result. `region` is the text around a box's two places."""
    source, output, report = entry.input, entry.output, entry.report
    if source is None or output is None or entry.status == "passed":
        return {"commands": []}
    if not report:
        again = output.with_stem(f"{output.stem}-again") if output.exists() else output
        options, lacking = _options_in(entry.options, entry.options.get("psf"))
        return {"commands": [["Try it alone", _line([source], again, options)]], "lacking": lacking}
    asked, sources = report.get("request") or {}, [source]
    given = asked.get("psf") and not report.get("blur_record")
    options, lacking = _options_in(asked, report["psf"] if given else None)
    if not report.get("blur_record") and (load_own(beside(source)) or {}).get("kind") == "blur":
        options["record"] = False
    if burst := report.get("burst"):
        # The shots' paths start from the same folder as the best one's.
        start = Path(str(source).removesuffix(str(Path(report["input"]))) or ".")
        sources, options["merge"] = [start / shot["input"] for shot in burst], True

    def line(label: str, **changes: object) -> str:
        return _line(sources, output.with_stem(f"{output.stem}-{label}"), options | changes)

    commands, strength, changed = [], options.get("strength", 1), was_changed(report)
    if changed and options.get("method") is None:
        commands += [["Sharper", line("sharper", strength=min(strength * _STRONGER, 100))]]
        commands += [["Smoother", line("smoother", strength=max(strength / _STRONGER, 0.01))]]
    if burst:
        return {"commands": commands, "lacking": lacking}
    if any(one.get("shutter") for one in report.get("shots") or ()) and "effort" not in options:
        commands += [["Take longer, for more detail", line("best", effort="best")]]
    if not asked.get("psf"):
        if not options.get("force"):
            label = "Make the change in full" if changed else "Restore it anyway"
            commands.insert(0, [label, line("forced", force=True)])
        insist = {} if changed else {"force": True}
        commands += [
            [f"Look only for {words}", line(kind, find=kind, **insist)]
            for kind, words in _FINDS.items()
            if kind != options.get("find")
        ]
    earlier = options.get("region", ())
    masks = (one for one in earlier if isinstance(one, str))
    region = line(_HOLE, region=(*masks, _HOLE)).split(_HOLE)
    return {
        "commands": commands,
        "region": region if len(region) == 3 else None,
        "given_boxes": [one for one in earlier if isinstance(one, list)],
        "lacking": lacking,
    }
