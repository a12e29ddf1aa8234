"""Shake with a turn about the lens: one path for the picture, from which each place has its PSF.

The unknown is the time spent in each pose: turn, down and across (Whyte and others, 2010). A tile's
PSF is the sum of the turns' slices, each shifted as that turn moves the tile (Hirsch and others,
2011). As for one PSF, it is fitted by turns with a cartoon.
"""

import math
from functools import partial

import numpy as np
from scipy import fft, ndimage

from tensor_restore.arrays import Array, Shape
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import on_torus, torus_frequencies
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.blind.propose.alternation import Recipe, correlations
from tensor_restore.restoration.blind.pyramid import STEP, Pyramid, Window

_RECIPE = Recipe(evening=0.6, least_slope=0.012, ridge=0.03, floor=0.06, weight=4e-3, fall=1.13)
_WINDOW, _YOUNG_LEVELS, _ROUNDS, _FIT_STEPS = 21, 4, 4, 60
_TILES, _CORE, _LEAST_CORE, _NODES = 20, 100, 40, 9
_TURN_STEP = 1.4  # Pixels by which a corner moves from one turn to the next.
_LEAST_WEIGHT, _FAINTEST = 3e-4, 0.02


def propose_roll(pyramid: Pyramid, level: int, linear: bool) -> list[PsfGrid]:
    """`level` is the one at which the path is about `_WINDOW` pixels wide at most."""
    poses, rounds = np.pad(np.ones((1, 1, 1), np.float32), 1), 0
    for finer in range(level + _YOUNG_LEVELS, max(level - 1, 0) - 1, -1):
        size = math.ceil(_WINDOW / STEP ** (finer - level)) | 1
        poses = _enlarged(poses, STEP if rounds else 1, (round(size / _TURN_STEP) | 1, size, size))
        for _ in range(_ROUNDS):
            weight = max(_RECIPE.weight / _RECIPE.fall**rounds, _LEAST_WEIGHT)
            poses, rounds = _improved(poses, pyramid, finer, linear, weight), rounds + 1
    nodes = np.indices((_NODES, _NODES)).reshape(2, -1).T / (_NODES - 1)
    kernels = _kernels(poses, _offsets(nodes, pyramid.shape))
    kernels *= kernels > _FAINTEST * kernels.max(axis=(1, 2), keepdims=True)
    grid = PsfGrid.of(kernels.round(5).reshape(_NODES, _NODES, *kernels.shape[1:]))
    return [grid.scaled(STEP**finer) if finer else grid]


def _enlarged(poses: Array, factor: float, shape: Shape) -> Array:
    axes = [
        (np.arange(n) - n // 2) / factor + m // 2 for n, m in zip(shape, poses.shape, strict=True)
    ]
    finer = ndimage.map_coordinates(poses, np.meshgrid(*axes, indexing="ij"), order=1)
    return np.asarray(finer / finer.sum())


def _offsets(places: Array, shape: Shape) -> Array:
    """From shares of the frame to offsets from its centre, in half diagonals."""
    return np.asarray((2 * places - 1) * shape / math.hypot(*shape))


def _reach(poses: Array) -> int:
    return int(np.ceil(poses.shape[1] // 2 + _TURN_STEP * (len(poses) // 2)))


def _shifts(offsets: Array, turns: int, side: int) -> Array:
    """(places, turns, side, side/2): the spectrum of the shift that each turn gives each place."""
    down, across = torus_frequencies((side, side))
    phase = offsets[:, 0, None, None] * across - offsets[:, 1, None, None] * down[:, None]
    steps = _TURN_STEP * (np.arange(turns) - turns // 2)
    return np.asarray(np.exp(-2j * np.pi * steps[:, None, None] * phase[:, None]), np.complex64)


def _spectra(planes: Array, side: int) -> Array:
    padded = np.zeros((len(planes), side, side), np.float32)
    padded[:, : planes.shape[1], : planes.shape[1]] = planes
    return np.asarray(fft.rfft2(np.roll(padded, -(planes.shape[1] // 2), (1, 2))))


def _near_origin(spectra: Array, side: int, reach: int) -> Array:
    lags = np.arange(-reach, reach + 1)
    return np.asarray(fft.irfft2(spectra, (side, side))[:, lags][:, :, lags])


def _kernels(poses: Array, offsets: Array) -> Array:
    side = fft.next_fast_len(2 * _reach(poses) + 2, real=True)
    spectra = (_shifts(offsets, len(poses), side) * _spectra(poses, side)).sum(axis=1)
    kernels = np.maximum(_near_origin(spectra, side, _reach(poses)), 0)
    return np.asarray(kernels / kernels.sum(axis=(1, 2), keepdims=True))


def _improved(poses: Array, pyramid: Pyramid, level: int, linear: bool, weight: float) -> Array:
    plane, mask, reach = pyramid.plane(linear, level), pyramid.unobserved(level), _reach(poses)
    core = int(np.clip((plane.size / _TILES) ** 0.5, _LEAST_CORE, _CORE))
    windows = pyramid.spread_windows(level, core + 2 * reach, min(_TILES, plane.size // core**2))
    places = np.array([[(s.start + s.stop) / 2 for s in one] for one in windows]) / plane.shape
    offsets, side = _offsets(places, plane.shape), fft.next_fast_len(3 * reach, real=True)
    contrast = float(np.quantile([np.ptp(plane[window]) for window in windows], 0.7))

    def of_tile(job: tuple[Window, Array]) -> list[Array]:
        holes = None if mask is None else mask[job[0]]
        found = correlations(job[1], plane[job[0]], holes, weight, _RECIPE, contrast, side // 2 - 1)
        return [fft.rfft2(on_torus(one, (side, side), np.float32)) for one in found]

    tiles = threaded_map(of_tile, zip(windows, _kernels(poses, offsets), strict=True))
    energies, crosses = map(np.array, zip(*tiles, strict=True))
    fitted = _fitted(
        poses, np.maximum(energies.real, 0), crosses, _shifts(offsets, len(poses), side)
    )
    if not fitted.any():
        return poses
    return _tidied((1 + _RECIPE.momentum) / fitted.sum() * fitted - _RECIPE.momentum * poses)


def _fitted(poses: Array, energies: Array, crosses: Array, shifts: Array) -> Array:
    """The least Σ‖k∗edges − slopes‖² over all tiles with poses ≥ 0, by projected gradients."""
    energies = energies + _RECIPE.ridge * energies.mean(axis=(1, 2), keepdims=True)
    side, back = shifts.shape[2], shifts.conj()
    # At each frequency a matrix couples the turns.
    coupling = back.transpose(2, 3, 1, 0) @ (energies[:, None] * shifts).transpose(2, 3, 0, 1)
    target = (back * crosses[:, None]).sum(axis=0)
    stride, ahead = 1 / (abs(coupling).sum(axis=3).max() + 1e-20), poses
    near = partial(_near_origin, side=side, reach=poses.shape[1] // 2)
    for step in range(_FIT_STEPS):
        pushed = coupling @ _spectra(ahead, side).transpose(1, 2, 0)[..., None]
        moved = ahead - stride * near(pushed[..., 0].transpose(2, 0, 1) - target)
        earlier, poses = poses, np.maximum(moved, 0)
        ahead = poses + step / (step + 3) * (poses - earlier)
    return poses


def _tidied(poses: Array) -> Array:
    """Without faint poses and small islands, and about its centre of mass."""
    # Where the hand rested, a pose is far above the others.
    usual = np.sum(poses.clip(0) ** 1.5) ** 2 / np.sum(poses.clip(0)) ** 2
    poses = poses * (poses > _RECIPE.floor * usual)
    labels = ndimage.label(poses > 0, np.ones((3, 3, 3)))[0]
    masses = np.bincount(labels.ravel(), poses.ravel())
    poses = poses * (masses >= min(_RECIPE.least_mass * masses.sum(), masses.max()))[labels]
    away = np.rint(np.array(poses.shape) // 2 - np.array(ndimage.center_of_mass(poses)))
    poses = ndimage.shift(poses, away, order=0)
    return np.asarray(poses / poses.sum(), np.float32)
