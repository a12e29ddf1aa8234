"""Defocus or softness whose size changes smoothly over the frame.

Each tile's spectrum rates every size, and a quadratic surface goes through what they prefer.
"""

import numpy as np
from scipy import fft, special

from tensor_restore.arrays import Array, Shape, squared_magnitude
from tensor_restore.operators import torus
from tensor_restore.operators.kernels import torus_frequencies
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.blind.pyramid import OWN_BLUR, STEP, Pyramid

_TILE, _TILES, _NODES = 96, 54, 7
_LOWEST, _HIGHEST, _RINGS_A_CYCLE = 3, 0.36, 1.5  # Cycles a tile, and cycles a pixel.
_RADII, _SIGMAS = np.geomspace(1.2, 12, 60), np.geomspace(0.5, 5, 30)
_SLOPES, _USUAL_SLOPE, _SLOPE_SPREAD = np.array([1.6, 2.1, 2.6, 3.1, 3.6]), 2.5, 0.35
_FIT_STEPS, _SMEAR = 7, np.array([-0.75, 0, 0.75])
# A tile's rings are this sure of themselves; and no tile can object by more than this.
_SURENESS, _LOUDEST = 0.12, 6.0
_LEAST_RATIO = 1.3  # Of the largest size to the smallest. With less, one PSF will do.
_TRIES, _CLIMBS = 400, 12
_GROWTHS = np.linspace(0, 3, 16)  # Of a lens's size, from the middle to the corners.
_PRICES = np.array([0, 7, 42])  # In the tiles' cost: of one size, of a lens, and of any quadratic.


def propose_sizes(pyramid: Pyramid, level: int) -> list[PsfGrid]:
    """A field of discs and one of Gaussians, where they vary at all."""
    shape = pyramid.plane(pyramid.lights[0], level).shape
    if min(shape) < 2.5 * _TILE:
        return []
    windows = pyramid.spread_windows(level, _TILE, _TILES)
    places = np.array([[(s.start + s.stop) / 2 for s in window] for window in windows]) / shape
    plane = pyramid.plane(max(pyramid.lights), level)
    frequency, power, counts = _rings(np.stack([plane[window] for window in windows]))
    turn = 2 * np.pi * (frequency + _SMEAR[:, None] / _TILE)
    rings = _RADII[:, None, None] * turn
    families = (
        (Disc, _RADII, (2 * special.j1(rings) / rings) ** 2),
        (Gaussian.of, _SIGMAS, np.exp(-((_SIGMAS[:, None, None] * turn) ** 2))),
    )
    own, found = np.exp(-OWN_BLUR * bool(level) * turn[1] ** 2), []
    nodes = np.indices((_NODES, _NODES)).reshape(2, -1).T / (_NODES - 1)
    for make, sizes, passed in families:
        costs = _costs(power, counts, frequency, passed.mean(axis=1) * own)
        surface = _surface(costs, sizes, places, shape)
        inside = quadratic_terms(places) @ surface
        # Past the outermost tiles nothing is known, so it goes on only a little.
        at_nodes = (quadratic_terms(nodes) @ surface).clip(
            max(0.85 * inside.min(), sizes[0]), 1.2 * inside.max()
        )
        if inside.max() > _LEAST_RATIO * max(inside.min(), sizes[0]):
            members = (make(round(size * STEP**level, 2)) for size in at_nodes.tolist())
            found.append(PsfGrid(tuple(members), _NODES))
    return found


def _rings(tiles: Array) -> tuple[Array, Array, Array]:
    """Each ring's frequency, its power in each tile, and its number of samples."""
    slopes, shape = torus.gradient(tiles)[..., :-1, :-1], (_TILE, _TILE)
    taper = np.outer(*[np.hanning(_TILE + 1)[1:-1]] * 2).astype(np.float32)
    radius = np.hypot.outer(*torus_frequencies(shape))
    used = (radius > _LOWEST / _TILE) & (radius < _HIGHEST)
    power = squared_magnitude(fft.rfft2(slopes * taper, shape)).sum(axis=0)[:, used]
    logs = np.log(power / torus.laplacian(shape)[used] + 1e-20)
    ring = np.unique(np.rint(_RINGS_A_CYCLE * _TILE * radius[used]), return_inverse=True)[1]
    member = (ring == np.arange(ring.max() + 1)[:, None]).astype(np.float32)
    counts = member.sum(axis=1)
    means = logs @ member.T / counts
    return member @ radius[used] / counts, np.exp(means - means.mean(1, keepdims=True)), counts


def _costs(power: Array, counts: Array, frequency: Array, passed: Array) -> Array:
    """(tiles, sizes): Whittle's deviance over that of the best size, for a power law and noise."""
    shapes = (passed[:, None] * (10 * frequency) ** -_SLOPES[:, None]).astype(np.float32)
    power = power[:, None, None].astype(np.float32)
    level = np.mean(power[..., :4] / shapes[..., :4], axis=-1, keepdims=True)
    noise = power.min(axis=-1, keepdims=True) + 0 * level
    for _ in range(_FIT_STEPS):
        inverse = 1 / (level * shapes + noise)
        wanted = power * inverse * inverse
        level = level * ((wanted * shapes) @ counts / ((inverse * shapes) @ counts))[..., None]
        noise = noise * (wanted @ counts / (inverse @ counts))[..., None]
    model = level * shapes + noise
    costs = _SURENESS * ((np.log(model) + power / model) @ counts)
    costs = np.min(costs + ((_SLOPES - _USUAL_SLOPE) / _SLOPE_SPREAD) ** 2 / 2, axis=2)
    return np.asarray(_LOUDEST * np.tanh((costs - costs.min(axis=1, keepdims=True)) / _LOUDEST))


def quadratic_terms(places: Array) -> Array:
    down, across = 2 * places.T - 1
    return np.stack([down**0, down, across, down**2, across**2, down * across], axis=1)


def _surface(costs: Array, sizes: Array, places: Array, shape: Shape) -> Array:
    """The quadratic whose sizes cost the tiles least: the best of many starts, improved."""
    terms, rng, best = (
        quadratic_terms(places),
        np.random.default_rng(0),
        sizes[costs.argmin(axis=1)],
    )

    def cost(surfaces: Array) -> Array:
        wanted = np.interp(surfaces @ terms.T, sizes, np.arange(len(sizes))).clip(
            0, len(sizes) - 1.01
        )
        below, tile = wanted.astype(int), np.arange(len(costs))
        total = costs[tile, below] + wanted % 1 * (costs[tile, below + 1] - costs[tile, below])
        return np.asarray(total.sum(axis=1))

    chosen = rng.integers(len(terms), size=(_TRIES, 9))
    surfaces = (np.linalg.pinv(terms[chosen]) @ best[chosen, None])[..., 0]
    surfaces[::2, 3:] = 0
    for climb in range(_CLIMBS):
        surface = surfaces[cost(surfaces).argmin()]
        steps = rng.standard_normal((_TRIES // 2, 6)) * (rng.random((_TRIES // 2, 6)) < 0.5)
        surfaces = np.vstack([surface, surface + 0.12 * 0.8**climb * np.median(best) * steps])
    # A lens is softest far from its axis, and with two numbers few tiles can show that.
    outwards = np.r_[0, 0, 0, np.square(shape) / np.square(shape).sum(), 0]
    middles, growths = (one.reshape(-1, 1) for one in np.meshgrid(sizes, _GROWTHS))
    lenses = middles * (np.eye(6)[0] + growths * outwards)
    simple = [one[cost(one).argmin()] for one in (lenses[: len(sizes)], lenses, surfaces)]
    return np.asarray(simple[(cost(np.array(simple)) + _PRICES).argmin()])
