"""Carries out a storyboard on a stream of frames, from any frame on."""

import bisect
import functools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import subsampled, trimmed, variance
from tensor_restore.restoration.film.fusion import View, fused
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.prepare.marks.burnt_in import PLAINLY_SOFT_SIGMA, overlay_of
from tensor_restore.restoration.prepare.unobserved import frame_filled, put_back
from tensor_restore.restoration.solve.linear.tikhonov import ComponentFilters, FadingFilters
from tensor_restore.restoration.solve.planning import edge_preserving_solvers
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.values.sequence import FrameSequence, Store, stored_unchanged
from tensor_restore.restoration.values.storyboard import CONTEXT_FRAMES, Shot
from tensor_restore.settings.solver import Settings

_KEPT_FILTERS = 3


@dataclass(frozen=True)
class _Job:
    """`view` and `neighbours` are for a frame that is to be fused."""

    index: int
    shot: int
    frame: Components
    view: View | None = None
    neighbours: tuple[View, ...] = ()


@dataclass
class Playhead:
    """`first` is the number of the frame with which a plan's next run starts."""

    first: int = 0


class FilmPlan:
    def __init__(
        self,
        sequence: FrameSequence,
        capture: Capture,
        shots: list[Shot],
        settings: Settings,
        watch: Stopwatch,
        playhead: Playhead,
    ) -> None:
        self._sequence, self._shots, self._settings, self._watch = sequence, shots, settings, watch
        self._capture, self._starts = capture, [shot.start for shot in shots]
        self._filters = functools.lru_cache(_KEPT_FILTERS)(self._make_filters)
        self._lock = threading.Lock()
        self._playhead = playhead

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        restore = self._watch.running()(functools.partial(self._restore, store))
        threads = self._sequence.frames_at_once(self._settings.memory)
        return threaded_map(restore, self._jobs(frames), threads)

    def _jobs(self, frames: Iterable[Components]) -> Iterator[_Job]:
        """A frame that is to be fused waits for the neighbours after it."""
        waiting, recent = deque[_Job](), deque[_Job](maxlen=2 * CONTEXT_FRAMES + 1)

        def with_neighbours(job: _Job) -> _Job:
            near = (
                one
                for one in recent
                if one.shot == job.shot and 0 < abs(one.index - job.index) <= CONTEXT_FRAMES
            )
            return replace(job, neighbours=tuple(one.view for one in near if one.view))

        for index, frame in enumerate(frames, self._playhead.first):
            shot = bisect.bisect_right(self._starts, index) - 1
            view = View.of(frame, self._sequence.white) if self._shots[shot].fused else None
            waiting.append(job := _Job(index, shot, frame, view))
            if view:
                recent.append(job)
            while waiting and (not waiting[0].view or index - waiting[0].index >= CONTEXT_FRAMES):
                yield with_neighbours(waiting.popleft())
        yield from map(with_neighbours, waiting)

    def _restore(self, store: Store, job: _Job) -> Components:
        shot, frame = self._shots[job.shot], job.frame
        step = shot.step_at(job.index)
        if step is None and not job.view:
            return stored_unchanged(frame, store)
        filters, plainly_soft = None, False
        if step is not None:
            with self._lock:
                filters, plainly_soft = self._filters(job.shot, step)
        overlay = overlay_of(frame, self._sequence.white, plainly_soft)
        frame = fused(job.view, job.neighbours) if job.view else frame
        if filters:
            frame = frame if overlay is None else frame_filled(frame, overlay)
            frame = tuple(one(part) for one, part in zip(filters, frame, strict=True))
        restored = tuple(map(store, frame)) if filters else stored_unchanged(frame, store)
        return restored if overlay is None else put_back(overlay, job.frame, restored, store)

    def _make_filters(self, shot: int, step: int) -> tuple[list[Callable[[Array], Array]], bool]:
        psf, weights = self._shots[shot].blur_of(step)
        kernel, sequence = trimmed(psf.kernel()), self._sequence
        plainly_soft = (
            psf.kind in ("gaussian", "disc") and variance(kernel) >= PLAINLY_SOFT_SIGMA**2
        )
        if not self._shots[shot].noise:
            powers, filters = self._shots[shot].powers, []
            for index, (like, by) in enumerate(
                zip(sequence.sample[0], sequence.steps, strict=True)
            ):
                own, shape = subsampled(kernel, by), like.shape[:2]
                make = functools.partial(ComponentFilters, own, shape, self._settings, single=True)
                filters.append(FadingFilters(make, weights[index], powers[index]))
            return [functools.partial(_filtered, one) for one in filters], plainly_soft
        capture = replace(self._capture, noise=tuple(self._shots[shot].noise), unobserved=None)
        solvers = edge_preserving_solvers(sequence, capture, kernel)
        return [solver.solve for solver in solvers], plainly_soft


def _filtered(filters: FadingFilters, component: Array) -> Array:
    return filters.restore(component)[0]
