"""Camera shake along any path: a tournament of guesses, from coarse scales to fine.

A window that is too small or too large ruins a guess, and so can any one recipe. Coarse scales
cost little, so many guesses start there, and the spectrum thins them out on the way down.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import trimmed
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.blind.evidence import HALF_SCALE, Candidate, Evidence
from tensor_restore.restoration.blind.likelihood import tile_side
from tensor_restore.restoration.blind.propose.alternation import Recipe, enlarged, improve
from tensor_restore.restoration.blind.propose.streak import extent_of
from tensor_restore.restoration.blind.pyramid import STEP, Pyramid

_WINDOWS = 21, 41, 81, 135, 181
_LARGEST_SHARE = 0.3  # Of the picture's shorter side.
_FIRST_SIZE = 5  # A guess starts at the level where its window is this small.
_RECIPES = (
    Recipe(sharpening=0.5, least_slope=0.015),
    Recipe(least_slope=0.025, ridge=0.2),
    Recipe(evening=0.5, floor=0.02, least_mass=0.02),
    Recipe(floor=0.08, ridge=0.1, balance=1),
)
# Long shakes are the hardest to find, and their coarse levels cost the least.
_RECIPES_FOR_LONG_SHAKES, _LONG_WINDOW = (
    (
        Recipe(sharpening=0.5, least_mass=0.1, balance=1),
        Recipe(floor=0.02, evening=0.8),
        Recipe(sharpening=1, least_slope=0.025, floor=0.03),
        Recipe(evening=0.3, ridge=0.3, floor=0.03, balance=0.5),
    ),
    100,
)
_CHEAP_PIXELS = 180**2  # On a level this small, all the guesses go on.
# The cartoon's weight falls from round to round, which lets in ever finer edges.
_ROUNDS, _FIRST_WEIGHT, _WEIGHT_FALL, _LEAST_WEIGHT = 5, 4e-3, 1.11, 2e-4
# A window's guesses are first compared once it is this large; then its best two go on.
_FORMED_SIZE, _KEPT_IN_WINDOW = 19, 2
_KEPT_AT_LEVEL = {HALF_SCALE: 3, 1: 2}
_NARROW_WINDOW = 41
_SPARE_SHARE, _SPARE_PIXELS = 1.25, 6  # At fine levels, the room that a guess keeps to grow into.
# The side of the part that is worked on: this many windows, within limits.
_SIDE_PER_WINDOW, _LEAST_SIDE, _MOST_SIDE = 16, 256, 448
# A large picture offers a choice of parts at every level, so a smaller one has as many good edges.
_LARGE_PICTURE = 4e6
_CHOICE_SIDE_PER_WINDOW, _LEAST_CHOICE_SIDE, _MOST_CHOICE_SIDE = 10, 144, 336
_FINAL_SIDE, _FINAL_SIDE_PER_WINDOW = 560, 5
_FINISH = Recipe(evening=0.6, floor=0.02, least_mass=0.01, pace=2.5, least_slope=0.015)
# A picture with sharp edges gets the whole search only if one recipe, at half scale, finds a
# path with this score and this length in pixels.
_WORTH_A_SEARCH, _WORTHWHILE_LENGTH = 0.012, 7
_FINISHES = (2e-4, replace(_FINISH, floor=0.06, least_mass=0.1, balance=1)), (5e-5, _FINISH)
_FINISHING_ROUNDS = 4


@dataclass(frozen=True)
class Guess:
    kernel: Array
    window: int
    recipe: Recipe
    linear: bool
    rounds: int = 0
    score: float = 0.0


def propose_shake(picture: Evidence) -> list[Candidate]:
    if picture.sharp_edges and not picture.night:
        scouted = _tournament(
            picture, lambda window: _RECIPES[:1], HALF_SCALE, "checking for shake"
        )[0]
        length = STEP**HALF_SCALE * extent_of(scouted.kernel)[0]
        if scouted.score < _WORTH_A_SEARCH or length < _WORTHWHILE_LENGTH:
            return []
    finalists = _tournament(picture, _all_recipes, 0, "finding the shake")
    extent = max(max(trimmed(guess.kernel).shape) for guess in finalists)
    weighed = threaded_map(
        lambda g: picture.weighed(Candidate(_centred(g.kernel)), extent), finalists
    )
    winner, *others = sorted(weighed, key=lambda candidate: -candidate.score)
    return [Candidate(_finished(picture, winner.psf.kernel())), *others]


def _all_recipes(window: int) -> tuple[Recipe, ...]:
    return _RECIPES + (_RECIPES_FOR_LONG_SHAKES if window > _LONG_WINDOW else ())


def _tournament(
    picture: Evidence, recipes: Callable[[int], tuple[Recipe, ...]], last: int, label: str
) -> list[Guess]:
    """The guesses that reach the level `last`."""
    largest, lights = int(_LARGEST_SHARE * min(picture.pyramid.shape)) | 1, picture.pyramid.lights
    windows = [window for window in _WINDOWS if window <= largest] or [largest]
    if STEP * windows[-1] < largest < _WINDOWS[-1]:
        windows.append(largest)
    entries = [max(round(math.log(window / _FIRST_SIZE, STEP)), last) for window in windows]
    levels, guesses = range(max(entries), last - 1, -1), list[Guess]()
    for level in picture.progress(levels, len(levels), label):
        guesses += [
            Guess(np.ones((1, 1)), window, recipe, lights[(index + turn) % len(lights)])
            for index, (window, entry) in enumerate(zip(windows, entries, strict=True))
            for turn, recipe in enumerate(recipes(window))
            if entry == level
        ]
        guesses = list(threaded_map(partial(_advanced, picture, level), guesses))
        guesses = _survivors(picture, guesses, level) if level else guesses
    return guesses


def _survivors(picture: Evidence, guesses: list[Guess], level: int) -> list[Guess]:
    if level not in _KEPT_AT_LEVEL and math.prod(picture.pyramid.shape) / 2**level < _CHEAP_PIXELS:
        return guesses
    least = 0 if level in _KEPT_AT_LEVEL else _FORMED_SIZE * STEP**level
    formed = [guess for guess in guesses if guess.window >= least]
    kept = [guess for guess in guesses if guess.window < least]
    extent = max((max(trimmed(guess.kernel).shape) for guess in formed), default=0)

    def scored(guess: Guess) -> Guess:
        evidence = picture.whittle(level, tile_side(extent)).evidence(guess.kernel, None)
        trial = picture.trial(guess.kernel, guess.linear, level, extent)
        return replace(guess, score=trial.score(evidence))

    for guess in sorted(threaded_map(scored, formed), key=lambda guess: -guess.score):
        if sum(other.window == guess.window for other in kept) < _KEPT_IN_WINDOW:
            kept.append(guess)
    best = kept[: _KEPT_AT_LEVEL.get(level)]
    # Lines of text and other patterns flatter a wide PSF, so a narrow one stays in the running.
    if all(guess.window > _NARROW_WINDOW for guess in best):
        best += [guess for guess in kept if guess.window <= _NARROW_WINDOW][:1]
    return best


def _advanced(picture: Evidence, level: int, guess: Guess) -> Guess:
    size = math.ceil(guess.window / STEP**level) | 1
    if level < HALF_SCALE:
        needed = STEP * max(trimmed(guess.kernel).shape)
        size = min(size, int(_SPARE_SHARE * needed + _SPARE_PIXELS) | 1)
    kernel = enlarged(guess.kernel, STEP if guess.rounds else 1, size)
    rounds = guess.rounds + np.arange(_ROUNDS)
    weights = np.maximum(_FIRST_WEIGHT / _WEIGHT_FALL**rounds, _LEAST_WEIGHT)
    side = int(np.clip(_SIDE_PER_WINDOW * size, _LEAST_SIDE, _MOST_SIDE))
    if math.prod(picture.pyramid.shape) > _LARGE_PICTURE and level:
        side = int(np.clip(_CHOICE_SIDE_PER_WINDOW * size, _LEAST_CHOICE_SIDE, _MOST_CHOICE_SIDE))
    recipe = guess.recipe if level else replace(guess.recipe, floor=_FINISH.floor)
    part = _part(picture.pyramid, guess.linear, level, max(side, _FINAL_SIDE_PER_WINDOW * size))
    kernel = improve(kernel, *part, weights, recipe)
    return replace(guess, kernel=kernel, rounds=guess.rounds + _ROUNDS)


def _part(pyramid: Pyramid, linear: bool, level: int, side: int) -> tuple[Array, Array | None]:
    window, mask = pyramid.best_windows(level, side)[0], pyramid.unobserved(level)
    return pyramid.plane(linear, level)[window], None if mask is None else mask[window]


def _finished(picture: Evidence, kernel: Array) -> Sampled:
    """Polished in the likelier light, on a larger part of the picture, with ever finer edges."""
    extent = max(kernel.shape)
    size = extent + _SPARE_PIXELS
    kernel = np.pad(kernel, [((size - n) // 2,) * 2 for n in kernel.shape]).astype(np.float32)
    linear = picture.pyramid.lights[picture.evidence_by_light(kernel, extent).argmax()]
    part = _part(picture.pyramid, linear, 0, max(_FINAL_SIDE, _FINAL_SIDE_PER_WINDOW * size))

    def polished(finish: tuple[float, Recipe]) -> Array:
        return improve(kernel, *part, np.full(_FINISHING_ROUNDS, finish[0]), finish[1])

    versions = [kernel, *threaded_map(polished, _FINISHES)]
    best = max(versions, key=lambda one: picture.weighed(Candidate(Sampled(one)), extent).score)
    return _centred(best)


def _centred(kernel: Array) -> Sampled:
    """About its centre of mass, so that the restored picture lies where the blurred one did."""
    row, column = np.average(np.indices(kernel.shape).reshape(2, -1), 1, kernel.ravel())
    return Sampled(trimmed(kernel / kernel.sum(dtype=np.float64), (round(row), round(column))))
