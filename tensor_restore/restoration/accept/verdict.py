"""What was found, in plain words."""

from tensor_restore.restoration.accept.decision import Finding
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.estimate.propose.stars import StarField
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason

STACK_ADVICE = (
    "the planes of this stack were looked at one by one; to remove the light that comes from other "
    "planes, give --psf widefield:NA,INDEX,NM, a 3-D PSF file, or --sigma SZ,SY,SX"
)
BY_THE_NETWORK = "no one blur explains it, so the learned restorer worked place by place"
_ANYWAY = "to restore it anyway, give --force"
# For each kind of picture, and each reason not to look: the verdict, and the note.
_LEFT = {
    "sharp": ("sharp", f"the picture looks sharp already, so it is left as it is; {_ANYWAY}"),
    "subject": (
        "sharp",
        "a part is sharp already and the softness beside it looks meant, so it is left as it is; "
        f"{_ANYWAY}, or --region for one part",
    ),
    "natural": (
        "soft_by_nature",
        "the picture looks soft by nature or enlarged, and not blurred by a camera, so it is left "
        f"as it is; {_ANYWAY}",
    ),
    "measurement": (
        "measurement",
        "this is a measurement, which no camera shook, so it is left as it is; to restore it "
        "anyway, give its --psf or --sigma, or --find gaussian",
    ),
    "too_small": (
        "too_small",
        "the picture is too small to judge, so it is left as it is; to restore it anyway, give "
        "--sigma or --psf",
    ),
    "restored_before": (
        "restored_before",
        "it is left as it is; to restore it again, name the blur, or give --find or --force",
    ),
}
LOOKS = {
    "sharp": "sharp",
    "subject": "sharp_subject",
    "natural": "soft_by_nature",
    "round": "out_of_focus",
    "shaken": "shaken",
    "moved": "partly_blurred",
}
_NEARLY_ALL = 0.85  # A share of a change.


def record_left(reason: str, diagnostics: Diagnostics) -> None:
    diagnostics.stop_reason, (diagnostics.verdict, note) = StopReason.ALREADY_SHARP, _LEFT[reason]
    diagnostics.notes.append(note)
    if reason == "sharp" and diagnostics.look is None:
        diagnostics.look, diagnostics.confidence = reason, 1.0


def record_finding(
    finding: Finding, settings: Settings, diagnostics: Diagnostics, asked: bool = False
) -> None:
    """What the user has `asked` to have restored is never called sharp."""
    diagnostics.psf, diagnostics.evidence = finding.psf, finding.evidence
    diagnostics.look, diagnostics.confidence = LOOKS[finding.kind], round(finding.confidence, 3)
    if finding.psf:
        diagnostics.verdict = "restored"
        diagnostics.notes.append(f"no PSF was given; {finding.psf.as_found()}")
    elif finding.looks_blurred or asked or settings.force:
        diagnostics.stop_reason, diagnostics.verdict = StopReason.NO_PSF_FITS, "no_psf_fits"
        kind = "" if settings.find == "auto" else f" of the kind {settings.find}"
        seen = "the picture looks blurred, but " if finding.looks_blurred else ""
        ways = ["--force"] * (not settings.force) + ["--region on the part that matters"] * (
            not asked
        )
        diagnostics.notes.append(
            f"{seen}no blur{kind} that I can remove fits, so it is left as it is; "
            f"try {', '.join([*ways, '--psf or --sigma'])}"
        )
    else:
        record_left(finding.kind, diagnostics)


def record_blend(exact: float, learned: float, diagnostics: Diagnostics) -> None:
    """After `record_finding`, with the share that was made of each way's change."""
    diagnostics.share = round(exact + learned, 2)
    diagnostics.made_by = "both" if exact and learned else "network" if learned else "exact"
    diagnostics.learned |= learned > 0
    if not exact:
        diagnostics.engine, diagnostics.stop_reason = "network", StopReason.FIXED_STEPS
    if learned > exact:
        diagnostics.notes[-1] = f"no PSF was given; {BY_THE_NETWORK}"
    if diagnostics.share < _NEARLY_ALL:
        diagnostics.notes.append(
            f"where the gain is in doubt the input stays, so {diagnostics.share:.0%} of the "
            "change is made; for all of it, give --force"
        )


def suggest_region(box: tuple[int, ...], diagnostics: Diagnostics) -> None:
    option = "--region " + ",".join(map(str, box))
    advice = "to work on it alone" if diagnostics.psf else "if that is not meant"
    diagnostics.notes.append(f"one part looks blurred; {advice}, try {option}")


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
