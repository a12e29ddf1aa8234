"""A storyboard as diagnostics, and in plain words."""

from tensor_restore.restoration.accept.decision import Finding
from tensor_restore.restoration.accept.verdict import LOOKS, record_finding
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.storyboard import Shot
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason

_MOST_SHOTS_TOLD = 8


def _in_words(shot: Shot) -> str:
    sigmas = [key.sigma for key in shot.keys]
    parts = (
        ["hand-held, so each frame is restored from its sharper neighbours"] if shot.fused else []
    )
    if len(sigmas) > 1:
        parts.append(f"focus drifts; estimated a sigma from {min(sigmas):.2g} to {max(sigmas):.2g}")
    elif shot.psf:
        parts.append(shot.psf.as_found())
    left = "blurred, but no blur that I can remove fits" if shot.looks_blurred else "sharp"
    return "; ".join(parts) or f"{left}, and left as it is"


def record_shots(shots: list[Shot], settings: Settings, diagnostics: Diagnostics) -> None:
    """The fields that a single picture would have describe the longest shot that is restored."""
    diagnostics.shots = shots
    restored = [shot for shot in shots if shot.restored]
    main = max(restored or shots, key=lambda shot: shot.stop - shot.start)
    if not restored:
        main = max(shots, key=lambda shot: (shot.looks_blurred, shot.stop - shot.start))
        finding = Finding(None, main.kind, main.confidence or 0.5, main.evidence)
        record_finding(finding, settings, diagnostics)
        return
    diagnostics.psf, diagnostics.evidence = main.psf, main.evidence
    diagnostics.verdict, diagnostics.confidence = main.verdict, main.confidence
    diagnostics.look = LOOKS[main.kind]
    diagnostics.noise_level = main.noise_level
    diagnostics.light = "linear" if settings.light == "linear" else "stored"
    if main.keys:
        weights = main.keys[len(main.keys) // 2].weights
        diagnostics.mu_per_channel = tuple(mu for component in weights for mu in component)
    else:
        diagnostics.stop_reason = StopReason.FUSED
    if len(shots) == 1:
        diagnostics.notes.append(f"no PSF was given; {_in_words(main)}")
        return
    diagnostics.notes.append(
        f"no PSF was given; {len(restored)} of {len(shots)} shots are restored"
    )
    if len(shots) <= _MOST_SHOTS_TOLD:
        diagnostics.notes += [f"frames {s.start}:{s.stop}: {_in_words(s)}" for s in shots]
