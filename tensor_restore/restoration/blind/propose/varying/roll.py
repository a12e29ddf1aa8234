"""Shake with a turn about the lens: one path for the picture, from which each place has its PSF.

The path is smooth in time: a few cosines each for down, across and the turn. As for one PSF, it is
fitted by turns with a cartoon, but on tiles from all over the frame, which each see it their own
way (after Whyte and others, 2010, and Hirsch and others, 2011).
"""

import math

import numpy as np
from scipy import fft

from tensor_restore import late
from tensor_restore.arrays import Array, Shape
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import on_torus, torus_frequencies
from tensor_restore.psfs.grid import PsfGrid, node_places
from tensor_restore.restoration.blind.evidence.gauge import DIRECTIONS, KINDS, LENGTHS, Reading
from tensor_restore.restoration.blind.evidence.pyramid import STEP, Pyramid, Window
from tensor_restore.restoration.blind.propose.alternation import Recipe, correlations
from tensor_restore.restoration.blind.propose.varying.fitting import climbed, interpolated

_RECIPE = Recipe(evening=0.6, least_slope=0.005, sharpening=0.7, fall=1.2)
# The cartoon's first and least weight. A fine cartoon and a coarse one fail on different scenes.
_WEIGHTS = (4e-3, 3e-4), (8e-3, 1.5e-3)
_YOUNG_LEVELS, _ROUNDS = 4, 4
_TILES, _CORE, _LEAST_CORE, _NODES = 20, 100, 40, 9
_COSINES, _MOMENTS, _STIFFNESS = 6, 32, 1.5e-3
_FIT_STEPS, _FRESH_STARTS, _FINEST_STARTED = 20, 1, 2
_LONGEST_REACH, _LINE_VARIANCE = 24, 0.2  # In pixels.
_FIT_VARIANCE = 0.3  # A scene is a little soft, and a path would wriggle to explain that.
# The gauge tells long paths apart only by their direction, so they need a prior against them.
_UNUSUAL_LENGTHS = np.array([0, 0, 0, 0.1, 0.5, 1.2, 2.5])
_WAVES = np.cos(np.pi * np.outer((np.arange(_MOMENTS) + 0.5) / _MOMENTS, range(1, _COSINES + 1)))


def propose_roll(pyramid: Pyramid, level: int, linear: bool) -> list[PsfGrid]:
    """`level` is one at which the path is about twenty pixels wide."""
    return list(threaded_map(lambda ends: _grown(pyramid, level, linear, *ends), _WEIGHTS))


def _grown(pyramid: Pyramid, level: int, linear: bool, first: float, least: float) -> PsfGrid:
    """A path's rows are its cosines. Its columns are down, across, and the turn at a corner."""
    path, rounds, rng = np.zeros((_COSINES, 3)), 0, np.random.default_rng(0)
    for finer in range(level + _YOUNG_LEVELS, -1, -1):
        path = STEP * path
        if _reach(path) > _LONGEST_REACH and finer < level:
            path *= STEP**finer
            break
        for _ in range(_ROUNDS):
            weight, rounds = max(first / _RECIPE.fall**rounds, least), rounds + 1
            misfit = _Misfit(path, pyramid, finer, linear, weight)
            size = (
                max(float(np.linalg.norm(path)) / 2, 1) / np.arange(1, _COSINES + 1)[:, None] ** 2
            )
            fresh = _FRESH_STARTS * (finer >= level + _FINEST_STARTED)
            starts = [path, *(size * rng.standard_normal((fresh, *path.shape)))]
            path = min(map(misfit.fitted, starts), key=lambda fit: fit[0])[1]
    kernels = _kernels(path, _levers(node_places(_NODES), pyramid.shape)).round(4)
    return PsfGrid.of(kernels.reshape(_NODES, _NODES, *kernels.shape[1:]))


def turn_evidence(reading: Reading, shape: Shape) -> float:
    """What a turn adds to the gauge's mean log likelihood of the best straight path."""
    places, logs = reading.thinned
    logs = logs[:, KINDS["path"]].reshape(-1, len(LENGTHS), DIRECTIONS) - _UNUSUAL_LENGTHS[:, None]
    levers = _levers(places, shape)

    def likelihood(paths: Array) -> Array:
        down, across = (paths[:, axis, None] + paths[:, 2:] * levers[:, axis] for axis in (0, 1))
        turn, length = np.arctan2(-down, across) / np.pi * DIRECTIONS, np.hypot(down, across)
        before = np.floor(turn).astype(int)
        first, second = (
            interpolated(logs, LENGTHS, length, (before + one) % DIRECTIONS) for one in (0, 1)
        )
        return np.asarray(first + (turn - before) * (second - first))

    still = climbed(lambda paths: likelihood(paths * [1, 1, 0]), np.zeros(3), LENGTHS[2])[0]
    return climbed(likelihood, np.zeros(3), LENGTHS[2])[0] - still


def _levers(places: Array, shape: Shape) -> Array:
    """(places, 2): how far down and across a unit of turn moves these shares of the frame."""
    down, across = ((2 * places - 1) * shape / math.hypot(*shape)).T
    return np.stack([-across, down], axis=1)


def _traces(path: Array, levers: Array, waves: Array = _WAVES) -> Array:
    """(places, 2, moments)."""
    poses = (waves @ path).T
    return np.asarray(poses[:2] + levers[..., None] * poses[2])


def _reach(path: Array) -> int:
    poses = abs(_WAVES @ path)
    return int(np.ceil((poses[:, :2] + 0.85 * poses[:, 2:]).max())) + 2


def _kernels(path: Array, levers: Array) -> Array:
    reach = _reach(path)
    times = (np.arange(8 * reach) + 0.5) / (8 * reach)
    traces = _traces(path, levers, np.cos(np.pi * np.outer(times, range(1, _COSINES + 1))))
    away = np.arange(-reach, reach + 1)[:, None] - traces[:, :, None]
    lines = np.exp(-(away**2) / (2 * _LINE_VARIANCE))
    lines /= lines.sum(axis=2, keepdims=True)
    return np.asarray(lines[:, 0] @ lines[:, 1].swapaxes(1, 2) / len(times), np.float32)


def _phasors(angles: Array) -> Array:
    """exp(i·angles), ten times as quickly as `np.exp`."""
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).view(np.complex64)[..., 0]


class _Misfit:
    """Σ‖k∗edges − slopes‖² over the tiles, for any path, with the cartoons that this one gives."""

    def __init__(
        self, path: Array, pyramid: Pyramid, level: int, linear: bool, weight: float
    ) -> None:
        plane, mask = pyramid.plane(linear, level), pyramid.unobserved(level)
        path = path * min(1, min(plane.shape) / 5 / _reach(path))
        rim, core = _reach(path) + 2, int(np.clip((plane.size / _TILES) ** 0.5, _LEAST_CORE, _CORE))
        windows = pyramid.spread_windows(level, core + 2 * rim, min(_TILES, plane.size // core**2))
        places = np.array([[(s.start + s.stop) / 2 for s in one] for one in windows]) / plane.shape
        self._levers, side = _levers(places, plane.shape), fft.next_fast_len(4 * rim, real=True)
        contrast = float(np.quantile([np.ptp(plane[window]) for window in windows], 0.7))

        def of_tile(job: tuple[Window, Array]) -> list[Array]:
            holes, kernel = None if mask is None else mask[job[0]], np.pad(job[1], 2)
            found = correlations(
                kernel, plane[job[0]], holes, weight, _RECIPE, contrast, side // 2 - 1
            )
            return [fft.rfft2(on_torus(one, (side, side), np.float32)) for one in found]

        tiles = threaded_map(of_tile, zip(windows, _kernels(path, self._levers), strict=True))
        energies, crosses = map(np.array, zip(*tiles, strict=True))
        down, across = self._turns = [
            (2 * np.pi * f).astype(np.float32) for f in torus_frequencies((side, side))
        ]
        squared = np.add.outer(down**2, across**2)
        line = np.exp(-_FIT_VARIANCE / 2 * squared)
        worth = (1 + (across > 0)) * (squared + 0.3) ** _RECIPE.sharpening
        self._energies = np.maximum(energies.real, 0) * line**2 * worth
        self._crosses, self._unit = crosses * line * worth, 0.0
        self._unit = abs(self._cost(path.ravel())[0]) or 1.0

    def fitted(self, start: Array) -> tuple[float, Array]:
        def relative(path: Array) -> tuple[float, Array]:
            (cost, slope), stiff = self._cost(path), np.arange(_COSINES).repeat(3) ** 2 * _STIFFNESS
            return cost / self._unit + stiff @ path**2, slope / self._unit + 2 * stiff * path

        options = {"maxfun": _FIT_STEPS, "gtol": 1e-7, "ftol": 1e-7}
        bounds = [(-_LONGEST_REACH, _LONGEST_REACH)] * start.size
        found = late.optimize.minimize(
            relative, start.ravel(), jac=True, bounds=bounds, options=options
        )
        return float(found.fun), found.x.reshape(start.shape)

    def _cost(self, path: Array) -> tuple[float, Array]:
        """At the best brightness of the cartoons, and less a constant; and its gradient."""
        traces = _traces(path.reshape(_COSINES, 3), self._levers).astype(np.float32)
        down, across = (
            _phasors(-f[:, None] * traces[:, axis, None]) for axis, f in enumerate(self._turns)
        )
        response = down @ across.swapaxes(1, 2)
        pushed = self._energies * response
        match = float(np.vdot(self._crosses, response).real)
        gain = match / (float(np.vdot(pushed, response).real) + 1e-30)
        rest = (gain * pushed - self._crosses).conj()
        pulls = [
            2 * gain * (f[:, None] * own * (part @ other)).sum(axis=1).imag
            for f, own, part, other in (
                (self._turns[0], down, rest, across),
                (self._turns[1], across, rest.swapaxes(1, 2), down),
            )
        ]
        turn = self._levers[:, 0] @ pulls[0] + self._levers[:, 1] @ pulls[1]
        slopes = np.array([pulls[0].sum(axis=0), pulls[1].sum(axis=0), turn]) @ _WAVES
        return -gain * match, slopes.T.ravel().astype(np.float64)
