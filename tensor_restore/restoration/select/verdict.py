"""What was found, as the fields of a report and in plain words."""

from dataclasses import replace

from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.analyse.steady import Steady
from tensor_restore.restoration.select.choice import Choice
from tensor_restore.restoration.select.decision import Finding
from tensor_restore.restoration.values.diagnostics import Verdict
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason
from tensor_restore.verdicts import FOUND, LEFT

STACK_ADVICE = (
    "the planes of this stack were looked at one by one; to remove the light that comes from other "
    "planes, give --psf widefield:NA,INDEX,NM, a 3-D PSF file, or --sigma SZ,SY,SX"
)
BY_THE_NETWORK = "no one blur explains it, so the learned restorer worked place by place"
_ANYWAY = "to restore it anyway, give --force"
# For each kind of picture, and each reason not to look: its words in `LEFT`, and the advice.
_ADVICE = {
    "sharp": ("sharp", _ANYWAY),
    "subject": ("sharp_subject", f"{_ANYWAY}, or --region for one part"),
    "natural": ("soft_by_nature", _ANYWAY),
    "unsure": ("unsure", _ANYWAY),
    "measurement": (
        "measurement",
        "to restore it anyway, give its --psf or --sigma, or --find gaussian",
    ),
    "too_small": ("too_small", "to restore it anyway, give --sigma or --psf"),
    "restored_before": (
        "restored_before",
        "to restore it again, name the blur, or give --find or --force",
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


def left_for(reason: str) -> Verdict:
    word, advice = _ADVICE[reason]
    note, word = f"{LEFT[word]}; {advice}", word.removesuffix("_subject")
    verdict = Verdict(word, (note,), stop_reason=StopReason.ALREADY_SHARP)
    return replace(verdict, look=reason, confidence=1.0) if reason == "sharp" else verdict


def of_finding(finding: Finding, settings: Settings, asked: bool = False) -> Verdict:
    """What the user has `asked` to have restored is never called sharp."""
    if finding.psf:
        verdict = Verdict("restored", (FOUND + finding.psf.as_found(),), finding.psf)
    elif finding.looks_blurred or asked or settings.force:
        note = _nothing_fits(finding, settings, asked)
        verdict = Verdict("no_psf_fits", (note,), stop_reason=StopReason.NO_PSF_FITS)
    else:
        verdict = left_for("unsure" if finding.is_unsure else finding.kind)
    look, confidence = LOOKS[finding.kind], round(finding.confidence, 3)
    return replace(verdict, evidence=finding.evidence, look=look, confidence=confidence)


def _nothing_fits(finding: Finding, settings: Settings, asked: bool) -> str:
    kind = "blur" if settings.find == "auto" else f"blur of the kind {settings.find}"
    seen = "the picture looks blurred, but " if finding.looks_blurred else ""
    ways = [] if settings.force else ["--force"]
    ways += [] if asked else ["--region on the part that matters"]
    advice = ", ".join([*ways, "--psf or --sigma"])
    return f"{seen}{LEFT['no_psf_fits'].replace('blur', kind, 1)}; try {advice}"


def of_choice(blur: Photo | Steady, choice: Choice, settings: Settings, asked: bool) -> Verdict:
    verdict = of_finding(choice.finding, settings, asked)
    if isinstance(blur, Steady):
        return _with_stars(verdict, blur)
    if choice.blended is not None:
        verdict = _with_shares(verdict, choice.exact_share, choice.learned_share)
    if box := blur.box:
        advice = "to work on it alone" if verdict.psf else "if that is not meant"
        note = f"one part looks blurred; {advice}, try --region {','.join(map(str, box))}"
        verdict = replace(verdict, notes=(*verdict.notes, note))
    return verdict


def _with_shares(verdict: Verdict, exact: float, learned: float) -> Verdict:
    share = round(exact + learned, 2)
    notes = [f"{FOUND}{BY_THE_NETWORK}"] if learned > exact else list(verdict.notes)
    if share < _NEARLY_ALL:
        notes.append(
            f"where the gain is in doubt the input stays, so {share:.0%} of the change is made; "
            "for all of it, give --force"
        )
    made_by = "both" if exact and learned else "network" if learned else "exact"
    return replace(verdict, notes=tuple(notes), share=share, made_by=made_by)


def _with_stars(verdict: Verdict, blur: Steady) -> Verdict:
    if not (stars := blur.stars) or (stars.psf and not verdict.psf):
        return verdict
    seen = f"a star field whose stars are {stars.width:.1f} pixels wide"
    if not verdict.psf:
        return replace(verdict, notes=(f"this is {seen}: sharp already, so it is left as it is",))
    note = f"{FOUND}found {seen}, and measured it from {stars.stars} of them"
    return replace(verdict, notes=(note + ", place by place" * (verdict.psf.kind == "field"),))
