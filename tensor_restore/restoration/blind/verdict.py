"""What was found, in plain words."""

from tensor_restore.restoration.blind.decision import Finding
from tensor_restore.restoration.blind.propose.stars import StarField
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason

STACK_ADVICE = (
    "the planes of this stack were looked at one by one; to remove the light that comes from other "
    "planes, give --psf widefield:NA,INDEX,NM, a 3-D PSF file, or --sigma SZ,SY,SX"
)


def record_finding(finding: Finding, settings: Settings, diagnostics: Diagnostics) -> None:
    diagnostics.psf, diagnostics.evidence = finding.psf, finding.evidence
    diagnostics.verdict, diagnostics.confidence = finding.verdict, round(finding.confidence, 3)
    diagnostics.share = finding.share
    if finding.psf:
        note = f"no PSF was given; {finding.psf.as_found()}"
    elif finding.looks_blurred:
        diagnostics.stop_reason = StopReason.NO_PSF_FITS
        kind = "" if settings.find == "auto" else f" of the kind {settings.find}"
        note = (
            f"the picture looks blurred, but no blur{kind} that I can remove fits, so it is left "
            "as it is; try --region on the part that matters, or give --psf or --sigma"
        )
    else:
        diagnostics.stop_reason = StopReason.ALREADY_SHARP
        note = (
            "the picture looks sharp already, so it is left as it is; "
            "to sharpen it anyway, try --sigma 0.5"
        )
    diagnostics.notes.append(note)
    if finding.share < 1:
        diagnostics.notes.append(
            f"that blur may be a little off, so only {finding.share:.0%} of the change is made; "
            "for all of it, name the blur (--save-psf keeps it for --psf)"
        )


def suggest_region(box: tuple[int, ...] | None, diagnostics: Diagnostics) -> None:
    if box:
        option = "--region " + ",".join(map(str, box))
        diagnostics.notes.append(f"one part looks blurred; if that is not meant, try {option}")


def record_stars(
    field: StarField, finding: Finding, settings: Settings, diagnostics: Diagnostics
) -> None:
    record_finding(finding, settings, diagnostics)
    seen = f"a star field whose stars are {field.width:.1f} pixels wide"
    if finding.psf:
        note = f"no PSF was given; found {seen}, and measured it from {field.stars} of them"
        note += ", place by place" if finding.psf.kind == "field" else ""
        diagnostics.notes[-1] = note
    elif not field.psf:
        diagnostics.notes[-1] = f"this is {seen}: sharp already, so it is left as it is"
