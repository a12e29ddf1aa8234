"""A storyboard as diagnostics, and in plain words."""

from dataclasses import replace

from tensor_restore.restoration.select.decision import Finding
from tensor_restore.restoration.select.verdict import LOOKS, of_finding
from tensor_restore.restoration.values.diagnostics import Diagnostics, Verdict
from tensor_restore.restoration.values.storyboard import Motion, Shot
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason
from tensor_restore.verdicts import FOUND, LEFT

_MOST_SHOTS_TOLD = 8


def _motion_in_words(motion: Motion, kind: str) -> str:
    if not motion.shutter:
        return "hand-held, so each frame is restored from its sharper neighbours"
    return (
        f"{'the camera moved' if kind == 'shaken' else 'something moved'} with the shutter open "
        f"{motion.shutter:.0%} of the time, for streaks of about {motion.streak:.0f} pixels; "
        "each frame is restored from its motion and its neighbours"
    )


def in_words(shot: Shot) -> str:
    sigmas = [key.sigma for key in shot.keys]
    parts = [_motion_in_words(shot.motion, shot.kind)] if shot.motion else []
    if len(sigmas) > 1:
        parts.append(f"focus drifts; estimated a sigma from {min(sigmas):.2g} to {max(sigmas):.2g}")
    elif shot.psf:
        parts.append(shot.psf.as_found())
    return "; ".join(parts) or LEFT[shot.verdict]


def _main(shots: list[Shot]) -> Shot:
    """The fields that a single picture would have describe the longest shot that is restored."""
    return max(shots, key=lambda one: (one.restored, one.looks_blurred, one.stop - one.start))


def of_shots(shots: list[Shot], settings: Settings, first: int) -> Verdict:
    """`first` is the number, in the file, of the first frame."""
    main = _main(shots)
    if not main.restored:
        return of_finding(Finding(None, main.kind, main.confidence or 0.5, main.evidence), settings)
    count = f"{sum(shot.restored for shot in shots)} of {len(shots)} shots are restored"
    notes = [f"{FOUND}{in_words(main) if len(shots) == 1 else count}"]
    if 1 < len(shots) <= _MOST_SHOTS_TOLD:
        spans = (f"{first + one.start}:{first + one.stop}" for one in shots)
        notes += [f"frames {x}: {in_words(one)}" for x, one in zip(spans, shots, strict=True)]
    look, stop_reason = LOOKS[main.kind], None if main.keys else StopReason.FUSED
    verdict = Verdict(main.verdict, tuple(notes), main.psf, main.evidence, look, main.confidence)
    return replace(verdict, stop_reason=stop_reason)


def diagnostics_of(shots: list[Shot], settings: Settings) -> Diagnostics:
    main = _main(shots)
    weights = main.keys[len(main.keys) // 2].weights if main.keys else [[0.0]]
    return Diagnostics(
        shots=shots,
        learned=settings.learned and settings.effort == "best" and any(x.fused for x in shots),
        noise_level=main.noise_level,
        light="linear" if settings.light == "linear" and main.restored else "stored",
        mu_per_channel=tuple(mu for component in weights for mu in component),
    )
