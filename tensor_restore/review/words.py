"""A report's verdict, in the command line's words. Earlier releases' reports have fewer fields."""

from tensor_restore.psfs.kinds import in_words, psf_from_json
from tensor_restore.reports.documents import Document
from tensor_restore.verdicts import FOUND, LEFT

WITHOUT_A_RESULT = {"failed": "It failed.", "undone": "It has no result.", "passed": "Passed over."}
_MADE_BY = {"exact": "the exact solver", "network": "the learned restorer", "both": "both ways"}


def was_changed(fields: Document) -> bool:
    """Of a report, or of one of its shots."""
    fused = fields.get("fused") or fields.get("stop_reason") == "fused"
    return bool(fused) or fields["psf"]["kind"] != "none"


def verdict(fields: Document, found: bool) -> str:
    """Of a report, or of one of its shots. `found` says that the blur was not given."""
    if not was_changed(fields):
        unfit = fields.get("stop_reason") == "no_psf_fits"
        said = fields.get("verdict") or ("no_psf_fits" if unfit else "sharp")
        meant = said == "sharp" and fields.get("look") == "sharp_subject"
        clause = LEFT.get("sharp_subject" if meant else said, LEFT["sharp"])
        return f"{clause[0].upper()}{clause[1:]}."
    what = _what_was_done(fields) if found else in_words(fields["psf"]) + ", as given"
    count = len(boxes(fields))
    within = "" if not count else " only in the box" if count == 1 else " only in the boxes"
    return f"Restored{within}: {what}."


def _what_was_done(fields: Document) -> str:
    notes = [str(note) for note in fields.get("notes", ())]
    found = [note.partition(FOUND)[2] for note in notes if FOUND in note]
    if found := notes[:1] if fields.get("burst") else found:
        return "; ".join(dict.fromkeys(found))
    if fields.get("note"):
        return str(fields["note"])
    fused = fields["psf"]["kind"] == "none"
    return "from neighbouring frames" if fused else psf_from_json(fields["psf"]).as_found()


def boxes(report: Document) -> list[Document]:
    """Each `box` that was asked for, and its `status`."""
    asked = (report.get("request") or {}).get("region")
    stated: list[Document] = (
        [{"box": asked, "restored": was_changed(report)}] if isinstance(asked, list) else []
    )
    return [
        {"box": list(map(int, one["box"])), "status": "restored" if one["restored"] else "left"}
        for one in report.get("regions") or stated
    ]


def advice(notes: list[object]) -> list[str]:
    """The notes, less those that the verdict and the figures stand for."""
    covered = FOUND, "the picture looks ", "the picture may be "
    return [note for note in map(str, notes) if not note.startswith(covered)]


def figures(report: Document) -> list[tuple[str, str]]:
    changed, found = report["psf"]["kind"] != "none", report.get("psf_estimated")
    by_network, share = report.get("made_by") == "network", report.get("share")
    blur = changed and not by_network and in_words(report["psf"])
    rows = {
        "Blur": blur and (psf_from_json(report["psf"]).as_found() if found else blur),
        "Made by": _MADE_BY.get(report.get("made_by", "")),
        "Change made": changed and share is not None and f"{share:.0%}",
        "Weight": blur and report.get("mu") and f"mu {report['mu']:.3g}",
        "Noise": report.get("noise_level") and f"{report['noise_level']:.2%}",
        "PSNR": report.get("psnr") and f"{report['psnr']:.2f} dB",
        "Time": report.get("time") and f"{report['time']:.1f} s",
    }
    return [(name, text) for name, text in rows.items() if text]


def confidence(fields: Document) -> float | None:
    """The least, of a film's shots."""
    stated = (one.get("confidence") for one in (fields, *(fields.get("shots") or ())))
    return min((float(one) for one in stated if one is not None), default=None)
