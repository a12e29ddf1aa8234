"""Makes a run's notes and report fields from what its stages have returned."""

from tensor_restore.restoration.prepare.scene import SET_ASIDE, Scene
from tensor_restore.restoration.select.verdict import STACK_ADVICE
from tensor_restore.restoration.values.burst import Burst
from tensor_restore.restoration.values.diagnostics import Diagnostics, Verdict
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason

# A solver goes on writing to its diagnostics as frames pass, so these fill in and never copy.


def with_verdict(diagnostics: Diagnostics, verdict: Verdict) -> Diagnostics:
    diagnostics.psf, diagnostics.psf_estimated = verdict.psf, True
    diagnostics.verdict, diagnostics.confidence = verdict.word, verdict.confidence
    diagnostics.look, diagnostics.evidence = verdict.look, verdict.evidence
    diagnostics.share, diagnostics.made_by = verdict.share, verdict.made_by
    diagnostics.stop_reason = verdict.stop_reason or diagnostics.stop_reason
    diagnostics.learned |= verdict.made_by in ("network", "both")
    if verdict.made_by == "network":
        diagnostics.engine, diagnostics.stop_reason = "network", StopReason.FIXED_STEPS
    diagnostics.notes[:0] = verdict.notes
    return diagnostics


def of_channels(each: list[Diagnostics], settings: Settings) -> Diagnostics:
    """The first channel that was restored stands for all."""
    main = next((one for one in each if one.psf), each[0])
    main.notes = [f"channel {n}: {note}" for n, one in enumerate(each) for note in one.notes]
    main.mu_per_channel = tuple(one.mu_per_channel[0] for one in each)
    main.stuck = main.stuck.union(*(one.stuck for one in each))
    main.psf = settings.psf or main.psf
    return main


def of_regions(each: list[Diagnostics], boxes: list[tuple[int, ...]]) -> Diagnostics:
    """The first region that was restored stands for all, or the first that moved, if any did."""
    main = max(each, key=lambda one: (any(x.fused for x in one.shots or ()), one.changes_anything))
    pairs = list(zip(boxes, each, strict=True))
    main.regions = tuple((box, one.changes_anything) for box, one in pairs)
    if len(each) > 1:
        names = (f"box {','.join(map(str, box))}" for box in boxes)
        main.notes = [
            f"{x}: {note}" for x, one in zip(names, each, strict=True) for note in one.notes
        ]
    return main


def of_a_burst(burst: Burst, weights: dict[int, float], settings: Settings) -> Diagnostics:
    names = [shot.name for shot in burst.shots]
    notes = [f"{len(weights)} shots are merged into the sharpest, {names[burst.best]}"]
    notes += [f"{names[index]} is left out: {why}" for index, why in burst.left_out.items()]
    return Diagnostics(
        psf_estimated=True,
        verdict="restored",
        light="linear" if settings.light == "linear" else "stored",
        learned=settings.learned,
        stop_reason=StopReason.FUSED,
        notes=notes,
        weights=[round(weights.get(index, 0.0), 3) for index in range(len(names))],
    )


def with_layers(diagnostics: Diagnostics, scene: Scene, settings: Settings) -> Diagnostics:
    """`settings` are the user's own. What was set aside matters only if the rest has changed."""
    for layer in scene.layers if diagnostics.changes_anything else ():
        diagnostics.notes[:0] = layer.notes
        diagnostics.stuck |= layer.stuck
        diagnostics.unobserved_share += layer.unobserved
        if layer.period > 1 and diagnostics.psf:
            diagnostics.psf = settings.psf or diagnostics.psf.scaled(layer.period)
            diagnostics.notes += (
                [] if settings.psf else ["the sizes above count sites of one colour"]
            )
    if count := len(diagnostics.stuck):
        diagnostics.notes.insert(0, f"{count} stuck pixel{'s' * (count > 1)} {SET_ASIDE}")
    if scene.sequence.depth > 1 and not (settings.psf or scene.sequence.restored_before):
        diagnostics.notes.append(STACK_ADVICE)
    return diagnostics
