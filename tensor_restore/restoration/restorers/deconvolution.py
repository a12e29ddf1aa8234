"""Restores with a PSF: any scene as a plan, and a photo as a finished result."""

from dataclasses import dataclass, replace

import numpy as np

from tensor_restore.arrays import Components
from tensor_restore.operators.pose import AS_IT_LIES
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.posed import posed
from tensor_restore.restoration.analyse.colours import psfs_by_colour
from tensor_restore.restoration.analyse.light import with_its_light
from tensor_restore.restoration.analyse.measure import Candidate
from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.analyse.search import solved_in_linear_light
from tensor_restore.restoration.opencv import smoothed
from tensor_restore.restoration.prepare.channels import ChannelsApartPlan, one_channel
from tensor_restore.restoration.prepare.region import Subject
from tensor_restore.restoration.prepare.scene import Layer, Scene, without_spikes
from tensor_restore.restoration.restorers.result import Result
from tensor_restore.restoration.solve.planning import plan_solve
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.restoration.values.sequence import Around, Plan, Store
from tensor_restore.settings.psf import Psf

# A found PSF is surely this share as wide. Under one that is too wide, glints pass for spikes.
_SURELY_AS_WIDE = 0.7
# A periodic scene is repeated at least this many pixels past its frame, where ringing dies out.
_LEAST_WRAP = 32
_COLOUR_SMOOTHING = 0.9  # σ in pixels. Colour holds little detail that is finer.


@dataclass(frozen=True)
class Planned:
    """The solver writes into `diagnostics` how it fares, as the frames pass through `plan`."""

    plan: Plan
    diagnostics: Diagnostics


def under(scene: Scene, psf: Psf, in_light: bool) -> Scene:
    """As if this PSF, which was found, had been given."""
    settings = replace(scene.settings, psf=psf, find="auto")
    return replace(scene, settings=settings, capture=replace(scene.capture, in_light=in_light))


def planned(scene: Scene, watch: Stopwatch, found: bool) -> Planned:
    """For the PSF in its settings, which was `found` or else given."""
    sequence, capture, settings = scene.sequence, scene.capture, scene.settings
    assert settings.psf is not None
    if sequence.region is not None:
        subject = Subject.of(sequence, capture)
        data = subject.data(settings.psf.kernel())
        inner = planned(Scene(*subject.only(data), settings), watch, found)
        return replace(inner, plan=subject.pasted(inner.plan, data))
    if (
        settings.boundary == "periodic"
        and settings.refine
        and settings.is_plain
        and settings.psf.kind != "field"
    ):
        return _wrapped_round(scene, watch, found)
    layers: list[Layer] = []
    if capture.scene == "picture" and not settings.needs_whole_tensor:
        each = settings.psf.members if isinstance(settings.psf, PsfGrid) else (settings.psf,)
        kernels = ((one.scaled(_SURELY_AS_WIDE) if found else one).kernel() for one in each)
        narrowest = max(kernels, key=lambda kernel: kernel.max())
        sequence, layers = without_spikes(sequence, settings, narrowest)
    if not found and settings.light == "auto" and settings.is_plain and sequence.is_photo:
        capture = with_its_light(sequence.sample[0][0], capture, settings.psf)
    diagnostics = Diagnostics(settings.psf)
    plan = plan_solve(sequence, capture, settings, diagnostics, watch, found)
    for layer in layers:
        plan, diagnostics.stuck = layer.around(plan), layer.stuck
    return Planned(plan, diagnostics)


def _wrapped_round(scene: Scene, watch: Stopwatch, found: bool) -> Planned:
    """The priors know only the open boundary, so they are shown the scene past it."""
    assert scene.settings.psf is not None
    reach = max(*scene.settings.psf.kernel().shape, _LEAST_WRAP)
    rims = [(reach // down, reach // across) for down, across in scene.sequence.steps]

    def padded(frame: Components) -> Components:
        pairs = zip(frame, rims, strict=True)
        return tuple(np.pad(one, [(y, y), (x, x), (0, 0)], "wrap") for one, (y, x) in pairs)

    def cut(_: Components, result: Components, store: Store) -> Components:
        return tuple(one[y:-y, x:-x] for one, (y, x) in zip(result, rims, strict=True))

    sequence = replace(scene.sequence.mapped(padded), unobserved=None)
    capture, settings = (
        replace(scene.capture, unobserved=None),
        replace(scene.settings, boundary="open"),
    )
    inner = planned(Scene(sequence, capture, settings), watch, found)
    return replace(inner, plan=Around(inner.plan, padded, cut))


def deconvolved(photo: Photo, best: Candidate, watch: Stopwatch) -> Result:
    subject, linear = photo.subject, best.linear
    if not subject:
        linear = solved_in_linear_light(photo.picture, best.psf, photo.lights)
    # The whole is solved as it lies, so that naming the PSF gives the same picture again.
    scene, pose = (photo.scene, AS_IT_LIES) if subject else (photo.given, photo.pose)
    region = subject.whole_region(scene.frame.shape) if subject else None
    sequence = replace(scene.sequence, region=region)
    # A linear filter is quick, but it leaves grain and ripples that the prior does not.
    refine = best.psf.kind == "gaussian" and scene.settings.learned and not scene.capture.is_large
    settings = replace(scene.settings, refine=scene.settings.refine or refine)
    scene = replace(scene, sequence=sequence, settings=settings)
    if psfs := [] if subject else psfs_by_colour(photo.picture, best.psf):
        colours = (replace(scene, sequence=one_channel(sequence, n)) for n in range(len(psfs)))
        each = [
            planned(under(x, psf, linear), watch, True)
            for x, psf in zip(colours, psfs, strict=True)
        ]
        solve = replace(each[-1], plan=ChannelsApartPlan([one.plan for one in each]))
    else:
        solve = planned(under(scene, posed(best.psf, pose.inverse), linear), watch, True)
    ((change,),) = solve.plan.run(sequence.sample, lambda values: values)
    if psfs:  # Each colour has lifted its own noise, which would show as specks of colour.
        grey = change.mean(axis=2, keepdims=True)
        change = grey + smoothed(change - grey, _COLOUR_SMOOTHING)
    change = pose.apply(change)
    change -= photo.scene.frame
    return Result(change, best.psf, replace(best, linear=linear), diagnostics=solve.diagnostics)
