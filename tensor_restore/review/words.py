"""A report's verdict, in plain words. Earlier releases' reports have fewer fields."""

from tensor_restore.psfs.kinds import psf_from_json
from tensor_restore.reports.documents import Document

_LEFT = {
    "sharp": "It looked sharp already, and was left as it is.",
    "no_psf_fits": "It looked blurred, but no blur that can be removed fits. It was left as it is.",
    "restored_before": "It had been restored before, and was left as it is.",
}


def was_changed(fields: Document) -> bool:
    """Of a report, or of one of its shots."""
    fused = fields.get("fused") or fields.get("stop_reason") == "fused"
    return bool(fused) or fields["psf"]["kind"] != "none"


def verdict(fields: Document, found: bool) -> str:
    if not was_changed(fields):
        unfit = fields.get("stop_reason") == "no_psf_fits"
        return _LEFT.get(fields.get("verdict") or ("no_psf_fits" if unfit else ""), _LEFT["sharp"])
    if fields["psf"]["kind"] == "none":
        return "Hand-held: each frame was restored from its sharper neighbours."
    if not found:
        return "Restored, with the blur that was given."
    return f"Restored: {psf_from_json(fields['psf']).as_found()}."


def beyond(verdict: str, notes: list[object]) -> list[str]:
    """The notes, less one whose last clause the verdict has already said."""
    return [
        note for note in map(str, notes) if not verdict.endswith(f": {note.split('; ', 1)[-1]}.")
    ]


def confidence(fields: Document) -> float | None:
    """The least, of a film's shots."""
    stated = (one.get("confidence") for one in (fields, *(fields.get("shots") or ())))
    return min((float(one) for one in stated if one is not None), default=None)
