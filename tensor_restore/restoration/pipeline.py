"""A whole restoration: set aside what is not the scene, find the PSF, plan, and stream through."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import blas_threads
from tensor_restore.errors import InputError
from tensor_restore.operators.pose import AS_IT_LIES, Pose
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.accept import policy, verdict
from tensor_restore.restoration.accept.decision import decide, find_in, vetted_stars
from tensor_restore.restoration.camera import interlacing, mosaic, stuck, unobserved
from tensor_restore.restoration.camera.channels import ChannelsApartPlan, one_channel
from tensor_restore.restoration.camera.describe import capture_of
from tensor_restore.restoration.camera.letterbox import cropped, find_inside, within_bars
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.estimate.colours import stars_differ_by_colour
from tensor_restore.restoration.estimate.propose.stars import StarField, star_field
from tensor_restore.restoration.film.analysis import analyse
from tensor_restore.restoration.film.plan import FilmPlan
from tensor_restore.restoration.film.verdict import record_shots
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.planning import plan_solve
from tensor_restore.restoration.region import RegionPlan, Subject
from tensor_restore.restoration.route import needs_whole_tensor
from tensor_restore.restoration.sequence import FrameSequence, Plan, Store, Unchanged
from tensor_restore.restoration.still import Still
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.storyboard import Shot
from tensor_restore.settings.solver import Settings

_SURELY_AS_WIDE = 0.7  # Of a found PSF. Under one that is too wide, glints would pass for spikes.
_SET_ASIDE = "cannot be part of the blurred scene, and so did not change"


class Restoration:
    """Creating one makes every choice, which may read the clip once; `run` reads it again."""

    def __init__(
        self, sequence: FrameSequence, settings: Settings, shots: list[Shot] | None = None
    ) -> None:
        """`shots` from an earlier run on the same film spare reading it for them."""
        self.diagnostics = Diagnostics(settings.psf)
        self._shots = shots
        self._films: list[FilmPlan] = []
        self._watch = Stopwatch()
        with blas_threads(1), self._watch.running():
            self._plan = self._plan_whole(sequence, settings)
        if count := len(self.diagnostics.stuck):
            self.diagnostics.notes.insert(0, f"{count} stuck pixel{'s' * (count > 1)} {_SET_ASIDE}")
        if sequence.depth > 1 and not (settings.psf or sequence.restored_before):
            self.diagnostics.notes.append(verdict.STACK_ADVICE)

    @property
    def solve_time(self) -> float:
        return self._watch.seconds

    def run(
        self, frames: Iterable[Components], store: Store, first: int = 0
    ) -> Iterator[Components]:
        """`first` is the number of the first of `frames`."""
        for film in self._films:
            film.first = first
        with blas_threads(1):
            yield from self._watch.during(self._plan.run(self._watch.during(frames, -1), store))

    def _plan_whole(self, sequence: FrameSequence, settings: Settings) -> Plan:
        if sequence.is_interlaced:
            return self._plan_interlaced(sequence, settings)
        if sequence.region is not None:
            return self._plan_region(sequence, settings)
        if sequence.mosaic:
            return self._plan_mosaic(sequence, settings)
        return self._plan_inside_letterbox(sequence, settings)

    def _plan_interlaced(self, sequence: FrameSequence, settings: Settings) -> Plan:
        """The bottom fields get the blur that the top ones show."""
        top = self._plan_whole(interlacing.of_fields(sequence, 0), settings)
        found, self._shots = self.diagnostics, self.diagnostics.shots
        if not found.changes_anything:
            return Unchanged()
        settings = settings if found.shots else replace(settings, psf=found.psf, find="auto")
        self.diagnostics = Diagnostics(settings.psf)
        bottom = self._plan_whole(interlacing.of_fields(sequence, 1), settings)
        self.diagnostics = found
        return interlacing.InterlacedPlan([top, bottom])

    def _plan_region(self, sequence: FrameSequence, settings: Settings) -> Plan:
        if sequence.mosaic or needs_whole_tensor(settings) or isinstance(settings.psf, PsfGrid):
            raise InputError("a region takes one 2-D PSF, in an ordinary picture or film")
        capture = _capture_of(sequence, settings)
        subject = Subject.of(sequence, capture)
        if found := not settings.psf:
            self.diagnostics.psf_estimated = True
            if _is_lone_picture(sequence, capture, settings):
                part = replace(subject.part, region=subject.region)
                inner = self._plan_still(part, _capture_of(part, settings), settings)
                everything = np.ones_like(subject.region)
                plan = RegionPlan(inner, subject.window, subject.region, everything)
                return inner if isinstance(inner, Unchanged) else plan
            finding = decide(policy.REQUESTED, subject.candidates(settings), settings)
            verdict.record_finding(finding, settings, self.diagnostics, asked=True)
            subject = replace(subject, capture=replace(subject.capture, srgb=finding.linear))
            settings = replace(settings, psf=finding.psf, find="auto")
        if settings.psf is None:
            return Unchanged()
        solve = partial(self._plan_solve, settings=settings, found=found)
        return subject.plan(settings.psf.kernel(), solve)

    def _plan_mosaic(self, sequence: FrameSequence, settings: Settings) -> Plan:
        if len(sequence.mosaic) > mosaic.PERIOD**2:
            colours = mosaic.colours_of(sequence.sample[0][0], sequence.mosaic)
            planes = sequence.mapped(lambda frame: mosaic.filled_in(frame, colours))
            plan = self._plan_around_holes(
                replace(planes, mosaic="", channels_apart=False), settings
            )
            self.diagnostics.notes.append("this is a mosaic: each colour is taken on its own sites")
            return mosaic.from_filled_in(plan, colours)
        halved = replace(settings, psf=settings.psf and settings.psf.scaled(1 / mosaic.PERIOD))
        plan = self._plan_around_holes(mosaic.by_colour(sequence), halved)
        diagnostics, found = self.diagnostics, self.diagnostics.psf
        diagnostics.psf = settings.psf or (found and found.scaled(mosaic.PERIOD))
        sizes = "" if settings.psf else ", and the sizes above count those, two pixels apart"
        diagnostics.notes.append(f"this is a mosaic: each colour is taken on its own sites{sizes}")
        return mosaic.from_colours(plan)

    def _plan_inside_letterbox(self, sequence: FrameSequence, settings: Settings) -> Plan:
        framed = settings.may_leave_pixels_out and not (
            sequence.depth > 1 or needs_whole_tensor(settings)
        )
        if not framed or (windows := find_inside(sequence)) is None:
            return self._plan_around_holes(sequence, settings)
        inside = cropped(sequence, windows)
        height, width = inside.sample[0][0].shape[:2]
        self.diagnostics.notes.append(
            f"the flat bars around the {width}x{height} picture are left as they are "
            "(--boundary open treats them as part of it)"
        )
        return within_bars(self._plan_around_holes(inside, settings), windows)

    def _plan_around_holes(self, sequence: FrameSequence, settings: Settings) -> Plan:
        looks = (
            settings.may_leave_pixels_out
            and sequence.count == 1
            and not needs_whole_tensor(settings)
        )
        known, frame = sequence.unobserved, sequence.sample[0][0]
        frame = frame if known is None else unobserved.filled(frame, known)
        found = unobserved.find_unobserved(frame) if looks else {}
        masks = [mask for mask in (known, *found.values()) if mask is not None]
        if masks:
            mask = np.logical_or.reduce(masks)
            sequence = unobserved.with_holes_filled(sequence, mask)
        plan_for = partial(self._plan_for_blur, settings=settings)
        plan = self._without_spikes(None, sequence, settings, plan_for)
        if not masks or isinstance(plan, Unchanged):
            return plan
        self.diagnostics.unobserved_share = float(mask.mean())
        self.diagnostics.notes += [
            f"{name} {_SET_ASIDE} (--boundary open treats every pixel alike)" for name in found
        ]
        return unobserved.around_holes(plan, mask)

    def _without_spikes(
        self,
        kernel: Array | None,
        sequence: FrameSequence,
        settings: Settings,
        plan_for: Callable[[FrameSequence], Plan],
    ) -> Plan:
        """Single pixels are taken out at once. A wider spike can be told only by the `kernel`."""
        frames = [components[0] for components in sequence.sample]
        looks = settings.may_leave_pixels_out and not (sequence.is_film and sequence.count > 1)
        mask = stuck.stuck_in(frames, kernel) if looks else None
        if mask is None:
            return plan_for(sequence)
        plan = plan_for(sequence.mapped(lambda frame: stuck.mended(frame, mask)))
        if isinstance(plan, Unchanged):
            return plan
        self.diagnostics.stuck |= stuck.places_in(frames[0], mask)
        return unobserved.around_holes(plan, mask, stuck.mended)

    def _plan_solve(
        self, sequence: FrameSequence, capture: Capture, settings: Settings, found: bool
    ) -> Plan:
        def plan_for(one: FrameSequence) -> Plan:
            return plan_solve(one, capture, settings, self.diagnostics, self._watch, found)

        psf = settings.psf
        if psf and capture.scene == "picture" and not needs_whole_tensor(settings):
            each = psf.members if isinstance(psf, PsfGrid) else (psf,)
            kernels = ((one.scaled(_SURELY_AS_WIDE) if found else one).kernel() for one in each)
            return self._without_spikes(max(kernels, key=np.max), sequence, settings, plan_for)
        return plan_for(sequence)

    def _plan_for_blur(self, sequence: FrameSequence, settings: Settings) -> Plan:
        diagnostics = self.diagnostics
        if _is_channel_by_channel(sequence, settings) and (
            settings.psf or not sequence.restored_before
        ):
            return self._plan_channels_apart(sequence, settings)
        capture = _capture_of(sequence, settings)
        if stars := _stars_in(sequence, capture, settings):
            capture = replace(capture, scene="sky")
            if not settings.psf and stars_differ_by_colour(sequence.sample[0][0]):
                return self._plan_channels_apart(sequence, settings)
        if settings.psf:
            return self._plan_solve(sequence, capture, settings, found=False)
        diagnostics.psf_estimated = True
        # A sky is a measurement too, but its stars show a blur beyond doubt.
        sky = replace(sequence, is_measurement=False) if stars else sequence
        if reason := policy.unsearched(sky, settings):
            verdict.record_left(reason, diagnostics)
            return Unchanged()
        moving = sequence.is_film and sequence.count > 1
        if moving and settings.method == "auto" and not needs_whole_tensor(settings):
            return self._plan_film(sequence, capture, settings)
        if _is_lone_picture(sequence, capture, settings):
            return self._plan_still(sequence, capture, settings)
        if stars:
            finding = vetted_stars(sequence.sample[0][0], capture, stars, settings)
            verdict.record_stars(stars, finding, settings, diagnostics)
        else:
            finding = find_in(sequence, capture, settings)
            verdict.record_finding(finding, settings, diagnostics)
            capture = replace(capture, srgb=finding.linear or capture.srgb)
        if finding.psf is None:
            return Unchanged()
        settings = replace(settings, psf=finding.psf, find="auto")
        return self._plan_solve(sequence, capture, settings, found=True)

    def _plan_still(self, sequence: FrameSequence, capture: Capture, settings: Settings) -> Plan:
        # The exact solve writes its own figures, which count only if its result is used.
        before, solve = self.diagnostics, partial(self._plan_solve, found=True)
        self.diagnostics = replace(before, notes=list(before.notes))
        # So that a turned copy gets the same result. A large picture has edges enough to be steady.
        pose = AS_IT_LIES if capture.is_large else Pose.canonical(sequence.sample[0][0])
        finished = Still(sequence, capture, settings, solve, pose).finished()
        diagnostics = self.diagnostics = self.diagnostics if finished.shares[0] else before
        verdict.record_finding(finished.finding, settings, diagnostics, sequence.region is not None)
        if finished.scene is not None:
            verdict.record_blend(*finished.shares, diagnostics)
        if finished.box:
            verdict.suggest_region(finished.box, diagnostics)
        return Unchanged() if finished.scene is None else finished

    def _plan_film(self, sequence: FrameSequence, capture: Capture, settings: Settings) -> Plan:
        timed = replace(sequence, frames=lambda: self._watch.during(sequence.frames(), -1))
        shots = self._shots or analyse(timed, capture, settings)
        record_shots(shots, settings, self.diagnostics)
        self._films.append(FilmPlan(sequence, capture, shots, settings, self._watch))
        return self._films[-1]

    def _plan_channels_apart(self, sequence: FrameSequence, settings: Settings) -> Plan:
        channels, whole = sequence.sample[0][0].shape[2], self.diagnostics
        psfs = settings.psf.per_channel(channels) if settings.psf else [None] * channels
        plans, parts = [], []
        for channel, psf in enumerate(psfs):
            self.diagnostics = Diagnostics(psf)
            alone = replace(one_channel(sequence, channel), is_film=False)
            plans.append(self._plan_for_blur(alone, replace(settings, psf=psf)))
            parts.append(self.diagnostics)
        main = next((part for part in parts if part.psf), parts[0])
        notes = [f"channel {c}: {note}" for c, part in enumerate(parts) for note in part.notes]
        # The plans go on writing to their own diagnostics, so one of those stands for all.
        main.mu_per_channel = tuple(part.mu_per_channel[0] for part in parts)
        main.stuck = whole.stuck.union(*(part.stuck for part in parts))
        main.psf, main.notes, self.diagnostics = settings.psf or main.psf, whole.notes + notes, main
        return ChannelsApartPlan(plans)


def _capture_of(sequence: FrameSequence, settings: Settings) -> Capture:
    return replace(capture_of(sequence), srgb=settings.light == "linear")


def _is_lone_picture(sequence: FrameSequence, capture: Capture, settings: Settings) -> bool:
    """Then its blur may vary, and its result is judged place by place."""
    alone = sequence.count == 1 and len(sequence.steps) == 1 and capture.scene == "picture"
    return alone and settings.method == "auto" and not needs_whole_tensor(settings)


def _is_channel_by_channel(sequence: FrameSequence, settings: Settings) -> bool:
    if settings.method != "auto" or sequence.sample[0][0].shape[2] == 1:
        return False
    psf = settings.psf
    if (psf and psf.is_volume) or needs_whole_tensor(replace(settings, psf=None)):
        return False
    return sequence.channels_apart or (psf is not None and psf.kind == "channels")


def _stars_in(sequence: FrameSequence, capture: Capture, settings: Settings) -> StarField | None:
    frame, psf = sequence.sample[0][0], settings.psf
    stated = settings.param, settings.noise_level
    if settings.method != "auto" or settings.find != "auto" or stated != (None, None):
        return None
    if settings.noise == "gaussian" or settings.non_negative or (psf and psf.is_volume):
        return None
    moving = len(sequence.steps) > 1 or (sequence.count > 1 and sequence.is_film)
    if moving or frame.dtype.itemsize == 1:  # Eight bits hold no counts.
        return None
    return star_field(capture.decoded(frame) if capture.srgb else frame)
