"""A whole restoration, in four stages: prepare, analyse, restore and select."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array, Components
from tensor_restore.cores import blas_threads
from tensor_restore.restoration import account
from tensor_restore.restoration.analyse.blur import Unsearched, analyse, left_unsearched
from tensor_restore.restoration.analyse.colours import has_separate_channels
from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.analyse.propose.stars import StarField
from tensor_restore.restoration.analyse.sky import stars_in
from tensor_restore.restoration.burst.merge import merged
from tensor_restore.restoration.film.analysis import storyboard
from tensor_restore.restoration.film.plan import FilmPlan, Playhead
from tensor_restore.restoration.film.verdict import diagnostics_of, of_shots
from tensor_restore.restoration.prepare import interlacing, parts
from tensor_restore.restoration.prepare.channels import ChannelsApartPlan, one_channel
from tensor_restore.restoration.prepare.region import Subject
from tensor_restore.restoration.prepare.scene import Scene, prepare
from tensor_restore.restoration.restorers.deconvolution import Planned, planned, under
from tensor_restore.restoration.restorers.results import results_for
from tensor_restore.restoration.select.choice import select
from tensor_restore.restoration.select.verdict import left_for, of_choice
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.sequence import Finished, FrameSequence, Store, Unchanged
from tensor_restore.restoration.values.storyboard import Shot
from tensor_restore.settings.solver import Settings


@dataclass(frozen=True)
class _Run:
    """`shots` from an earlier run on the same film spare reading it for them."""

    shots: list[Shot] | None
    watch: Stopwatch = field(default_factory=Stopwatch)
    playhead: Playhead = field(default_factory=Playhead)


class Restoration:
    """Creating one makes every choice, which may read the clip once; `run` reads it again."""

    def __init__(
        self, sequence: FrameSequence, settings: Settings, shots: list[Shot] | None = None
    ) -> None:
        self._run = _Run(shots)
        if settings.method != "auto":
            assert late.linalg  # The paper's methods need it, and its loading is no `solve_time`.
        way = (
            _of_a_burst
            if sequence.burst
            else _by_regions
            if sequence.regions
            else _in_frames_or_fields
        )
        with blas_threads(1), self._run.watch.running():
            whole = way(sequence, settings, self._run)
        self._plan, self.diagnostics = whole.plan, whole.diagnostics

    @property
    def solve_time(self) -> float:
        return self._run.watch.seconds

    def run(
        self, frames: Iterable[Components], store: Store, first: int = 0
    ) -> Iterator[Components]:
        """`first` is the number of the first of `frames`."""
        watch, self._run.playhead.first = self._run.watch, first
        with blas_threads(1):
            yield from watch.during(self._plan.run(watch.during(frames, -1), store))


def _by_regions(sequence: FrameSequence, settings: Settings, run: _Run) -> Planned:
    """Each has a blur of its own. A stored plan is that of only one of them."""
    regions = parts.apart(sequence.regions)
    run = run if len(regions) == 1 else replace(run, shots=None)
    each = [_in_frames_or_fields(replace(sequence, region=one), settings, run) for one in regions]
    boxes = map(parts.box_around, regions)
    diagnostics = account.of_regions([one.diagnostics for one in each], list(boxes))
    return Planned(parts.InTurn([one.plan for one in each]), diagnostics)


def _in_frames_or_fields(sequence: FrameSequence, settings: Settings, run: _Run) -> Planned:
    return (_by_fields if sequence.is_interlaced else _whole)(sequence, settings, run)


def _whole(sequence: FrameSequence, settings: Settings, run: _Run) -> Planned:
    scene = prepare(sequence, settings)
    inner = _restored(scene, run)
    plan = inner.plan
    for layer in reversed(scene.layers):
        plan = layer.around(plan) if inner.diagnostics.changes_anything else Unchanged()
    return Planned(plan, account.with_layers(inner.diagnostics, scene, settings))


def _restored(scene: Scene, run: _Run) -> Planned:
    if has_separate_channels(scene):
        return _by_channels(scene, run)
    if stars := stars_in(scene):
        scene = replace(scene, capture=replace(scene.capture, scene="sky"))
    if scene.settings.psf:
        return planned(scene, run.watch, found=False)
    if scene.is_film and not left_unsearched(scene, None):
        return (_by_shots if scene.sequence.region is None else _part_by_shots)(scene, run)
    return _blind(scene, stars, run.watch)


def _blind(scene: Scene, stars: StarField | None, watch: Stopwatch) -> Planned:
    """A photo's results are judged when finished. All else is judged by trials, and then solved."""
    blur = analyse(scene, stars)
    if isinstance(blur, Unsearched):
        return Planned(Unchanged(), account.with_verdict(Diagnostics(), left_for(blur.reason)))
    results = results_for(blur, watch) if isinstance(blur, Photo) else []
    choice = select(blur, results, scene.settings)

    if choice.blended is not None:
        solved = results[0].diagnostics if choice.exact_share else None
        kept = Planned(Finished(choice.blended), solved or Diagnostics())
    elif psf := choice.finding.psf:
        in_light = choice.finding.linear or scene.capture.in_light
        kept = planned(under(scene, psf, in_light), watch, found=True)
    else:
        kept = Planned(Unchanged(), Diagnostics())
    verdict = of_choice(blur, choice, scene.settings, asked=scene.sequence.region is not None)
    return Planned(kept.plan, account.with_verdict(kept.diagnostics, verdict))


def _by_shots(scene: Scene, run: _Run) -> Planned:
    sequence, capture, settings = scene.sequence, scene.capture, scene.settings
    timed = replace(sequence, frames=lambda: run.watch.during(sequence.frames(), -1))
    shots = run.shots or storyboard(timed, capture, settings)
    # The motion has shown the blur, so a frame's softness is not meant.
    forced = partial(restored_as_photo, settings=replace(settings, force=True))
    guesser = forced if settings.effort == "best" else None
    plan = FilmPlan(sequence, capture, shots, settings, run.watch, run.playhead, guesser)
    diagnostics = account.with_verdict(
        diagnostics_of(shots, settings), of_shots(shots, settings, sequence.first_number)
    )
    return Planned(plan, diagnostics)


def _part_by_shots(scene: Scene, run: _Run) -> Planned:
    """A region of a film is a small film. One PSF holds only for what is not sharp in it."""
    subject = Subject.of(scene.sequence, scene.capture)
    inner = _by_shots(Scene.of(replace(subject.part, region=subject.region), scene.settings), run)
    shots, data = inner.diagnostics.shots or [], np.ones_like(subject.region)
    if (psf := inner.diagnostics.psf) and not any(shot.fused for shot in shots):
        data = subject.data(psf.kernel())
    return replace(inner, plan=subject.pasted(inner.plan, data))


def _of_a_burst(sequence: FrameSequence, settings: Settings, _: _Run) -> Planned:
    assert sequence.burst
    guesser = partial(restored_as_photo, settings=settings)
    picture, weights = merged(sequence.burst, settings, guesser, sequence.progress)
    return Planned(Finished(picture), account.of_a_burst(sequence.burst, weights, settings))


def restored_as_photo(luma: Array, settings: Settings) -> Array:
    """An (H, W) plane with white at 1. The guess may be bold, since its neighbours check it."""
    sequence = replace(FrameSequence.of(luma.clip(0, 1)[None, None, ..., None]), is_photo=True)
    settings = replace(settings, strength=1.0)
    plan = _blind(Scene.of(sequence, settings), None, Stopwatch()).plan
    ((result,),) = plan.run(sequence.sample, lambda values: values)
    return np.asarray(result[..., 0], np.float32)


def _by_channels(scene: Scene, run: _Run) -> Planned:
    channels, settings, each = scene.frame.shape[2], scene.settings, []
    psfs = settings.psf.per_channel(channels) if settings.psf else [None] * channels
    for channel, psf in enumerate(psfs):
        alone = replace(one_channel(scene.sequence, channel), is_film=False)
        each.append(_restored(Scene.of(alone, replace(settings, psf=psf)), run))
    diagnostics = account.of_channels([one.diagnostics for one in each], settings)
    return Planned(ChannelsApartPlan([one.plan for one in each]), diagnostics)


def _by_fields(sequence: FrameSequence, settings: Settings, run: _Run) -> Planned:
    """The bottom fields get the blur that the top ones show."""
    top = _whole(interlacing.of_fields(sequence, 0), settings, run)
    if not (found := top.diagnostics).changes_anything:
        return Planned(Unchanged(), found)
    settings = settings if found.shots else replace(settings, psf=found.psf, find="auto")
    bottom = _whole(interlacing.of_fields(sequence, 1), settings, replace(run, shots=found.shots))
    return Planned(interlacing.InterlacedPlan([top.plan, bottom.plan]), found)
