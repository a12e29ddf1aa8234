"""For how much of the time between two frames was the shutter open?

A frame's PSF is its own motion meanwhile. Three views of a place that moves are one scene under
three such PSFs, and the likeliest shutter is the one whose PSFs explain them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.operators.gradient import roughness
from tensor_restore.operators.kernels import torus_frequencies
from tensor_restore.restoration.model import flow as flows
from tensor_restore.restoration.opencv import broadly, reduced, resized, smoothed
from tensor_restore.restoration.spectrum.tiles import path_transfer

PROBED_FRAMES = 7
SHUTTERS = np.array([0, 0.12, 0.24, 0.36, 0.48, 0.6, 0.73, 0.86, 1, 1.15])
# The flow is found on a copy of about this many pixels.
_FLOW_PIXELS = 6e4
# Two frames' detail is compared on a copy of about this many.
_COMPARED_PIXELS = 4e5
# A place is a tile of this side, on a copy in which it moves at most this many pixels a frame.
_SIDE = 40
_FASTEST = 11
# A slower place, in the frame's own pixels, shows no blur under any shutter.
_SLOWEST = 3.0
_MOST_PLACES = 24
# The frequencies that count, by their |∇|². Below is the layout, and above is compression.
_BAND = 0.1, 2.4
# The scene's power falls as one of these powers of |∇|², and a view misses by one of these shares.
_SLOPES = 1.1, 1.7, 2.4
_MISMATCHES = 0.002, 0.012, 0.07, 0.3
# The scene has a level of its own in this many directions.
_DIRECTIONS = 6
# A tile's window leaks this much power for a streak as long as its side.
_LEAK = 0.4
_NOISE = 0.001  # Of white.
# No one place can object by more than this many nats a frequency.
_MOST_COST = 0.5
# Errors of the flow favour short shutters, so the longest within this many nats is taken.
_AS_LIKELY = 0.035
# A shutter is surely shorter than this if none at all beats every longer one by this many nats.
_SHORT = 0.3
_SURELY = 0.15


@dataclass(frozen=True)
class Probe:
    """`costs` (places, `SHUTTERS`) says how much less likely each is than that place's best.

    `speeds` are the places', and `camera` is that of most of the picture, in pixels a frame.
    `unlike` is the log of the usual ratio between the fine detail of a place in two frames.
    """

    costs: Array
    speeds: Array
    camera: float
    unlike: float


def probed(planes: Sequence[Array]) -> Probe:
    """From at least three frames in a row, as (H, W) planes with white at 1."""
    middle, shape = len(planes) // 2, planes[0].shape
    factor = min(max((planes[0].size / _FLOW_PIXELS) ** 0.5, 1), min(shape) / flows.SMALLEST_SIDE)
    small = [resized(one, *(round(size / factor) for size in shape)) for one in planes]
    towards = _flows_from(small, middle)
    # Where the middle frame's pixels lie in every frame gives the paths of its neighbours too.
    paths = [
        flows.path_of(
            {far - step: one - towards[step] for far, one in towards.items() if far != step}
        )
        for step in (0, -1, 1)
    ]
    edges = flows.edges_of(small[middle])
    weights = broadly(edges, _SIDE / 4 / factor)[..., None]
    steady = [broadly(one * edges[..., None], _SIDE / 4 / factor) / weights for one in paths]
    copies, spectra, traces, speeds = dict[int, list[Array]](), [], [], []
    for row, column in _places(steady[0], paths[0], edges, factor):
        speeds.append(factor * float(flows.speed_of(steady[0][row, column])))
        shrink = int(np.ceil(speeds[-1] / _FASTEST))
        if shrink not in copies:
            copies[shrink] = [reduced(planes[middle + step], shrink) for step in (0, -1, 1)]
        pairs = zip(copies[shrink], (towards[step] for step in (0, -1, 1)), strict=True)
        spectra.append([_tile(*pair, (column, row), factor / shrink) for pair in pairs])
        traces.append([one[row, column] * factor / shrink for one in steady])
    camera = factor * float(np.median(flows.speed_of(paths[0])))
    unlike = max(_unlike(planes[middle], planes[middle + step], towards[step]) for step in (-1, 1))
    if not speeds:
        return Probe(np.zeros((0, len(SHUTTERS))), np.zeros(0), camera, unlike)
    return Probe(
        _costs(np.array(spectra), np.array(traces, np.float32)), np.array(speeds), camera, unlike
    )


def _flows_from(small: list[Array], middle: int) -> dict[int, Array]:
    """From the middle frame to each, by its step."""
    towards = {0: np.zeros((*small[0].shape, 2), np.float32)}
    for way, last in ((1, len(small) - 1), (-1, 0)):
        for index in range(middle, last, way):
            onward = flows.flow_between(small[index], small[index + way])
            towards[index + way - middle] = flows.chained(towards[index - middle], onward)
    return towards


def _unlike(own: Array, other: Array, flow: Array) -> float:
    shrink = max(round((own.size / _COMPARED_PIXELS) ** 0.5), 1)

    def detail(plane: Array) -> Array:
        slopes = [cv2.Sobel(smoothed(reduced(plane, shrink), 0.8), -1, dx, 1 - dx) for dx in (0, 1)]
        return broadly(resized(np.square(np.dstack(slopes)), *flow.shape[:2]), 4) + np.float32(1e-5)

    ours, theirs = detail(own), flows.warped(detail(other), flow)
    apart = abs(np.log(ours / theirs)).max(axis=2)[::3, ::3]
    weights = np.sqrt(ours + theirs).sum(axis=2) * flows.in_view(flow) + 1e-9
    return float(np.quantile(apart, 0.5, weights=weights[::3, ::3], method="inverted_cdf"))


def _places(steady: Array, path: Array, edges: Array, factor: float) -> list[tuple[int, int]]:
    """Rows and columns of the small copy where strong edges move fast, and all alike."""
    speed, reach = flows.speed_of(steady), _SIDE / 2 / factor
    alike = 1 / (1 + (5 * flows.unevenness(path, edges, reach / 2) / (speed + 1e-3)) ** 2)
    promise = broadly(edges, reach / 2) * alike * (factor * speed > _SLOWEST)
    promise *= np.minimum(factor * speed, _FASTEST)
    rim, found = round(1.5 * reach), list[tuple[int, int]]()
    promise[:rim] = promise[-rim:] = promise[:, :rim] = promise[:, -rim:] = 0
    while len(found) < _MOST_PLACES and promise.max() > 0:
        row, column = map(int, np.unravel_index(promise.argmax(), promise.shape))
        found.append((row, column))
        cv2.circle(promise, (column, row), rim, 0, cv2.FILLED)
    return found


def _tile(plane: Array, flow: Array, middle: tuple[int, int], scale: float) -> Array:
    """The spectrum of `plane` around where `flow` leads from `middle`.

    The flow and `middle` are on a copy that has one pixel for `scale` of the plane's.
    """
    starts = (flows.places((_SIDE, _SIDE)) - (_SIDE - 1) / 2) / scale + np.array(middle, np.float32)
    ends = starts + cv2.remap(flow, starts, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    tile = cv2.remap(
        plane, (ends + 0.5) * scale - 0.5, None, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT
    )
    taper = np.sin(np.pi * (np.arange(_SIDE, dtype=np.float32) + 0.5) / _SIDE)
    return np.asarray(fft.rfft2((tile - tile.mean()) * np.outer(taper, taper)))


def _costs(spectra: Array, paths: Array) -> Array:
    """(places, shutters), from three views of each place: as one Gaussian scene of a power law."""
    down, across = torus_frequencies((_SIDE, _SIDE))
    rough = roughness(down, across, True)
    band = (rough > _BAND[0]) & (rough < _BAND[1])
    turns = np.rint(np.arctan2(down[:, None], across)[band] / np.pi * _DIRECTIONS) % _DIRECTIONS
    sectors = (turns[:, None] == np.arange(_DIRECTIONS)).astype(np.float32)
    spectra, laws = spectra[..., band], [rough[band] ** np.float32(-slope) for slope in _SLOPES]
    power, costs = squared_magnitude(spectra).sum(axis=1), []

    def level(model: Array, law: Array) -> Array:
        """The scene has its own in each direction, or a lone edge would pass for a streak."""
        return np.asarray(((power / law) @ sectors / (model / law @ sectors)) @ sectors.T)

    for shutter in SHUTTERS.tolist():
        psfs = path_transfer(paths, shutter, _SIDE)[..., band]
        # A tile's window fills in the zeros of its PSF.
        leak = _LEAK * (shutter * flows.speed_of(paths)[..., None] / _SIDE) ** 2
        psfs *= np.sqrt(1 + leak / (squared_magnitude(psfs) + 1e-9))
        passed = squared_magnitude(psfs).sum(axis=1)
        explained, each = squared_magnitude((psfs.conj() * spectra).sum(axis=1)), []
        for law in laws:
            scene = law * level(passed * law, law)
            for mismatch in _MISMATCHES:
                noise = mismatch * law * level(law, law) + (_NOISE * _SIDE) ** 2
                whole = noise + scene * passed
                misfit = (power - scene * explained / whole) / noise
                each.append((misfit + 2 * np.log(noise) + np.log(whole)).mean(axis=1))
        costs.append(np.min(each, axis=0))
    return np.asarray(np.minimum(costs - np.min(costs, axis=0), _MOST_COST).T)


def _curve(probes: Sequence[Probe]) -> Array:
    """The cost of each of `SHUTTERS`. A few places count as if among others that say nothing."""
    costs = np.vstack([one.costs for one in probes])
    return np.asarray(costs.sum(axis=0) / max(len(costs), _MOST_PLACES / 2))


def is_surely_short(probes: Sequence[Probe]) -> bool:
    curve = _curve(probes)
    return bool(curve[SHUTTERS > _SHORT].min() - curve[0] > _SURELY)


def likeliest(probes: Sequence[Probe]) -> tuple[float, float]:
    """The shutter, and by how many nats a frequency it beats none at all."""
    curve = _curve(probes)
    best = int(curve.argmin())
    shutter = np.interp(
        curve[best] + _AS_LIKELY, np.maximum.accumulate(curve[best:]), SHUTTERS[best:]
    )
    return min(float(shutter), 1.0), float(curve[0] - curve[best])
