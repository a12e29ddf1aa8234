"""Defocus or softness whose size changes smoothly over the frame.

The gauge rates every size in each cell, and a surface goes through what the cells prefer.
"""

import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.psfs.grid import PsfGrid, node_places
from tensor_restore.restoration.blind.evidence.gauge import KINDS, SIZES, Reading
from tensor_restore.restoration.blind.evidence.pyramid import STEP
from tensor_restore.restoration.blind.propose.varying.fitting import climbed, interpolated

_NODES = 7
_CAUTION = 0.96  # Of the gauge's σ: one that is too large costs more than one that is too small.
_LEAST_RATIO = 1.3  # Of the largest size to the smallest. With less, one PSF will do.
# The mean log likelihood that a form must add to one size's: a lens, a slant, and any quadratic.
# Depth makes discs. Gaussians that follow it are mostly one blur over a scene of shallow focus.
_PRICES = {"disc": (0.08, 0.2, 0.45), "gaussian": (0.08, 0.5, 0.75)}


def propose_sizes(reading: Reading, shape: Shape, kinds: tuple[str, ...]) -> list[PsfGrid]:
    """A field of discs or one of Gaussians, whichever is likelier, if it varies at all."""
    fits = {kind: _surface(reading, kind, shape) for kind in kinds}
    kind = max(fits, key=lambda one: fits[one][0])
    merit, surface = fits[kind]
    inside, least = quadratic_terms(reading.places) @ surface, SIZES[kind][0]
    if merit < reading.overall.max() or inside.max() < _LEAST_RATIO * max(inside.min(), least):
        return []
    sizes = (quadratic_terms(node_places(_NODES)) @ surface).clip(least, 1.2 * inside.max())
    make, share = (Disc, 1.0) if kind == "disc" else (Gaussian.of, _CAUTION)
    members = (make(round(share * size * STEP**reading.level, 2)) for size in sizes.tolist())
    return [PsfGrid(tuple(members), _NODES)]


def quadratic_terms(places: Array) -> Array:
    down, across = 2 * places.T - 1
    return np.stack([down**0, down, across, down**2, across**2, down * across], axis=1)


def _surface(reading: Reading, kind: str, shape: Shape) -> tuple[float, Array]:
    """The best form's mean log likelihood, less its price; and its quadratic's coefficients."""
    places, logs = reading.thinned
    terms, sizes, logs = quadratic_terms(places), SIZES[kind], logs[:, KINDS[kind], None]
    # A lens is softest far from its axis, and with two numbers few edges can show that.
    lens = np.array([np.eye(6)[0], [0, 0, 0, *np.square(shape) / np.square(shape).sum(), 0]])
    usual, found = reading.size(kind) / STEP**reading.level, []
    for form, price in zip((lens, np.eye(6)[:3], np.eye(6)), _PRICES[kind], strict=True):

        def likelihood(weights: Array, form: Array = form) -> Array:
            return interpolated(logs, sizes, weights @ form @ terms.T)

        merit, weights = climbed(likelihood, usual * form[:, 0], usual / 2)
        found.append((merit - price, weights @ form))
    return max(found, key=lambda one: one[0])
