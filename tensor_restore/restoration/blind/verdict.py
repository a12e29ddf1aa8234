"""What was found, in plain words."""

from tensor_restore.restoration.blind.propose.stars import StarField
from tensor_restore.restoration.blind.search import Finding
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason


def record_finding(finding: Finding, settings: Settings, diagnostics: Diagnostics) -> None:
    diagnostics.psf, diagnostics.evidence = finding.psf, finding.evidence
    if finding.psf:
        note = f"no PSF was given; {finding.psf.as_found()}"
    elif finding.looks_blurred:
        diagnostics.stop_reason = StopReason.NO_PSF_FITS
        kind = "" if settings.find == "auto" else f" of the kind {settings.find}"
        note = (
            f"the picture looks blurred, but no one blur{kind} fits it, so it is left as it is; "
            "if you know the blur, give --psf or --sigma"
        )
    else:
        diagnostics.stop_reason = StopReason.ALREADY_SHARP
        note = (
            "the picture looks sharp already, so it is left as it is; "
            "to sharpen it anyway, try --sigma 0.5"
        )
    diagnostics.notes.append(note)


def record_stars(field: StarField, diagnostics: Diagnostics) -> None:
    diagnostics.psf, diagnostics.psf_estimated = field.psf, True
    seen = f"a star field whose stars are {field.width:.1f} pixels wide"
    if field.psf:
        diagnostics.notes.append(
            f"no PSF was given; found {seen}, and measured it from {field.stars} of them"
        )
    else:
        diagnostics.stop_reason = StopReason.ALREADY_SHARP
        diagnostics.notes.append(f"this is {seen}: sharp already, so it is left as it is")
