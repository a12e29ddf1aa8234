"""Stars whose shape changes across the frame: each pixel of a star is a quadratic in its place."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import extent_of
from tensor_restore.psfs.grid import PsfGrid, node_places
from tensor_restore.restoration.analyse.propose.stars import (
    REACH_PER_SIGMA,
    bright_stars,
    less_core,
    stamp,
    without_sky,
)
from tensor_restore.restoration.analyse.propose.varying.sizes import quadratic_terms
from tensor_restore.restoration.spectrum.sky import STAR_CORE
from tensor_restore.restoration.tiling import overlapping_tiles

# Stars are sought in parts of at least this many pixels, so that they come from all over.
_PART = 512
# There are at most this many parts along a side.
_MOST_PARTS = 4
# A lone part gives this many stars. Each of several gives fewer.
_STARS_A_PART = 150
# No field is fitted to fewer stars than this.
_FEWEST_STARS = 24
_WIDER = 1.4  # Room for the corners' stars, which are larger than those in the middle.
# A restored star keeps a core of this share of the widest star's σ.
_REACHABLE = 0.62
# But that core is at most this share of the narrowest star's.
_NARROWEST = 0.97
# The field has this many PSFs along a side.
_NODES = 5
# The fit is weighted anew this many times.
_FITS = 6
# A star with this many times the usual misfit is not one alone.
_DOUBLE = 2.0
# On stars that were held out, a field must leave less than this share of one PSF's misfit.
_CLEARLY_BETTER = 0.7
# Their shapes must also differ by this share.
_LEAST_CHANGE = 0.06


def star_grid(frame: Array, sigma: float) -> PsfGrid | None:
    """None unless it fits clearly better than one PSF. `sigma` is that of the middle's stars."""
    shape, reach = frame.shape[:2], int(np.ceil(REACH_PER_SIGMA * _WIDER * sigma))
    sides = tuple(max(_PART, -(-size // _MOST_PARTS)) for size in shape)
    stamps, places = [], []
    tiles = overlapping_tiles(shape, sides, (0, 0))
    for rows, columns in (tile.window for tile in tiles):
        light, found = bright_stars(frame[rows, columns], _STARS_A_PART // min(len(tiles), 4))
        for place in found:
            if (one := stamp(light, place, _WIDER * sigma, reach)) is not None:
                stamps.append(one.ravel())
                places.append((place + np.array([rows.start, columns.start])) / shape)
    if len(stamps) < _FEWEST_STARS:
        return None
    terms, stars = quadratic_terms(np.array(places)), np.array(stamps)
    (_, alike), (surface, misfit) = (_fitted(terms[:, :count], stars) for count in (1, 6))
    if misfit > _CLEARLY_BETTER * alike or alike < _LEAST_CHANGE * np.linalg.norm(surface[0]):
        return None
    # Past the outermost stars nothing is known.
    nodes = node_places(_NODES)
    shapes = quadratic_terms(nodes.clip(np.min(places, axis=0), np.max(places, axis=0))) @ surface
    shown = [without_sky(one.reshape(2 * reach + 1, -1)) for one in shapes]
    # Each is narrowed to the same round core, which even the longest can reach.
    widths = np.array([extent_of(one**2)[:2] for one in shown]) / 6**0.5
    core = max(STAR_CORE, min(_REACHABLE * widths.max(), _NARROWEST * widths.min()))
    return PsfGrid(tuple(less_core(one, float(core)) for one in shown), _NODES)


def _fitted(terms: Array, stars: Array) -> tuple[Array, float]:
    """The coefficients for each pixel; and the median misfit of a star that is held out."""
    weights = np.ones(len(stars))
    for _ in range(_FITS):
        fit = np.linalg.pinv(terms * weights[:, None]) * weights
        misfits = np.linalg.norm(stars - terms @ (fit @ stars), axis=1)
        misfits /= 1 - np.minimum(np.einsum("st,ts->s", terms, fit), 0.9)
        weights = 1 / (1 + (misfits / (_DOUBLE * np.median(misfits) + 1e-12)) ** 4)
    return fit @ stars, float(np.median(misfits))
