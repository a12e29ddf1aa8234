"""Camera shake along any path: guesses are made until one is plainly good.

A window that is too small or too large ruins a guess, and so can any one recipe. Each guess grows
from coarse scales to the level where its window is `_GROWN` pixels wide, and is reviewed there.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import rescaled, spread, trimmed
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import STEP
from tensor_restore.restoration.analyse.propose.alternation import Recipe, enlarged, improve
from tensor_restore.restoration.analyse.propose.paths import (
    PROMISING,
    SPARE_PIXELS,
    WITHIN_REACH,
    centred,
    merit,
    restorers_path,
    square,
)
from tensor_restore.restoration.analyse.propose.polish import with_polish
from tensor_restore.restoration.analyse.propose.streaks import streaks_in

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
_OTHER_LEVELS = 0, 1, 2, -1, 3, -2  # Beside the one that suits the look's length.
# A guess is reviewed at the level where its window is this many pixels wide.
_GROWN = 27
# A window takes at most this share of the shorter side.
_LARGEST_SHARE = 0.21
_FILLED = 0.8  # The share of its window that a PSF should take.
# A guess takes this many rounds at each level.
_ROUNDS = 4
# The cartoon's weight falls no lower than this.
_LEAST_WEIGHT = 1e-4
# The search ends once the best guess gains this many dB.
_PLAIN_GAIN = 6.0
# That bound falls by this many dB with each pair of guesses.
_PATIENCE = 0.8
_MOST_PAIRS = 6
_FINALISTS = 3
_SPARE_SHARE = 1.25  # A grown guess keeps room to grow into.
# The part that is worked on is at least this many pixels wide.
_SIDE = 232
# For a tail or a finish, it is at least this wide.
_FINAL_SIDE = 440
# It is also at least this many windows wide.
_SIDE_PER_WINDOW = 5
_FINISH = Recipe(
    evening=0.6, least_slope=0.015, ridge=0.02, momentum=0, last_coupling=30, fit_steps=30
)
_FINISHES = (
    replace(_FINISH, floor=0.06, balance=1, weight=2e-4),
    replace(_FINISH, floor=0.02, least_mass=0.01, weight=5e-5),
)
# From this length in pixels on, a PSF gets room to grow a tail.
_LONG_SHAKE = 28
# Its window is then this many times its length.
_TAIL_ROOM = 1.6
# A tail takes this many rounds at each level.
_TAIL_ROUNDS = 6
# It goes on growing while that gains this many dB.
_LONGER = 0.2
_TAIL = replace(_FINISH, floor=0.03, least_mass=0.02, weight=4e-3)
_TAILS = _TAIL, replace(_TAIL, floor=0.09, evening=0.3)  # A higher floor lets in less noise.
_DEEPEST = 9
_TAIL_LEVEL = 4  # A tail starts no coarser than this, unless the guess itself is.
# The recipes' floors suit a path of up to this many pixels.
_USUAL_LENGTH = 50
# A tail starts with the cartoon's weight as low as after this many rounds.
_GROWN_ROUNDS = 20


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
    if guesses[0].gain < max(to_beat - WITHIN_REACH, 0):
        return []
    finalists = [one for one in guesses if one.gain > guesses[0].gain - WITHIN_REACH]
    finalists = list(threaded_map(partial(_matured, picture), finalists[:_FINALISTS]))
    best = _with_its_tail(picture, max(finalists, key=lambda guess: guess.gain))
    while best.level:
        best = advanced(picture, best, _ROUNDS // 2)
    lights = sorted({best.linear, best.best_in_linear})
    ways = [(best.linear, _FINISHES[0]), *((linear, _FINISHES[1]) for linear in lights)]
    kernels = list(threaded_map(lambda way: _finished(picture, best, *way), ways))
    if max(spread(best.kernel, 0.02)) >= _LONG_SHAKE:  # Finishing may cut its tail.
        kernels.append(best.kernel)
    kernels += [_whole(guesses[0])] * picture.pyramid.may_have_lamps  # They mislead finer fits.
    # Faint lights are not clipped, but their flat, dark ground counts as print.
    if picture.pyramid.may_have_lamps or picture.pyramid.capture.printed:
        kernels += streaks_in(picture)
    return with_polish(picture, list(map(centred, kernels)))


def _guesses(picture: Evidence, to_beat: float) -> list[Guess]:
    """In pairs: one at the size of the best so far, and one near the size that the look read."""
    pyramid, printed = picture.pyramid, picture.pyramid.capture.printed
    coarsest = max(0, math.floor(math.log(_LARGEST_SHARE * min(pyramid.shape) / _GROWN, STEP)))
    read, best, found = _level_for(picture.blur_map.size("path"), coarsest), None, list[Guess]()

    @cache  # A late turn may come to the same start as an early one.
    def grown_from(level: int, recipe: Recipe, light: bool) -> Guess:
        return grown(picture, Guess(np.ones((1, 1)), level, recipe, light))

    def guess(turn: int, level: int, for_print: bool, linear: bool) -> Guess:
        recipes = FOR_PRINT if for_print else FOR_SCENES
        light = pyramid.lights[-(linear and turn % 4 != 2)]
        recipe = recipes[turn % len(recipes)]
        if turn or not picture.learned:
            return grown_from(level, recipe, light)
        return _restorers(picture, Guess(np.ones((1, 1)), level, recipe, light))

    for pair in picture.progress(range(_MOST_PAIRS), _MOST_PAIRS, "finding the shake"):
        first = 2 * pair, read, printed, True
        if best and best.gain > PROMISING:
            level = _level_for(max(spread(best.kernel, 0.05)) * STEP**best.level, coarsest)
            first = 2 * pair, level, best.recipe.marks > 0, best.best_in_linear
        level = int(np.clip(read + _OTHER_LEVELS[pair], 0, coarsest))
        second = 2 * pair + 1, level, printed != (pair % 3 == 2), first[3]
        found += threaded_map(lambda one: guess(*one), (first, second))
        best, plain = max(found, key=lambda one: one.gain), _PLAIN_GAIN - _PATIENCE * pair
        if best.gain > plain or to_beat > max(best.gain, plain / 2):
            break
    return found


def _level_for(extent: float, coarsest: int) -> int:
    return min(max(1, round(math.log(extent / (_FILLED * _GROWN), STEP))), coarsest)


def grown(picture: Evidence, guess: Guess) -> Guess:
    last, guess = guess.level, replace(guess, level=guess.level + guess.recipe.young_levels + 1)
    while guess.level > last:
        window = math.ceil(_GROWN / STEP ** (guess.level - 1 - last)) | 1
        guess = advanced(picture, guess, _ROUNDS, window)
    return _reviewed(picture, guess)


def _restorers(picture: Evidence, guess: Guess) -> Guess:
    """It starts from the restorer's PSF."""
    level = max(guess.level - 1, 0)
    start = square(rescaled(restorers_path(picture, level), STEP ** (level - guess.level - 1)))
    guess = replace(guess, kernel=start, level=guess.level + 1, rounds=3 * _ROUNDS)
    return _reviewed(picture, advanced(picture, guess, 2 * _ROUNDS))


def _reviewed(picture: Evidence, guess: Guess) -> Guess:
    gain, linear = picture.quick_gain(trimmed(guess.kernel), guess.level)
    return replace(guess, gain=gain, best_in_linear=linear)


def _whole(guess: Guess) -> Array:
    """In the picture's own pixels."""
    return centred(rescaled(guess.kernel, STEP**guess.level)).kernel()


def _matured(picture: Evidence, guess: Guess) -> Guess:
    """Two levels finer, or as far as makes it `_GROWN`; and reviewed like any other PSF."""
    suited = _level_for(max(trimmed(guess.kernel).shape) * STEP**guess.level, _DEEPEST)
    for _ in range(guess.level - max(0, min(guess.level - 2, suited))):
        guess = advanced(picture, guess, _ROUNDS)
    gain, linear = picture.quick_gain(_whole(guess))
    return replace(guess, gain=gain, best_in_linear=linear)


def _with_its_tail(picture: Evidence, guess: Guess) -> Guess:
    """A long shake is quick somewhere, and the first guesses drop what is so faint."""
    read, lead = picture.blur_map.size("path") * (picture.blur_map.level > 0), math.inf
    while lead > _LONGER and (extent := max(*spread(_whole(guess), 0.02), read)) >= _LONG_SHAKE:
        rivals = [replace(guess, recipe=replace(_TAIL, marks=guess.recipe.marks))]
        rivals += threaded_map(partial(_lengthened, picture, guess, extent), _TAILS)
        merits = [merit(picture, int(2 * extent), _whole(one)) for one in rivals]
        guess, lead = rivals[int(np.argmax(merits))], max(merits) - merits[0]
    return guess


def _lengthened(picture: Evidence, guess: Guess, extent: float, recipe: Recipe) -> Guess:
    level = min(_level_for(extent, _DEEPEST) + 1, max(guess.level + 1, _TAIL_LEVEL))
    start = square(rescaled(guess.kernel, STEP ** (guess.level - level)))
    guess = replace(guess, kernel=start, level=level, recipe=recipe, rounds=_GROWN_ROUNDS)
    for _ in range(2):
        window = int(_TAIL_ROOM * extent / STEP ** (guess.level - 1)) | 1
        guess = advanced(picture, guess, _TAIL_ROUNDS, window, _FINAL_SIDE)
    return guess


def advanced(
    picture: Evidence, guess: Guess, rounds: int, window: int | None = None, side: int = _SIDE
) -> Guess:
    """One level finer. The cartoon's weight falls from round to round, and lets in finer edges."""
    level, recipe = guess.level - 1, guess.recipe
    needed = STEP * max(trimmed(guess.kernel).shape)
    size = window or int(_SPARE_SHARE * needed + SPARE_PIXELS) | 1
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


def _finished(picture: Evidence, guess: Guess, linear: bool, finish: Recipe) -> Array:
    """Polished on a larger part of the picture, with fine edges."""
    kernel = square(trimmed(guess.kernel), SPARE_PIXELS)
    side = max(_FINAL_SIDE, _SIDE_PER_WINDOW * len(kernel))
    part = _part(picture, replace(guess, linear=linear), 0, side)
    finish = _for_size(replace(finish, marks=guess.recipe.marks), kernel)
    return improve(kernel, *part, np.full(_ROUNDS, finish.weight), finish)
