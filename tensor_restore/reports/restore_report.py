"""The fields of a report that say what the restoration chose, and how it went."""

from dataclasses import asdict

from tensor_restore.reports.documents import Document
from tensor_restore.restoration.film.verdict import in_words
from tensor_restore.restoration.values.burst import Burst
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.storyboard import Shot
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

_AS_GIVEN = (
    "strength",
    "refine",
    "eta",
    "restart",
    "max_restarts",
    "max_iterations",
    "tol",
    "find",
    "force",
    "effort",
    "non_negative",
    "channel_mix",
)


def _psf_field(psf: Psf | None) -> Document:
    return psf.to_json() if psf else {"kind": "none", "sigma": 0.0}


def _shot_fields(shot: Shot, offset: int) -> Document:
    return {
        "frames": f"{offset + shot.start}:{offset + shot.stop}",
        "start": offset + shot.start,
        "stop": offset + shot.stop,
        "psf": _psf_field(shot.psf),
        "evidence": shot.evidence,
        "verdict": shot.verdict,
        "confidence": shot.confidence,
        "mu": shot.keys[len(shot.keys) // 2].weights[0][0] if shot.keys else None,
        "drift": [[offset + key.frame, key.sigma] for key in shot.keys]
        if len(shot.keys) > 1
        else None,
        "note": in_words(shot),
        "fused": shot.fused,
        "shutter": (shot.motion and shot.motion.shutter) or None,
        "streak": (shot.motion and shot.motion.streak) or None,
    }


def burst_fields(burst: Burst, diagnostics: Diagnostics) -> list[Document]:
    pairs = enumerate(zip(burst.shots, diagnostics.weights or (), strict=True))
    return [
        {"input": shot.name, "weight": weight, "left_out": burst.left_out.get(index)}
        for index, (shot, weight) in pairs
    ]


def solver_fields(diagnostics: Diagnostics, settings: Settings, first_frame: int) -> Document:
    """`first_frame` is the number, in the input, of the first frame that was restored."""
    return {
        "method": settings.method,
        "mu": diagnostics.mu_per_channel[0],
        "mu_per_channel": list(diagnostics.mu_per_channel),
        "iterations": diagnostics.iterations,
        "stop_reason": diagnostics.stop_reason.value,
        "rule_met": diagnostics.stop_reason.met,
        "psf": _psf_field(diagnostics.psf),
        "psf_estimated": diagnostics.psf_estimated,
        "evidence": diagnostics.evidence,
        "verdict": diagnostics.verdict,
        "confidence": diagnostics.confidence,
        "share": diagnostics.share,
        "look": diagnostics.look,
        "made_by": diagnostics.made_by or ("exact" if diagnostics.changes_anything else None),
        "shots": diagnostics.shots
        and [_shot_fields(shot, first_frame) for shot in diagnostics.shots],
        "regions": [{"box": box, "restored": done} for box, done in diagnostics.regions] or None,
        "noise": "poisson" if diagnostics.detectors else "gaussian",
        "gain": diagnostics.detectors and [gain for gain, _ in diagnostics.detectors],
        "offset": diagnostics.detectors and [offset for _, offset in diagnostics.detectors],
        "light": diagnostics.light,
        "unobserved": diagnostics.unobserved_share,
        "boundary": settings.chosen_boundary,
        "penalty": settings.chosen_penalty,
        "param": "auto" if settings.chosen_param is None else settings.chosen_param,
        "noise_level": diagnostics.noise_level,
        "noise_estimated": settings.noise_level is None and diagnostics.noise_level is not None,
        **{name: getattr(settings, name) for name in _AS_GIVEN},
        "learned": diagnostics.learned,
        "engine": diagnostics.engine,
        "frames_per_group": diagnostics.frames_per_group,
        "history": [asdict(step) for step in diagnostics.history],
    }
