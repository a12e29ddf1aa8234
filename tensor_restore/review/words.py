"""A report's verdict, in plain words. Earlier releases' reports have fewer fields."""

from tensor_restore.psfs.kinds import in_words, psf_from_json
from tensor_restore.reports.documents import Document

WITHOUT_A_RESULT = {"failed": "It failed.", "undone": "It has no result.", "passed": "Passed over."}
_LEFT = {
    "sharp": "It looked sharp already, and was left as it is.",
    "no_psf_fits": "It looked blurred, but no blur that can be removed fits. It was left as it is.",
    "unsure": "It may be blurred, but that is not sure. It was left as it is.",
    "restored_before": "It had been restored before, and was left as it is.",
    "soft_by_nature": "It looked soft by nature, and not blurred, so it was left as it is.",
    "measurement": "It is a measurement, and was left as it is.",
    "too_small": "It is too small to judge, and was left as it is.",
}
_SUBJECT = "A part is sharp already, and the softness beside it looks meant. It was left as it is."
_WAS = {"shaken": "shaken", "out_of_focus": "out of focus", "partly_blurred": "partly blurred"}
_BY_KIND = {"gaussian": "soft", "disc": "out of focus", "field": "unevenly blurred"}
_MADE_BY = {"exact": "the exact solver", "network": "the learned restorer", "both": "both ways"}


def was_changed(fields: Document) -> bool:
    """Of a report, or of one of its shots."""
    fused = fields.get("fused") or fields.get("stop_reason") == "fused"
    return bool(fused) or fields["psf"]["kind"] != "none"


def verdict(fields: Document, found: bool) -> str:
    if not was_changed(fields):
        unfit = fields.get("stop_reason") == "no_psf_fits"
        said = fields.get("verdict") or ("no_psf_fits" if unfit else "sharp")
        meant = said == "sharp" and fields.get("look") == "sharp_subject"
        return _SUBJECT if meant else _LEFT.get(said, _LEFT["sharp"])
    if fields["psf"]["kind"] == "none":
        return "Hand-held: each frame was restored from its sharper neighbours."
    if not found:
        return "Restored, with the blur that was given."
    was = _WAS.get(fields.get("look", "")) or _BY_KIND.get(fields["psf"]["kind"], "shaken")
    return f"It looked {was}, and was restored."


def advice(notes: list[object]) -> list[str]:
    """The notes, less those that the verdict and the figures stand for."""
    covered = "no PSF was given; ", "the picture looks ", "the picture may be "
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
