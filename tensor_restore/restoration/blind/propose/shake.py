"""Camera shake along any path: guesses are made until one is plainly good.

A window that is too small or too large ruins a guess, and so can any one recipe. Each guess grows
from coarse scales to the level where its window is `_GROWN` pixels wide, and is reviewed there.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import rescaled, spread, trimmed
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.blind.evidence.picture import Evidence, merit
from tensor_restore.restoration.blind.evidence.pyramid import STEP
from tensor_restore.restoration.blind.propose.alternation import Recipe, enlarged, improve
from tensor_restore.restoration.blind.propose.polish import polished
from tensor_restore.restoration.blind.propose.streaks import lamp_streaks
from tensor_restore.restoration.priors.marks import is_printed

# Each is the one that added most to those before it, in a random search on generated pictures.
FOR_SCENES = (
    Recipe(evening=0.7, least_slope=0.008, sharpening=0.5, ridge=0.02, momentum=0.4),
    Recipe(evening=0.4, least_slope=0.003, ridge=0.3, weight=8e-3, fall=1.11, young_levels=5),
    Recipe(floor=0.13, balance=0.5, unclipped=True),
    Recipe(least_slope=0.003, ridge=0.3, floor=0.13, young_levels=5),
    Recipe(floor=0.02, balance=0.5, momentum=0.4, weight=2e-3, young_levels=3, unclipped=True),
    Recipe(sharpening=0.5, ridge=0.02, floor=0.05, balance=1, momentum=0.4, young_levels=5),
)
_PRINT = Recipe(evening=0.7, floor=0.13, weight=1e-3, marks=1)
FOR_PRINT = (
    replace(_PRINT, least_mass=0.05, fall=1.06, young_levels=5),
    replace(_PRINT, evening=0, least_slope=0.008, momentum=0.4, marks=3),
    replace(_PRINT, momentum=0, balance=1, weight=4e-3, young_levels=3),
    replace(_PRINT, ridge=0.3, floor=0.08, momentum=0.4, marks=0.5, young_levels=5),
)
# Whether for print, and the level, of the guesses that explore. Others follow the best so far.
_EXPLORED = [(False, 1), (False, 3), (True, 1), (False, 5), (True, 3), (False, 2), (False, 4)]
_EXPLORED += [(True, 2), (False, 0), (False, 6), (True, 4), (True, 0), (False, 5), (False, 3)]
_GROWN, _LARGEST_SHARE = 27, 0.21  # A window takes at most this share of the shorter side.
_FILLED = 0.8  # The share of its window that a PSF should take.
_ROUNDS, _LEAST_WEIGHT = 4, 1e-4
# The search ends once the best gain is this many dB, less this much for each pair of guesses.
_PLAIN_GAIN, _PATIENCE, _FIRST_GUESSES, _MOST_PAIRS = 6.0, 0.7, 4, 7
_PROMISING = 0.5  # dB. A guess with less says nothing of the blur's size.
_FINALISTS, _WITHIN_REACH = 3, 1.0  # And how many dB one may lie behind.
_SPARE_SHARE, _SPARE_PIXELS = 1.25, 6  # The room that a grown guess keeps to grow into.
# The side of the part that is worked on: at least this, and this many windows.
_SIDE, _FINAL_SIDE, _SIDE_PER_WINDOW = 232, 440, 5
_FINISH = Recipe(
    evening=0.6, least_slope=0.015, ridge=0.02, momentum=0, last_coupling=30, fit_steps=30
)
_FINISHES = (
    replace(_FINISH, floor=0.06, balance=1, weight=2e-4),
    replace(_FINISH, floor=0.02, least_mass=0.01, weight=5e-5),
)
# From this length on, a PSF gets this much room to grow a tail, and keeps it if so much likelier.
_LONG_SHAKE, _TAIL_ROOM, _TAIL_ROUNDS, _LIKELIER = 28, 1.6, 6, 1.06
_TAIL_LOSS = 2.0  # dB, by the critic: the most that a tail may cost.
_TAIL = replace(_FINISH, floor=0.03, least_mass=0.02, weight=4e-3)
_DEEPEST = 9
_SPLINE_RIPPLE = 0.002  # Of the peak: what a shift by part of a pixel leaves around a path.
_TAIL_LEVEL = 4  # A tail starts no coarser than this, unless the guess itself is.
_USUAL_LENGTH, _GROWN_ROUNDS = 50, 20


@dataclass(frozen=True)
class Guess:
    """`kernel` is in the pixels of `level`. It grows in `linear` light, or not.

    That need not be the light in which it does best: at night, lamps drown the scene's edges.
    """

    kernel: Array
    level: int
    recipe: Recipe
    linear: bool
    rounds: int = 0
    gain: float = 0.0
    best_in_linear: bool = False


def propose_shake(picture: Evidence, to_beat: float) -> list[Sampled]:
    """`to_beat` is the gain of the best PSF of another kind."""
    guesses = sorted(_guesses(picture, to_beat), key=lambda guess: -guess.gain)
    streaks = [_centred(one.kernel) for one in guesses if not one.rounds][:1]
    guesses = [one for one in guesses if one.rounds]
    if guesses[0].gain < max(to_beat - _WITHIN_REACH, 0):
        return streaks
    finalists = [one for one in guesses if one.gain > guesses[0].gain - _WITHIN_REACH]
    finalists = list(threaded_map(partial(_matured, picture), finalists[:_FINALISTS]))
    best = _with_its_tail(picture, max(finalists, key=lambda guess: guess.gain))
    while best.level:
        best = advanced(picture, best, _ROUNDS // 2)
    lights = sorted({best.linear, best.best_in_linear})
    ways = [(best.linear, _FINISHES[0]), *((linear, _FINISHES[1]) for linear in lights)]
    finished = threaded_map(
        lambda way: _finished(picture, replace(best, linear=way[0]), way[1]), ways
    )
    paths = list(map(_centred, finished))
    return [*_with_polish(picture, paths), *streaks]


def _with_polish(picture: Evidence, paths: list[Sampled]) -> list[Sampled]:
    """The best path, polished, in place of them all; unless that makes it no better.

    On print it is nearly always better, even where the critic cannot tell.
    """
    printed, capture = is_printed(picture.pyramid.frame), picture.pyramid.capture
    if capture.scene != "picture" or not (printed or (picture.learned and not capture.is_large)):
        return paths
    kernels = [one.kernel() for one in paths]
    (gain, linear), rough = max(
        zip(threaded_map(picture.glance, kernels), kernels, strict=True), key=lambda one: one[0]
    )
    if gain < _PROMISING:
        return paths
    better = _centred(polished(picture, np.pad(_square(rough), _SPARE_PIXELS // 2), linear))

    def merit_of(kernel: Array) -> float:
        likelihood = picture.likelihood(kernel, linear, max(spread(rough)))
        return merit(picture.glance(kernel)[0], likelihood)

    before, after = threaded_map(merit_of, (rough, better.kernel()))
    return [better] if after > before - printed * _WITHIN_REACH else paths


def _guesses(picture: Evidence, to_beat: float) -> list[Guess]:
    pyramid, used = picture.pyramid, Counter[tuple[bool, int]]()
    coarsest = max(0, math.floor(math.log(_LARGEST_SHARE * min(pyramid.shape) / _GROWN, STEP)))

    def seeds(wanted: list[tuple[bool, int]], linear: bool) -> Iterator[Guess]:
        for printed, level in wanted:
            recipes, turn = FOR_PRINT if printed else FOR_SCENES, used[printed, level]
            used[printed, level] += 1
            # Each level starts on its own recipe. A recipe's second turn is in the other light.
            recipe = recipes[(turn + (0 if level % 2 else 2)) % len(recipes)]
            light = (linear and turn % 2 == 0) != (turn >= len(recipes))
            yield Guess(np.ones((1, 1)), level, recipe, pyramid.lights[-light])

    explored = [(printed, level) for printed, level in _EXPLORED if level <= coarsest] * _MOST_PAIRS
    grow = partial(grown, picture)
    found = list(threaded_map(grow, seeds(explored[:_FIRST_GUESSES], max(pyramid.lights))))
    streaks = lamp_streaks(pyramid, round(_GROWN * STEP**coarsest))
    for guesses in threaded_map(lambda one: _from_streak(picture, one, coarsest), streaks):
        found += guesses
    for pair in picture.progress(range(_MOST_PAIRS), _MOST_PAIRS, "finding the shake"):
        best = max(found, key=lambda guess: guess.gain)
        plain = _PLAIN_GAIN - _PATIENCE * pair
        if (pair and best.gain > plain) or to_beat > max(best.gain, plain / 2):
            break
        wanted = explored[_FIRST_GUESSES + pair :][:1]
        if best.gain < _PROMISING:
            wanted.append(explored[pair])
        else:
            suited = _level_for(max(spread(best.kernel, 0.05)) * STEP**best.level, coarsest)
            wanted = [(best.recipe.marks > 0, suited), *wanted]
            wanted[1:] = wanted[:1] if best.gain > plain / 2 and pair % 2 == 0 else wanted[1:]
        found += threaded_map(grow, seeds(wanted, best.best_in_linear or best.gain < _PROMISING))
    return found


def _level_for(extent: float, coarsest: int) -> int:
    return int(
        np.clip(round(math.log(extent / (_FILLED * _GROWN), STEP)), min(1, coarsest), coarsest)
    )


def grown(picture: Evidence, guess: Guess) -> Guess:
    last, guess = guess.level, replace(guess, level=guess.level + guess.recipe.young_levels + 1)
    while guess.level > last:
        window = math.ceil(_GROWN / STEP ** (guess.level - 1 - last)) | 1
        guess = advanced(picture, guess, _ROUNDS, window)
    return _reviewed(picture, guess)


def _from_streak(picture: Evidence, streak: Array, coarsest: int) -> list[Guess]:
    """The streak as it is, and as the start of a guess."""
    level, recipe = _level_for(max(streak.shape), coarsest), replace(FOR_SCENES[0], unclipped=True)
    gain, linear = picture.glance(streak)
    start = _square(rescaled(streak, STEP**-level))
    guess = Guess(start, level, recipe, min(picture.pyramid.lights), 2 * _ROUNDS)
    improved = [_reviewed(picture, advanced(picture, guess, _ROUNDS))] if level else []
    return [Guess(_square(streak), 0, recipe, linear, 0, gain, linear), *improved]


def _reviewed(picture: Evidence, guess: Guess) -> Guess:
    gain, linear = picture.glance(trimmed(guess.kernel), guess.level)
    return replace(guess, gain=gain, best_in_linear=linear)


def _whole(guess: Guess) -> Array:
    """In the picture's own pixels."""
    return _centred(rescaled(guess.kernel, STEP**guess.level)).kernel()


def _matured(picture: Evidence, guess: Guess) -> Guess:
    """Two levels finer, or as far as makes it `_GROWN`; and reviewed like any other PSF."""
    last = max(
        0,
        min(guess.level - 2, _level_for(len(trimmed(guess.kernel)) * STEP**guess.level, _DEEPEST)),
    )
    while guess.level > last:
        guess = advanced(picture, guess, _ROUNDS)
    gain, linear = picture.glance(_whole(guess))
    return replace(guess, gain=gain, best_in_linear=linear)


def _with_its_tail(picture: Evidence, guess: Guess) -> Guess:
    """The critic barely misses the faint tail of a long shake, but the spectrum does."""
    while (extent := max(spread(_whole(guess), 0.02))) >= _LONG_SHAKE:
        level = min(_level_for(extent, _DEEPEST) + 1, max(guess.level + 1, _TAIL_LEVEL))
        start = _square(rescaled(guess.kernel, STEP ** (guess.level - level)))
        longer = replace(guess, kernel=start, level=level, recipe=_TAIL, rounds=_GROWN_ROUNDS)
        for _ in range(2):
            window = int(_TAIL_ROOM * STEP * len(trimmed(longer.kernel))) | 1
            longer = advanced(picture, longer, _TAIL_ROUNDS, window, _FINAL_SIDE)
        kernels = _whole(guess), _whole(longer)
        before, after = (picture.likelihood(one, guess.linear, 2 * extent) for one in kernels)
        # The spectrum alone would let a tail grow into a haze.
        if (
            not after > _LIKELIER * before > 0
            or picture.glance(kernels[1])[0] < guess.gain - _TAIL_LOSS
        ):
            return replace(guess, recipe=replace(_TAIL, marks=guess.recipe.marks))
        guess = longer
    return guess


def advanced(
    picture: Evidence, guess: Guess, rounds: int, window: int | None = None, side: int = _SIDE
) -> Guess:
    """One level finer. The cartoon's weight falls from round to round, and lets in finer edges."""
    level, recipe = guess.level - 1, guess.recipe
    needed = STEP * max(trimmed(guess.kernel).shape)
    size = window or int(_SPARE_SHARE * needed + _SPARE_PIXELS) | 1
    size = min(size, min(picture.pyramid.plane(guess.linear, level).shape) // 2 | 1)
    kernel = enlarged(guess.kernel, STEP if guess.rounds else 1, size)
    falling = recipe.weight / recipe.fall ** (guess.rounds + np.arange(rounds))
    recipe = recipe if level else replace(recipe, floor=min(recipe.floor, _TAIL.floor))
    recipe = _for_size(recipe, kernel)
    part = _part(picture, guess, level, max(side, _SIDE_PER_WINDOW * size))
    kernel = improve(kernel, *part, np.maximum(falling, _LEAST_WEIGHT), recipe)
    return replace(guess, kernel=kernel, level=level, rounds=guess.rounds + rounds)


def _for_size(recipe: Recipe, kernel: Array) -> Recipe:
    """The longer a path, the fainter its quick stretches beside its peak, and the more pieces."""
    share = min(1, _USUAL_LENGTH / max(spread(kernel, 0.02)))
    return replace(recipe, floor=recipe.floor * share, least_mass=recipe.least_mass * share)


def _part(picture: Evidence, guess: Guess, level: int, side: int) -> tuple[Array, Array | None]:
    pyramid, window = picture.pyramid, picture.pyramid.best_windows(level, side)[0]
    mask = pyramid.misleading(level) if guess.recipe.unclipped else pyramid.unobserved(level)
    return pyramid.plane(guess.linear, level)[window], None if mask is None else mask[window]


def _finished(picture: Evidence, guess: Guess, finish: Recipe) -> Array:
    """Polished on a larger part of the picture, with fine edges."""
    kernel = np.pad(_square(trimmed(guess.kernel)), _SPARE_PIXELS // 2)
    part = _part(picture, guess, 0, max(_FINAL_SIDE, _SIDE_PER_WINDOW * len(kernel)))
    finish = _for_size(replace(finish, marks=guess.recipe.marks), kernel)
    return improve(kernel, *part, np.full(_ROUNDS, finish.weight), finish)


def _square(kernel: Array) -> Array:
    rims = [((max(kernel.shape) - size) // 2,) * 2 for size in kernel.shape]
    return np.pad(kernel, rims).astype(np.float32)


def _centred(kernel: Array) -> Sampled:
    """About its centre of mass, so that the restored picture lies where the blurred one did."""
    kernel = np.pad(kernel, 2).astype(np.float64)
    centre = np.average(np.indices(kernel.shape).reshape(2, -1), 1, kernel.ravel())
    nearest = np.rint(centre)
    kernel = late.ndimage.shift(kernel, nearest - centre)
    kernel[kernel < _SPLINE_RIPPLE * kernel.max()] = 0
    return Sampled(trimmed(kernel / kernel.sum(), tuple(nearest.astype(int).tolist())))
