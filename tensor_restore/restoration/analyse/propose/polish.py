"""Fits a path again, to the scene as it comes out restored: a cartoon has lost its fine detail."""

from dataclasses import replace
from functools import partial

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.curve import to_stored
from tensor_restore.operators.fourier import packed, torus
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.operators.kernels import spread
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.trial import noise_of
from tensor_restore.restoration.analyse.light import blurred_in_linear_light
from tensor_restore.restoration.analyse.propose.alternation import without_islands
from tensor_restore.restoration.analyse.propose.ink import paths_of_ink
from tensor_restore.restoration.analyse.propose.paths import (
    PROMISING,
    SPARE_PIXELS,
    WITHIN_REACH,
    centred,
    merit,
    square,
)
from tensor_restore.restoration.opencv import box_mean, grown
from tensor_restore.restoration.priors.learned import LearnedPrior
from tensor_restore.restoration.solve.edges.tile import Effort, TileSolver

# The part that is worked on is at least this many pixels wide.
_SIDE = 300
# It is also at least this many times as wide as the PSF's window.
_SIDE_PER_WINDOW = 6
# The scene is solved on its brightness alone, with no steps for lamps.
_EFFORT = Effort(0, 10, 0, 3)
# The scene and the PSF are fitted by turns, this many times.
_ROUNDS = 2
_FIT_STEPS = 40
_FLOOR = 0.02  # Values below this share of the peak are dropped.
_LEAST_MASS = 0.02  # So are islands with less of the whole, which would add up to a haze.


def with_polish(picture: Evidence, paths: list[Sampled]) -> list[Sampled]:
    """The best path, polished, in place of them all; unless that makes it plainly worse.

    On print and on real captures it is mostly better, even where the referee cannot tell.
    """
    capture, on_paper = picture.pyramid.capture, picture.pyramid.ink != 0
    printed = capture.printed or on_paper
    if capture.scene != "picture" or not (printed or (picture.learned and not capture.is_large)):
        return paths
    merit_of = partial(merit, picture, max(max(spread(one.kernel())) for one in paths))

    def best(forms: list[Sampled]) -> tuple[Sampled, float]:
        merits = threaded_map(lambda one: merit_of(one.kernel()), forms)
        return max(zip(forms, merits, strict=True), key=lambda pair: pair[1])

    rough, to_beat = best(paths)
    if on_paper:
        inked, its_merit = best(paths_of_ink(picture, rough.kernel()))
        promising = picture.quick_gain(inked.kernel())[0] >= PROMISING
        if promising and its_merit > to_beat - WITHIN_REACH:
            paths, rough, to_beat = [inked], inked, its_merit
    gain, linear = picture.quick_gain(rough.kernel())
    if gain < PROMISING:
        return paths
    if on_paper and len(picture.pyramid.lights) > 1:
        linear = blurred_in_linear_light(picture, rough.kernel())
    better = centred(polished(picture, square(rough.kernel(), SPARE_PIXELS), linear))
    return [better] if merit_of(better.kernel()) > to_beat - WITHIN_REACH else paths


def polished(picture: Evidence, kernel: Array, linear: bool) -> Array:
    """`kernel` is square, and keeps its size."""
    pyramid = picture.pyramid
    window = pyramid.best_windows(0, max(_SIDE, _SIDE_PER_WINDOW * len(kernel)))[0]
    seen = pyramid.plane(linear, 0)[window]
    noise = noise_of(to_stored(seen) if linear else seen)
    prior = LearnedPrior(noise, linear, False) if picture.learned else None
    capture = replace(pyramid.capture, in_light=linear, printed=True)
    mask = pyramid.misleading(0)
    usable = None if mask is None else ~grown(mask[window], len(kernel) // 3)
    for _ in range(_ROUNDS):
        solver = TileSolver(kernel, capture, noise, _EFFORT, prior)
        scene = solver.solve(seen[None], np.zeros((1, *seen.shape), bool), None)[0]
        kernel = _fitted(kernel, scene, seen, usable)
    return kernel


def _fitted(kernel: Array, scene: Array, seen: Array, usable: Array | None) -> Array:
    """min ‖k∗∇scene − ∇seen‖² over k ≥ 0, by accelerated projected gradients.

    Only `usable` pixels count, and none near the rim.
    """
    reach, (height, width) = len(kernel) // 2, seen.shape
    scene, seen = (torus.wrapped(one, (0, 0)) for one in (scene, seen))
    inside = np.zeros_like(seen)
    inside[reach : height - reach - 1, reach : width - reach - 1] = 1
    if usable is not None:
        inside[:height, :width] *= usable
    spectrum = packed.forward(scene)
    power = packed.gain(packed.times(spectrum, spectrum, True)) * packed.laplacian(seen.shape)
    stride, ahead = 1 / (1.5 * box_mean(power, 11).max()), kernel
    for step in range(_FIT_STEPS):
        again = packed.backward(packed.times(spectrum, TorusBlur(ahead, seen.shape).transfer))
        misfit = torus.gradient_adjoint(inside * torus.gradient(again - seen))
        slope = packed.around_origin(packed.times(packed.forward(misfit), spectrum, True), reach)
        earlier, kernel = kernel, np.maximum(ahead - stride * slope, 0)
        ahead = kernel + step / (step + 3) * (kernel - earlier)
    kernel = without_islands(np.where(kernel > _FLOOR * kernel.max(), kernel, 0), _LEAST_MASS)
    return np.asarray(kernel / kernel.sum())
