"""A whole restoration: set aside what is not the scene, find the PSF, plan, and stream through."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Components
from tensor_restore.cores import blas_threads
from tensor_restore.restoration.camera.letterbox import LetterboxedPlan, cropped, find_inside
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.planning import plan_solve
from tensor_restore.restoration.sequence import FrameSequence, Plan, Store, Unchanged
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import StopReason


class Restoration:
    """Creating one makes every choice, which may read the clip once; `run` reads it again."""

    def __init__(self, sequence: FrameSequence, settings: Settings) -> None:
        self.diagnostics = Diagnostics(settings.psf)
        self._watch = Stopwatch()
        with blas_threads(1), self._watch.running():
            self._plan = self._plan_inside_letterbox(sequence, settings)

    @property
    def solve_time(self) -> float:
        return self._watch.seconds

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        with blas_threads(1):
            yield from self._watch.during(self._plan.run(self._watch.during(frames, -1), store))

    def _plan_inside_letterbox(self, sequence: FrameSequence, settings: Settings) -> Plan:
        if not settings.free or (windows := find_inside(sequence)) is None:
            return self._plan_around_holes(sequence, settings)
        inside = cropped(sequence, windows)
        height, width = inside.sample[0][0].shape[:2]
        self.diagnostics.notes.append(
            f"the flat bars around the {width}x{height} picture are left as they are "
            "(--boundary open treats them as part of it)"
        )
        return LetterboxedPlan(self._plan_around_holes(inside, settings), windows)

    def _plan_around_holes(self, sequence: FrameSequence, settings: Settings) -> Plan:
        looks = settings.free and sequence.count == 1
        if not looks and sequence.unobserved is None:
            return self._plan_for_blur(sequence, settings)
        # OpenCV takes a while to load, and a clip with a known blur has no use for it.
        from tensor_restore.restoration.camera import unobserved

        known, frame = sequence.unobserved, sequence.sample[0][0]
        frame = frame if known is None else unobserved.filled(frame, known)
        found = unobserved.find_unobserved(frame) if looks else {}
        masks = [mask for mask in (known, *found.values()) if mask is not None]
        if not masks:
            return self._plan_for_blur(sequence, settings)
        mask = np.logical_or.reduce(masks)
        plan = self._plan_for_blur(unobserved.with_holes_filled(sequence, mask), settings)
        if isinstance(plan, Unchanged):
            return plan
        self.diagnostics.unobserved_share = float(mask.mean())
        self.diagnostics.notes += [
            f"{name} cannot be part of the blurred scene, and so did not change "
            "(--boundary open treats every pixel alike)"
            for name in found
        ]
        return unobserved.MaskedPlan(plan, mask)

    def _plan_for_blur(self, sequence: FrameSequence, settings: Settings) -> Plan:
        diagnostics = self.diagnostics
        if settings.psf is None:
            diagnostics.psf_estimated = True
            if sequence.restored_before and settings.find == "auto":
                diagnostics.stop_reason = StopReason.ALREADY_SHARP
                diagnostics.notes.append(
                    "it is left as it is; to restore it again, name the blur or give --find"
                )
                return Unchanged()
            from tensor_restore.restoration.finding.choice import find_in
            from tensor_restore.restoration.finding.verdict import record_finding

            finding = find_in(sequence, settings)
            record_finding(finding, settings, diagnostics)
            if finding.psf is None:
                return Unchanged()
            settings = replace(settings, psf=finding.psf)
        return plan_solve(sequence, settings, diagnostics, self._watch)
