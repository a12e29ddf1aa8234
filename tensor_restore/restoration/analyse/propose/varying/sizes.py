"""Defocus or softness whose size changes smoothly over the frame.

The look rates every size in each cell, and a surface goes through what the cells prefer.
"""

import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.psfs.grid import PsfGrid, node_places
from tensor_restore.restoration.analyse.evidence.blur_map import BlurMap
from tensor_restore.restoration.analyse.evidence.pyramid import STEP
from tensor_restore.restoration.referee.look import BLURS, SIZES

_NODES = 7
# Each step of a climb tries this many random moves.
_TRIES = 100
# A climb takes this many steps.
_CLIMBS = 14
# Each step's moves are this share as long as the last one's.
_NARROWING = 0.77
_CAUTION = 0.88  # Of the look's σ: one that is too large costs more than one that is too small.
_LEAST_RATIO = 1.3  # Of the largest size to the smallest. With less, one PSF will do.
# The mean log likelihood that a form must add to one size's: a lens, a slant, and any quadratic.
# Depth makes discs. Gaussians that follow it are mostly one blur over a scene of shallow focus.
_PRICES = {"disc": (0.13, 0.2, 0.45), "gaussian": (0.13, 0.5, 0.75)}


def propose_sizes(blur_map: BlurMap, shape: Shape, kinds: tuple[str, ...]) -> list[PsfGrid]:
    """A field of discs or one of Gaussians, whichever is likelier, if it varies at all."""
    fits = {kind: _surface(blur_map, kind, shape) for kind in kinds}
    kind = max(fits, key=lambda one: fits[one][0])
    likelihood, surface = fits[kind]
    inside, least = quadratic_terms(blur_map.places) @ surface, SIZES[kind][0]
    if likelihood < blur_map.overall.max() or inside.max() < _LEAST_RATIO * max(
        inside.min(), least
    ):
        return []
    sizes = (quadratic_terms(node_places(_NODES)) @ surface).clip(least, 1.2 * inside.max())
    make, share = (Disc, 1.0) if kind == "disc" else (Gaussian.of, _CAUTION)
    members = (make(round(share * size * STEP**blur_map.level, 2)) for size in sizes.tolist())
    return [PsfGrid(tuple(members), _NODES)]


def quadratic_terms(places: Array) -> Array:
    down, across = 2 * places.T - 1
    return np.stack([down**0, down, across, down**2, across**2, down * across], axis=1)


def _surface(blur_map: BlurMap, kind: str, shape: Shape) -> tuple[float, Array]:
    """The best form's mean log likelihood, less its price; and its quadratic's coefficients."""
    places, logs = blur_map.thinned
    terms, sizes, logs = quadratic_terms(places), SIZES[kind], logs[:, BLURS[kind]]
    # A lens is softest far from its axis, and with two numbers few edges can show that.
    lens = np.array([np.eye(6)[0], [0, 0, 0, *np.square(shape) / np.square(shape).sum(), 0]])
    usual, found = blur_map.size(kind) / STEP**blur_map.level, []
    for form, price in zip((lens, np.eye(6)[:3], np.eye(6)), _PRICES[kind], strict=True):
        likelihood, weights = _climbed(logs, sizes, form @ terms.T, usual * form[:, 0])
        found.append((likelihood - price, weights @ form))
    return max(found, key=lambda one: one[0])


def _climbed(logs: Array, sizes: Array, basis: Array, best: Array) -> tuple[float, Array]:
    """The likeliest weights of `basis` (terms, cells), by random steps that grow shorter."""
    rng, stride, cell = np.random.default_rng(0), best[0] / 2, np.arange(len(logs))
    for climb in range(_CLIMBS):
        steps = stride * _NARROWING**climb * rng.standard_normal((_TRIES, len(best)))
        tries = np.vstack([best, best + steps])
        place = np.log(np.maximum(tries @ basis / sizes[0], 1)) / np.log(sizes[1] / sizes[0])
        place = np.minimum(place, len(sizes) - 1.001)
        lower, upper = logs[cell, place.astype(int)], logs[cell, place.astype(int) + 1]
        likelihoods = (lower + place % 1 * (upper - lower)).mean(axis=1)
        best = tries[likelihoods.argmax()]
    return float(likelihoods.max()), best
