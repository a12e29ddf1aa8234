"""Trials beside their truth: what the critic learns from."""

import itertools
from dataclasses import replace

import cv2
import numpy as np

from simulation import camera, shots, stock
from tensor_restore.operators.kernels import rescaled, trimmed, variance
from tensor_restore.restoration.blind.evidence import critic
from tensor_restore.restoration.blind.evidence.picture import Evidence, trial_level
from tensor_restore.restoration.blind.evidence.pyramid import STEP, Pyramid
from tensor_restore.restoration.blind.evidence.trial import Trial
from tensor_restore.restoration.blind.propose import shake
from tensor_restore.restoration.blind.propose.streaks import lamp_streaks
from tensor_restore.restoration.model.capture import Capture

SIDE = 208
_FARTHEST = 8  # A found PSF may move the picture by this many pixels.
CAPTURE = Capture(255, clip=255)


def squared_error(picture, truth, window):
    """At the shift that fits best. `truth` is the whole plane."""
    (top, left), reach = (one.start for one in window), _FARTHEST
    around = truth[top - reach :, left - reach :][
        : len(picture) + 2 * reach, : picture.shape[1] + 2 * reach
    ]
    costs = cv2.matchTemplate(around, np.ascontiguousarray(picture), cv2.TM_SQDIFF)
    distance = np.hypot(*(np.indices(costs.shape) - reach))
    best = np.unravel_index(
        ((costs + 1e-3) * (1 + distance / 200))[1:-1, 1:-1].argmin(), np.subtract(costs.shape, 2)
    )
    near = costs[best[0] : best[0] + 3, best[1] : best[1] + 3]
    down, across = (
        place + 1 + np.clip((a - c) / (2 * max(a - 2 * b + c, 1e-9)), -0.5, 0.5)
        for place, (a, b, c) in zip(best, (near[:, 1], near[1]), strict=True)
    )
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    moved = cv2.warpAffine(
        around, np.float32([[1, 0, across], [0, 1, down]]), picture.shape[::-1], flags=flags
    )
    return (picture - moved.clip(0, 1)) ** 2


def example(trial, truths, linear, level):
    """The critic's input, and for each cell its energy and the errors before and after."""
    truth = truths.plane(linear, level)
    truth = np.float32(camera.to_stored(truth)) if linear else truth
    planes, energy = critic.planes_of(trial)
    errors = (squared_error(one, truth, trial.window) for one in (trial.seen, trial.result))
    return planes.astype(np.float16), np.dstack([energy, *map(critic.in_cells, errors)])


def pyramids(shot, still=True):
    """Of what was seen, and of the truth."""
    seen = Pyramid(
        shot.seen, replace(CAPTURE, is_still=still), (False, True) if still else (False,)
    )
    return seen, Pyramid(shot.truth, Capture(), (False, True))


def _spoilt(psf, rng):
    """Wrong in the ways that a found PSF is."""
    psf = np.pad(psf, len(psf) // 3 + 1)
    doubt, middle = shots.log_uniform(rng, 0.05, 1), (len(psf) // 2,) * 2
    pose = cv2.getRotationMatrix2D(
        middle, doubt * rng.normal(0, 12), np.exp(doubt * rng.normal(0, 0.3))
    )
    psf = cv2.warpAffine(psf, pose, psf.shape)
    lumps = cv2.GaussianBlur(rng.standard_normal(psf.shape), (0, 0), rng.uniform(0.5, 3))
    psf = psf * np.exp(doubt * rng.random() * lumps / lumps.std())
    if rng.random() < 0.3:
        psf = cv2.GaussianBlur(psf, (0, 0), rng.uniform(0.4, 1.3))
    if rng.random() < 0.25:
        psf = psf + np.roll(psf, rng.integers(-9, 10, 2), (0, 1)) * doubt * rng.random()
    psf = np.where(psf >= rng.uniform(0.01, 0.05 + 0.3 * doubt) * psf.max(), psf, 0)
    return psf[::-1, ::-1] if rng.random() < 0.07 else psf


def _made_up(psf, rng):
    way = rng.random()
    if way < 0.12:
        return np.ones((1, 1))
    if psf is None or way < 0.2:
        other = shots.psf_of(rng.choice(list(shots.BLURS)), rng, shots.log_uniform(rng, 0.45, 1))
        return _spoilt(other, rng) if rng.random() < 0.4 else other
    if way < 0.42:
        width = max(variance(psf) ** 0.5 * np.exp(rng.normal(-0.1, 0.3)), 0.5)
        return camera.gaussian(width) if way < 0.33 else camera.disc(2 * width)
    return psf if way < 0.54 else _spoilt(psf, rng)


def made_up_examples(seed):
    """One shot under four PSFs. They need no search, so there can be many."""
    rng = np.random.default_rng([seed, 2])
    level = int(rng.choice([0, 1, 2], p=[0.82, 0.08, 0.1]))
    size = (int(np.ceil(SIDE * STEP**level)),) * 2
    shot = shots.any_shot(stock.for_fitting(), seed, rng.random() < 0.72, size, STEP ** (level / 2))
    (pyramid, truths), window, found = pyramids(shot), (slice(0, SIDE),) * 2, []
    for _ in range(4 if shot.psf is not None else 3):
        kernel, linear = _made_up(shot.psf, rng), shot.linear ^ (rng.random() < 0.3)
        kernel = rescaled(trimmed(kernel / kernel.sum()), STEP**-level)
        found.append(
            example(Trial.of(pyramid, kernel, linear, level, window), truths, linear, level)
        )
    return [found]


def _guessed(picture, shot, rng):
    """Levels, kernels and lights: paths as the search grows them, and some of them matured."""
    coarsest = int(np.log(min(picture.pyramid.shape) / 128) / np.log(STEP))
    for level in (1, *rng.integers(0, coarsest + 1, 2).tolist()):
        printed = rng.random() < (0.15 if shot.kind in ("photo", "night") else 0.5)
        recipes = shake.FOR_PRINT if printed else shake.FOR_SCENES
        recipe, linear = recipes[rng.integers(len(recipes))], bool(rng.random() < 0.5)
        guess = shake.grown(picture, shake.Guess(np.ones((1, 1)), level, recipe, linear))
        yield guess.level, guess.kernel, guess.best_in_linear
        for _ in range(min(level, 2 if guess.gain > 1 or rng.random() < 0.3 else 0)):
            guess = shake.advanced(picture, guess, 3)
            yield guess.level, guess.kernel, guess.best_in_linear ^ (rng.random() < 0.2)


def guessed_examples(seed):
    """One shot under the PSFs that the search guesses. Even the wrong ones fit it well."""
    rng = np.random.default_rng([seed, 3])
    size = rng.integers(260, 460, 2) * (2 if rng.random() < 0.12 else 1)
    scale = max(1, min(size) / 400)
    shot = shots.any_shot(
        stock.for_fitting(), seed, rng.random() < 0.7, tuple(size.tolist()), scale
    )
    pyramid, truths = pyramids(shot)
    picture = Evidence(pyramid)
    tried = list(_guessed(picture, shot, rng))
    radius = picture.whittle(0, 128).ring_radii(np.geomspace(1.7, 9, 50))[0]
    tried.append((0, camera.disc(radius), shot.linear ^ (rng.random() < 0.3)))
    tried.append((0, _made_up(shot.psf, rng), shot.linear))
    if shot.psf is not None:
        tried += [(0, shot.psf, linear) for linear in (False, True)]
    return _grouped(tried, pyramid, truths)


def _grouped(tried, pyramid, truths):
    groups = {}
    for level, kernel, linear in tried:
        window = pyramid.best_windows(level, SIDE)[0]
        trial = Trial.of(pyramid, trimmed(kernel / kernel.sum()), linear, level, window)
        groups.setdefault(level, []).append(example(trial, truths, linear, level))
    return list(groups.values())


def night_examples(seed, kind="night", scale=1.2):
    """Night is rare among the others, and its clipped edges look sharp under any blur."""
    rng = np.random.default_rng([seed, 5])
    blur = rng.choice(["shake", "disc", "gaussian", "none"], p=[0.64, 0.1, 0.04, 0.22])
    size = tuple(rng.integers(240, 360, 2).tolist())
    shot = shots.shot(stock.for_fitting(), seed, kind, blur, size, scale)
    pyramid, truths = pyramids(shot)
    kernels = [*lamp_streaks(pyramid, 60), *(_made_up(shot.psf, rng) for _ in range(3))]
    levels = [trial_level(kernel, pyramid.shape) for kernel in kernels]
    tried = [
        (level, rescaled(kernel, STEP**-level), rng.random() < 0.7)
        for level, kernel in zip(levels, kernels, strict=True)
    ]
    if rng.random() < 0.5:
        tried += itertools.islice(_guessed(Evidence(pyramid), shot, rng), 2)
    return _grouped(tried, pyramid, truths)


def glint_examples(seed):
    return night_examples(seed, "glints", 1.8)
