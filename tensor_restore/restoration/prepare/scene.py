"""The first stage: sets aside all that is not the scene, and knows how to put it back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.prepare import hdr, mosaic, unobserved
from tensor_restore.restoration.prepare.describe import capture_of
from tensor_restore.restoration.prepare.letterbox import cropped, find_inside, within_bars
from tensor_restore.restoration.prepare.marks import burnt_in, stuck
from tensor_restore.restoration.prepare.region import Subject
from tensor_restore.restoration.values.sequence import FrameSequence, Plan
from tensor_restore.settings.solver import Settings

SET_ASIDE = "cannot be part of the blurred scene, and so did not change"


@dataclass(frozen=True)
class Layer:
    """One thing that was set aside. `around` takes a plan for the rest to a plan for the whole.

    `unobserved` is the share of the pixels that it covers, and `stuck` has each stuck pixel's
    column and row. Inside it, a pixel stands for `period` of the file's.
    """

    around: Callable[[Plan], Plan]
    notes: tuple[str, ...] = ()
    unobserved: float = 0.0
    stuck: frozenset[tuple[int, ...]] = frozenset()
    period: int = 1


@dataclass(frozen=True)
class Scene:
    """The frames that are left within the `layers`, of which the first is the outermost."""

    sequence: FrameSequence
    capture: Capture
    settings: Settings
    layers: tuple[Layer, ...] = ()

    @classmethod
    def of(cls, sequence: FrameSequence, settings: Settings, *layers: Layer) -> "Scene":
        capture = replace(capture_of(sequence), in_light=settings.light == "linear")
        return cls(sequence, capture, settings, layers)

    @property
    def frame(self) -> Array:
        return self.sequence.sample[0][0]

    @property
    def is_photo(self) -> bool:
        """Then its blur may vary, and its result is judged place by place."""
        alone = self.sequence.count == 1 and len(self.sequence.steps) == 1
        return alone and self.capture.scene == "picture" and self.settings.is_plain

    @property
    def is_film(self) -> bool:
        return self.sequence.is_film and self.sequence.count > 1 and self.settings.is_plain


Peeled = tuple[FrameSequence, list[Layer]]


def prepare(sequence: FrameSequence, settings: Settings) -> Scene:
    if sequence.region is not None:
        return _around_the_region(Scene.of(sequence, settings))
    sequence, outer = _by_colour(sequence) if sequence.mosaic else _within_bars(sequence, settings)
    if settings.psf and outer and outer[0].period > 1:
        settings = replace(settings, psf=settings.psf.scaled(1 / outer[0].period))
    if sequence.transfer_curve != "srgb" and settings.is_plain and settings.light != "stored":
        recoding = hdr.Recoding.of(sequence)
        sequence, settings = hdr.recoded(sequence, recoding), replace(settings, light="linear")
        outer.append(Layer(partial(hdr.as_hdr, recoding=recoding)))
    sequence, holes = _without_holes(sequence, settings)
    # With no PSF, a film's shots see to their captions themselves.
    if settings.psf and settings.may_leave_pixels_out and sequence.is_film and sequence.count > 1:
        sequence, white = burnt_in.without_captions(sequence), sequence.white
        holes.append(Layer(partial(burnt_in.AroundCaptions, white=white)))
    sequence, spikes = without_spikes(sequence, settings, None)
    return Scene.of(sequence, settings, *outer, *holes, *spikes)


def _around_the_region(scene: Scene) -> Scene:
    """A photo is cut to the region's surroundings. With one PSF, the solve does that."""
    psf = scene.settings.psf
    if scene.sequence.mosaic or scene.settings.needs_whole_tensor or (psf and psf.kind == "field"):
        raise InputError("a region takes one 2-D PSF, in an ordinary picture or film")
    if psf or not scene.is_photo:
        return scene
    subject = Subject.of(scene.sequence, scene.capture)
    layer = Layer(partial(subject.pasted, data=np.ones_like(subject.region)))
    return Scene.of(replace(subject.part, region=subject.region), scene.settings, layer)


def _by_colour(sequence: FrameSequence) -> Peeled:
    note = "this is a mosaic: each colour is taken on its own sites"
    if len(sequence.mosaic) <= mosaic.PERIOD**2:
        layer = Layer(mosaic.from_colours, (note,), period=mosaic.PERIOD)
        return mosaic.by_colour(sequence), [layer]
    colours = mosaic.colours_of(sequence.sample[0][0], sequence.mosaic)
    planes = sequence.mapped(lambda frame: mosaic.filled_in(frame, colours))
    layer = Layer(lambda inner: mosaic.from_filled_in(inner, colours), (note,))
    return replace(planes, mosaic="", channels_apart=False), [layer]


def _within_bars(sequence: FrameSequence, settings: Settings) -> Peeled:
    framed = settings.may_leave_pixels_out and settings.is_plain and sequence.depth == 1
    if not framed or (windows := find_inside(sequence)) is None:
        return sequence, []
    inside = cropped(sequence, windows)
    height, width = inside.sample[0][0].shape[:2]
    note = (
        f"the flat bars around the {width}x{height} picture are left as they are "
        "(--boundary open treats them as part of it)"
    )
    return inside, [Layer(partial(within_bars, windows=windows), (note,))]


def _without_holes(sequence: FrameSequence, settings: Settings) -> Peeled:
    known, found = sequence.unobserved, {}
    if settings.may_leave_pixels_out and settings.is_plain and sequence.count == 1:
        frame = sequence.sample[0][0]
        found = unobserved.find_unobserved(
            frame if known is None else unobserved.filled(frame, known)
        )
    if not (masks := [mask for mask in (known, *found.values()) if mask is not None]):
        return sequence, []
    mask = np.logical_or.reduce(masks)
    notes = (f"{name} {SET_ASIDE} (--boundary open treats every pixel alike)" for name in found)
    layer = Layer(partial(unobserved.around_holes, mask=mask), tuple(notes), float(mask.mean()))
    return unobserved.with_holes_filled(sequence, mask), [layer]


def without_spikes(sequence: FrameSequence, settings: Settings, kernel: Array | None) -> Peeled:
    """Single pixels can be told at once. A wider spike can be told only by the `kernel`."""
    if not settings.may_leave_pixels_out or (sequence.is_film and sequence.count > 1):
        return sequence, []
    frames = [components[0] for components in sequence.sample]
    if (mask := stuck.stuck_in(frames, kernel)) is None:
        return sequence, []
    around = partial(unobserved.around_holes, mask=mask, fill=stuck.mended)
    layer = Layer(around, stuck=frozenset(stuck.places_in(frames[0], mask)))
    return sequence.mapped(lambda frame: stuck.mended(frame, mask)), [layer]
