"""Whole searches beside their truth: what the decision learns from."""

import numpy as np

from benchmarks import camera
from benchmarks.generated import shots, stock
from tensor_restore import restore
from tensor_restore.operators.kernels import rescaled
from tensor_restore.restoration.blind import decision, measure, search
from tensor_restore.restoration.blind.evidence import Evidence, trial_level
from tensor_restore.restoration.blind.pyramid import STEP
from tensor_restore.restoration.blind.trial import Trial
from training.decision import trials

_SEARCHED_ANYWAY = 0.15  # Of the pictures that are plainly sharp.


def _shot(seed, blurred_share):
    rng = np.random.default_rng([seed, 4])
    zoom = rng.choice([0.3, 1, 2.2], p=[0.07, 0.83, 0.1])
    size, scale = np.int32(zoom * rng.integers(230, 520, 2)), zoom ** rng.random()
    blurred = rng.random() < blurred_share
    return shots.any_shot(stock.for_fitting(), seed, blurred, tuple(size.tolist()), scale), rng


def picture_row(seed):
    """A picture's figures, and whether it is sharp."""
    shot = _shot(seed, 0.5)[0]
    return measure.picture_figures(Evidence(trials.pyramids(shot)[0])), shot.psf is None


def _gain(shot, pyramid, truths, candidate):
    """In dB, over the whole picture; a Gaussian's by the solve that it would really get."""
    if candidate.psf.sigma:
        result = restore(shot.seen, sigma=candidate.psf.sigma).image
        return camera.blind_psnr(result, shot.truth, 12) - camera.blind_psnr(
            shot.seen, shot.truth, 12
        )
    kernel, linear = candidate.psf.kernel(), candidate.linear
    level = max(0, trial_level(kernel, pyramid.shape) - 2)
    truth = truths.plane(linear, level)
    truth = np.float32(camera.to_stored(truth)) if linear else truth
    whole = tuple(slice(0, size) for size in truth.shape)
    trial = Trial.of(pyramid, rescaled(kernel, STEP**-level), linear, level, whole)
    errors = [
        trials.squared_error(one, truth, trial.window).mean() for one in (trial.seen, trial.result)
    ]
    return float(10 * np.log10((errors[0] + 1e-12) / errors[1]))


def search_rows(seed):
    """The picture's figures, its candidates, and each one's true gain; NaN where none is wanted."""
    return _searched(*_shot(seed, 0.55))


def long_shake_rows(seed):
    """Or the decision would learn that every wide PSF is wrong."""
    rng = np.random.default_rng([seed, 6])
    kind = rng.choice(["photo", "page", "night"], p=[0.8, 0.1, 0.1])
    shot = shots.shot(stock.for_fitting(), seed, kind, "shake", (620, 680), rng.uniform(2.5, 4.5))
    return _searched(shot, rng, (1, 0, 0))


def softness_rows(seed):
    """Plain softness is the commonest blur, the nearest to none, and quick to search for."""
    rng = np.random.default_rng([seed, 7])
    kind = rng.choice(["photo", "page", "screen", "prose", "leaves"], p=[0.7, 0.05, 0.1, 0.1, 0.05])
    size = tuple(rng.integers(130, 400, 2).tolist())
    shot = shots.shot(stock.for_fitting(), seed, kind, "gaussian", size, 0.92, rng.random() < 0.7)
    return _searched(shot, rng, (0, 1, 0))


def _searched(shot, rng, shares=(0.7, 0.18, 0.12)):
    pyramid, truths = trials.pyramids(shot)
    picture, found = Evidence(pyramid), []
    figures = measure.picture_figures(picture)
    if (
        decision.chance_of_sharp(figures) < decision.PLAINLY_SHARP
        or rng.random() < _SEARCHED_ANYWAY
    ):
        # A narrowed search, and one in the wrong light, show what a second-best PSF looks like.
        find = rng.choice(["auto", "gaussian", "defocus"], p=shares)
        found = search.candidates(picture, find, (False, True) if rng.random() < 0.8 else (False,))
    gains = [np.nan if shot.psf is None else _gain(shot, pyramid, truths, one) for one in found]
    return {"kind": (shot.kind, shot.blur), "figures": figures, "candidates": found, "gains": gains}
