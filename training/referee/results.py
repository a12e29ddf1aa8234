"""What the judge learns from: the product's own trials and finished results, beside their truth."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from simulation import camera, shots, stock
from simulation.roll.pictures import Picture, film_frame, picture
from simulation.stills import photo_of
from tensor_restore.operators.kernels import rescaled, trimmed
from tensor_restore.progress import no_progress
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.analyse.evidence.pyramid import STEP, Pyramid
from tensor_restore.restoration.analyse.evidence.trial import rim_of
from tensor_restore.restoration.analyse.measure import best_of, measured
from tensor_restore.restoration.analyse.photo import with_candidates
from tensor_restore.restoration.analyse.propose.defocus import propose_defocus
from tensor_restore.restoration.analyse.propose.gaussian import propose_gaussian
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.opencv import reduced
from tensor_restore.restoration.restorers.deconvolution import deconvolved
from tensor_restore.restoration.restorers.network import learned_result
from tensor_restore.restoration.restorers.results import every_result
from tensor_restore.restoration.select.judged import attempts_of, judging_factor
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings
from training.errors import errors_of
from training.prior.examples import as_found

_EVENTS = {"nothing": 0.1, "shallow focus": 0.06, "soft scene": 0.025, "enlarging": 0.025}
_EVENTS |= {"gaussian": 0.1, "disc": 0.09, "slant": 0.06, "shake": 0.19, "line": 0.02}
_EVENTS |= {"turn": 0.23, "movers": 0.1}
# This share of the pictures is searched. The others get made-up PSFs, which is quick.
_SEARCHED = 0.42
# These shares are large; are night scenes; have streaks of their own; and are frames of a film.
_LARGE = 0.04
_NIGHT = 0.1
_STREAKED = 0.2
_FIGURES = 0.2
_REDUCING = 60  # Pixels: a blur for which the restorer halves a picture, as it does a large one.
_MOST_TRIALS = 9


@dataclass(frozen=True)
class Group:
    """Attempts on one view. `errors` is (1 + attempts, rows, columns), with the input's first.

    Finished results also have the `products` of those errors, from which any blend's follows.
    """

    event: str
    attempts: list
    errors: np.ndarray
    products: np.ndarray | None


def _group(event, attempts, truth, finished):
    planes = [attempts[0].seen, *(one.result for one in attempts)]
    errors, products = errors_of(planes, truth)
    seen = np.float16(planes[0])
    small = [
        replace(x, seen=seen, result=np.float16(x.result), context=None)
        for x in (
            y if y.misfit is None else replace(y, misfit=np.float16(y.misfit)) for y in attempts
        )
    ]
    return Group(event, small, errors, products if finished else None)


def _made_up(photo, made, learned, rng):
    """Right, nearly right and wrong, as the search's own are."""
    psfs = [*propose_gaussian(photo.picture)[:1], *propose_defocus(photo.picture)]
    psfs = [one for one in psfs if made.kind != "shaken" or rng.random() < 0.3]
    kernels = [learned.psf.kernel()]
    if made.psf is not None:
        kernels += [made.psf, as_found(as_found(made.psf, made.event, rng), made.event, rng)]
    if made.psf is None or rng.random() < 0.3:
        kernels.append(shots.psf_of(rng.choice(list(shots.BLURS)), rng, rng.uniform(0.4, 1)))
    psfs += [Sampled(trimmed(one / one.sum())) for one in kernels]
    return [measured(photo.picture, one, made.linear ^ (rng.random() < 0.25)) for one in psfs]


def _trials(photo, made, rng):
    evidence, truths = photo.picture, Pyramid(made.truth, Capture(), (False, True))
    places, keys = defaultdict(list), list(evidence.attempts)
    for key in (keys[index] for index in rng.permutation(len(keys))[:_MOST_TRIALS]):
        attempt, (data, shape, linear, level, *_) = evidence.attempts[key], key
        if rng.random() < 0.5:
            kernel = rescaled(np.frombuffer(data).reshape(shape), STEP**level)
            attempt = replace(attempt, likelihood=evidence.likelihood(kernel, linear))
        places[key[2:]].append(attempt)
    for (linear, level, *sides), attempts in places.items():
        rim = rim_of([stop - start for start, stop in sides])
        truth = truths.plane(linear, level)[tuple(slice(a + rim, b - rim) for a, b in sides)]
        yield _group(made.event, attempts, camera.to_stored(truth) if linear else truth, False)


def shake_examples(seed, held_out):
    """The same for a small shaken photo under nearly its own PSF, with no search: this is quick."""
    rng = np.random.default_rng([seed, 34])
    photos, scale = stock.for_fitting(held_out), rng.uniform(0.5, 1)
    made = picture(photos, 2_000_000 + seed, (208, 208), "shake", "photo", True, scale)
    photo = photo_of(made.seen, Settings())
    kernels = [made.psf, found := as_found(made.psf, "shake", rng), as_found(found, "shake", rng)]
    tried = [measured(photo.picture, Sampled(trimmed(x / x.sum())), made.linear) for x in kernels]
    return _groups(
        photo, made, [deconvolved(photo, tried[rng.integers(len(tried))], Stopwatch())], rng
    )


def gaussian_examples(seed, held_out):
    """The same for a small soft photo, under the σ that the look reads."""
    photos = stock.for_fitting(held_out)
    shot = shots.shot(photos, 2_500_000 + seed, "photo", "gaussian", (208, 208), plain=True)
    photo = photo_of(shot.seen, Settings())
    made = Picture("gaussian", "photo", shot.truth, shot.seen, [], shot.linear, shot.psf)
    tried = [measured(photo.picture, one, False) for one in propose_gaussian(photo.picture)]
    results = [deconvolved(photo, one, Stopwatch()) for one in tried[:1]]
    return _groups(photo, made, results, np.random.default_rng([seed, 39])) if results else []


def _groups(photo, made, results, rng):
    factor = judging_factor(made.seen, results)
    attempts = attempts_of(made.seen, photo.picture.pyramid.capture, results, factor)
    truth = reduced(made.truth.mean(axis=2), factor)
    return [_group(made.event, attempts, truth, True), *_trials(photo, made, rng)]


def _picture(seed, held_out, rng):
    """Also the scale of its blur, if it stands for a large picture."""
    event, photos = (
        str(rng.choice(list(_EVENTS), p=list(_EVENTS.values()))),
        stock.for_fitting(held_out),
    )
    size, scale = (320, 320) if rng.random() < 0.7 else (320, 512), None
    if rng.random() < _FIGURES:
        return film_frame(photos, seed, size), None
    if rng.random() < _LARGE:
        size, scale = (640, 640), rng.uniform(1.8, 4)
    scene = rng.choice(["night", "streaked", None], p=[_NIGHT, _STREAKED, 1 - _NIGHT - _STREAKED])
    if scene == "streaked":  # Its streaks mislead most where no hand has shaken it.
        event = str(rng.choice(["nothing", "gaussian", "disc", "shake"], p=[0.35, 0.3, 0.2, 0.15]))
    return picture(photos, 1_000_000 + seed, size, event, scene, rng.random() < 0.1, scale), scale


def result_examples(seed, held_out):
    """The groups of one picture, with its finished results first."""
    rng = np.random.default_rng([seed, 33])
    made, scale = _picture(seed, held_out, rng)
    photo, results = photo_of(made.seen, settings := Settings(learned=bool(rng.random() < 0.9))), []
    searched = rng.random() < _SEARCHED or made.scene in ("streaked", "figure")
    if searched:
        photo = with_candidates(photo)
        results = every_result(photo, Stopwatch())
    if all(one.candidate for one in results):
        extent = max(
            photo.picture.blur_map.extent() * (made.kind in ("round", "shaken")),
            _REDUCING * bool(scale),
        )
        capture = photo.picture.pyramid.capture
        results.append(learned_result(made.seen, capture, extent, settings.memory, no_progress))
    if len(results) == 1:
        found = photo.candidates or _made_up(photo, made, results[0], rng)
        chosen = (
            best_of(found) if searched or rng.random() < 0.4 else found[rng.integers(len(found))]
        )
        results.insert(0, deconvolved(photo, chosen, Stopwatch()))
    return _groups(photo, made, results, rng)
