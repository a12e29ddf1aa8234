"""What the gain of a PSF is learned from.

An example is one picture's PSFs, as pairs of the product's own figures and the true gain in dB.
"""

import numpy as np

from simulation import camera, field, shots, stock
from simulation.roll.pictures import film_frame, picture
from simulation.scores import best_psnr
from simulation.stills import photo_of
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.analyse.measure import measured
from tensor_restore.restoration.analyse.photo import with_candidates
from tensor_restore.restoration.restorers.deconvolution import deconvolved
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings
from training.gain import cases

_EVENTS = {"shake": 0.22, "turn": 0.22, "line": 0.03, "gaussian": 0.15, "disc": 0.11, "slant": 0.1}
_EVENTS |= {"movers": 0.09, "figure": 0.08}
_SIZES = {(256, 320): 0.76, (320, 448): 0.19, (640, 640): 0.05}
_LENS_SIZE = 272, 368
_WRONG_SIZE = 208, 208
_MOST_SOLVED = 3
_WRONG_KIND = 0.5  # dB. A round blur that is mimicked loses little, but its rings show.
# Scenes and events in which the judge errs most. The lot alone would draw too few of them.
_HARD = (
    *[("figure", None)] * 4,
    *[("night", "shake"), ("night", "turn"), ("night", "disc")],
    *[("photo", "movers"), ("drawn", "shake"), ("page", "turn")],
)
_SOFT_EVENTS = "gaussian", "gaussian", "gaussian", "disc"


def _picture(seed, held_out):
    rng, photos = np.random.default_rng([seed, 36]), stock.for_fitting(held_out)
    event = str(rng.choice(list(_EVENTS), p=list(_EVENTS.values())))
    size = list(_SIZES)[rng.choice(len(_SIZES), p=list(_SIZES.values()))]
    if event == "figure":
        return film_frame(photos, 4_000_000 + seed, size)
    scale = rng.uniform(1.8, 4) if size == max(_SIZES) else None
    return picture(photos, 4_000_000 + seed, size, event, scale=scale)


def _outcomes(seen, truth, event, photo, candidates):
    before, outcomes = best_psnr(seen, truth), []
    for one in candidates:
        result = camera.to_bytes((seen + deconvolved(photo, one, Stopwatch()).change) / 255)
        wrong = event in ("gaussian", "disc") and one.psf.kind != event
        outcomes.append((one.figures, best_psnr(result, truth) - before - _WRONG_KIND * wrong))
    return outcomes


def any_example(seed, held_out):
    made = _picture(seed, held_out)
    return _solved(made.seen, made.truth, made.event)


def hard_example(seed, held_out):
    photos, (scene, event) = stock.for_fitting(held_out), _HARD[seed % len(_HARD)]
    if scene == "figure":
        made = film_frame(photos, 4_800_000 + seed, min(_SIZES))
    else:
        made = picture(photos, 4_800_000 + seed, min(_SIZES), event, scene)
    return _solved(made.seen, made.truth, made.event)


def lens_example(seed, held_out):
    """A photo whose corners are softer than its middle."""
    rng = np.random.default_rng([seed, 41])
    scene = stock.for_fitting(held_out).photo(rng, _LENS_SIZE)
    truth, seen = field.corners(scene, rng, rng.uniform(0.7, 1.5), rng.uniform(0.6, 2.4))
    return _solved(seen, truth, "corners")


def wide_example(seed, held_out):
    """On these the judge sees least of a gain."""
    case = cases.wide(seed, held_out)
    return _solved(case.seen, case.truth, "shake")


def soft_example(seed, held_out):
    """A plain photo under a round blur. These are what users most often have, and quick to make."""
    photos, event = stock.for_fitting(held_out), _SOFT_EVENTS[seed % len(_SOFT_EVENTS)]
    shot = shots.shot(photos, 4_500_000 + seed, "photo", event, min(_SIZES), plain=True)
    return _solved(shot.seen, shot.truth, event)


def misread_example(seed, held_out):
    """A slightly soft photo whose own lines may make the look take it for a shaken one."""
    case = cases.doubtful(seed, held_out)
    return _solved(case.seen, case.truth, "gaussian") if case else []


def wrong_example(seed, held_out):
    """A soft photo under PSFs of the wrong size, which the search itself proposes too seldom."""
    rng, event = np.random.default_rng([seed, 42]), ("gaussian", "disc")[seed % 2]
    photos, make = stock.for_fitting(held_out), Disc if event == "disc" else Gaussian.of
    shot = shots.shot(photos, 4_900_000 + seed, "photo", event, _WRONG_SIZE, plain=True)
    photo = photo_of(shot.seen, Settings())
    sizes = photo.picture.blur_map.size(event) * rng.uniform((0.6, 1.1), (1.1, 1.7))
    tried = [measured(photo.picture, make(size), shot.linear) for size in sizes.tolist()]
    return _outcomes(shot.seen, shot.truth, event, photo, tried)


def _solved(seen, truth, event):
    photo = with_candidates(photo_of(seen, Settings()))
    ranked = sorted(photo.candidates, key=lambda one: one.predicted, reverse=True)
    return _outcomes(seen, truth, event, photo, ranked[:_MOST_SOLVED])
