"""Carries out a storyboard on a stream of frames, from any frame on."""

import bisect
import functools
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import alongside, threaded_map
from tensor_restore.operators.kernels import subsampled, trimmed, variance
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.prepare.cuts import until_a_cut
from tensor_restore.restoration.prepare.marks.burnt_in import (
    PLAINLY_SOFT_SIGMA,
    is_unchanged,
    overlay_of,
    softly_filled,
)
from tensor_restore.restoration.prepare.unobserved import frame_filled, put_back
from tensor_restore.restoration.restorers.multiframe.finer import Guesser
from tensor_restore.restoration.restorers.multiframe.stream import Multiframe
from tensor_restore.restoration.restorers.multiframe.views import windows
from tensor_restore.restoration.solve.linear.tikhonov import ComponentFilters, FadingFilters
from tensor_restore.restoration.solve.planning import edge_preserving_solvers
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.values.sequence import FrameSequence, Store, stored_unchanged
from tensor_restore.restoration.values.storyboard import Motion, Shot
from tensor_restore.settings.solver import Settings

_KEPT_FILTERS = 3
# These stand for the index of a frame that only helps a piece.
_BEFORE = -1
_AFTER = -2
_TEXT_REACH = 2  # Frames.
_LUMA_ALONE = 4  # A reduced luma takes at most one part in this many of a frame's working memory.


@dataclass(frozen=True)
class _Job:
    """`frame` is as it was read. `fused` is its restoration from its neighbours, less `overlay`."""

    index: int
    shot: int
    frame: Components
    fused: Components | None = None
    overlay: Array | None = None


@dataclass
class Playhead:
    """`first` is the number of the frame with which a plan's next run starts."""

    first: int = 0


class FilmPlan:
    """`guesser` restores a frame as a photo, where the settings ask for the best effort."""

    def __init__(
        self,
        sequence: FrameSequence,
        capture: Capture,
        shots: list[Shot],
        settings: Settings,
        watch: Stopwatch,
        playhead: Playhead,
        guesser: Guesser | None,
    ) -> None:
        self._sequence, self._shots, self._settings, self._watch = sequence, shots, settings, watch
        self._capture, self._starts = capture, [shot.start for shot in shots]
        self._filters = functools.lru_cache(_KEPT_FILTERS)(self._make_filters)
        self._lock = threading.Lock()
        self._playhead, self._guesser = playhead, guesser

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        restore = self._watch.running()(functools.partial(self._restore, store))
        threads = self._sequence.frames_at_once(self._settings.memory)
        return threaded_map(restore, self._jobs(frames), threads)

    def _jobs(self, frames: Iterable[Components]) -> Iterator[_Job]:
        numbered = enumerate(frames, self._playhead.first)
        jobs = (_Job(n, bisect.bisect_right(self._starts, n) - 1, one) for n, one in numbered)
        for number, own in itertools.groupby(jobs, lambda job: job.shot):
            motion = self._shots[number].motion
            yield from self._fused(own, motion) if motion else own  # noqa: B031 (only one is run)

    def _fused(self, jobs: Iterator[_Job], motion: Motion) -> Iterator[_Job]:
        """Text on the frames is filled in first, or it would be carried into their neighbours."""
        sequence, settings = self._sequence, self._settings
        threads = sequence.frames_at_once(_LUMA_ALONE * settings.memory)
        restorer = Multiframe(motion, sequence.white, threads, settings.strength, self._guesser)

        def marked(job: _Job) -> _Job:
            return replace(job, overlay=overlay_of(job.frame, sequence.white))

        def filled(job: _Job) -> Components:
            return job.frame if job.overlay is None else softly_filled(job.frame, job.overlay)

        texts = map(_with_lasting_text, windows(map(marked, self._with_margins(jobs)), _TEXT_REACH))
        pairs = alongside(texts, lambda own: restorer.run(map(filled, own)))
        wanted = itertools.takewhile(lambda pair: pair[0].index != _AFTER, pairs)
        return (replace(job, fused=result) for job, result in wanted if job.index != _BEFORE)

    def _with_margins(self, jobs: Iterator[_Job]) -> Iterator[_Job]:
        """A piece of a film is helped by the frames around it, as it would be in the whole."""
        sequence, job = self._sequence, next(jobs)
        if job.index == 0:
            before = until_a_cut([job.frame, *sequence.margin(-1)], sequence.white)[1:]
            yield from (_Job(_BEFORE, job.shot, one) for one in reversed(before))
        yield job
        for job in jobs:
            yield job
        if job.index == self._shots[-1].stop - 1:
            after = until_a_cut([job.frame, *sequence.margin(1)], sequence.white)[1:]
            yield from (_Job(_AFTER, job.shot, one) for one in after)

    def _restore(self, store: Store, job: _Job) -> Components:
        step, frame, overlay = self._shots[job.shot].step_at(job.index), job.fused, job.overlay
        if step is not None:
            with self._lock:
                filters, plainly_soft = self._filters(job.shot, step)
            overlay = overlay_of(job.frame, self._sequence.white, plainly_soft)
            frame = frame or job.frame
            frame = frame if overlay is None else frame_filled(frame, overlay)
            restored = tuple(store(one(part)) for one, part in zip(filters, frame, strict=True))
        else:
            restored = stored_unchanged(frame or job.frame, store)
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


def _with_lasting_text(window: dict[int, _Job]) -> _Job:
    """Text is hard to tell in a frame that is sharp itself. Its neighbours may show where it is."""
    own = window[0]
    for other in (window[step] for step in sorted(window, key=abs)):
        if other.overlay is not None and is_unchanged(other.overlay, other.frame, own.frame):
            return replace(own, overlay=other.overlay)
    return own


def _filtered(filters: FadingFilters, component: Array) -> Array:
    return filters.restore(component)[0]
