"""Fits a path to print on paper, by turns with the ink that it spread.

Small print has no clean edges for a cartoon. But its ink is either there or not, and nothing is
lighter than the paper, which leaves a wrong PSF no room.
"""

import itertools

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.fourier import packed, torus
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.psfs.motion import Motion
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.propose.alternation import Recipe, refitted
from tensor_restore.restoration.analyse.propose.paths import (
    SPARE_PIXELS,
    centred,
    restorers_path,
    square,
)
from tensor_restore.restoration.opencv import box_mean, broadly, grown, local_peak
from tensor_restore.restoration.priors.marks import paper_under

# The PSF's window is at least this many pixels wide.
_LEAST_WINDOW = 31
# The part that is worked on is at least this many pixels wide.
_SIDE = 256
# It is also at least this many windows wide.
_SIDE_PER_WINDOW = 5
# A path holds together above this share of its peak.
_FAINT = 0.03
# It may have gaps of twice this many pixels.
_GAP = 1
# These did best on generated pages, and the optimum is broad.
_RECIPE = Recipe(balance=0.5, ridge=0.02, floor=0.02, least_mass=0.05, fit_steps=40)
# The PSF and the ink are fitted by turns, this many times.
_ROUNDS = 40
# The ink takes this many steps in the first round.
_FIRST_STEPS = 8
# It takes this many in each later one.
_STEPS = 2
_COUPLINGS = np.geomspace(0.02, 0.005, _ROUNDS).tolist()
_FAINT_MARKS = np.linspace(0.6, 0.25, _ROUNDS).tolist()  # Shares of the ink's depth, which vanish.
# As in a `Recipe`. While it is high, a path does not creep along the lines of print.
_SHARPENINGS = (1 - 0.75 * np.linspace(0, 1, _ROUNDS) ** 2).tolist()
_SMOOTHING = np.float32(5e-4)
_DEEPEST = 1.5  # A thin stroke may be this many times as deep as the ink around it.
_LEAST_DEPTH = 0.5  # Of the deepest ink. Otherwise, the noise on bare paper would pass for ink.
# The width of a letter in pixels.
_LETTER = 17
# The paper's tone is smooth over this σ in pixels.
_LIGHTING = 14


def paths_of_ink(picture: Evidence, rough: Array) -> list[Sampled]:
    """From three starts, in each light. Lines of print mislead each start in a way of its own."""
    pyramid, read = picture.pyramid, picture.blur_map
    starts = [_main_piece(rough), Motion(read.size("path"), read.direction).kernel()]
    starts += [restorers_path(picture, 0)] if picture.learned else []

    def path_from(start: Array, linear: bool) -> Sampled:
        kernel = square(start, max(_LEAST_WINDOW - max(start.shape), SPARE_PIXELS))
        window = pyramid.best_windows(0, max(_SIDE, _SIDE_PER_WINDOW * len(kernel)))[0]
        return centred(_fitted(kernel, pyramid.ink * pyramid.plane(linear, 0)[window]))

    ways = itertools.product(starts, pyramid.lights)
    return list(threaded_map(lambda way: path_from(*way), ways))


def _main_piece(kernel: Array) -> Array:
    """Without the echoes that a search takes from the next word or line."""
    labels = cv2.connectedComponents(grown(kernel > _FAINT * kernel.max(), _GAP).astype("u1"))[1]
    masses = np.bincount(labels.ravel(), kernel.ravel())
    return centred(kernel * (labels == 1 + masses[1:].argmax())).kernel()


def _fitted(kernel: Array, seen: Array) -> Array:
    """`seen` is an (H, W) plane with dark ink. `kernel` is square, and keeps its size."""
    reach, (height, width) = len(kernel) // 2, seen.shape
    data = torus.wrapped(seen, (reach, reach))
    paper, ink, dual = paper_under(data), np.zeros_like(data), np.zeros_like(data)
    inside = np.zeros_like(data)
    inside[reach // 2 : height - reach // 2, reach // 2 : width - reach // 2] = 1
    laplacian = packed.laplacian(data.shape)
    for turn, coupling in enumerate(_COUPLINGS):
        blur = TorusBlur(kernel, data.shape)
        pulled = packed.times(packed.forward(paper - data), blur.transfer, True)
        inverse = 1 / (blur.power + coupling + _SMOOTHING * laplacian)
        for step in range(_STEPS if turn else _FIRST_STEPS):
            marks = packed.backward((pulled + coupling * packed.forward(ink - dual)) * inverse)
            if not step:
                depth = _depth_of(marks)
            ink = _firm((marks + dual) / depth, _FAINT_MARKS[turn]) * depth
            dual += marks - ink
        if not ink.any():
            break
        spectrum = packed.forward(ink)
        spread = packed.backward(packed.times(spectrum, blur.transfer))
        data = paper - spread
        data[:height, :width] = seen
        paper = broadly(data + spread, _LIGHTING)
        shown = packed.forward(spread + inside * (paper - data - spread))
        energy, cross = (packed.times(one, spectrum, True) for one in (spectrum, shown))
        emphasis = (laplacian + np.float32(0.05)) ** _SHARPENINGS[turn]
        kernel = refitted(kernel, energy, cross, emphasis, _RECIPE)
    return kernel


def _depth_of(marks: Array) -> Array:
    """Of the ink around each pixel."""
    depth = broadly(local_peak(box_mean(marks, 3), _LETTER), _LETTER / 2.4)
    return np.maximum(depth, max(_LEAST_DEPTH * depth.max(), 1e-6))


def _firm(marks: Array, faint: float) -> Array:
    """With full ink at 1. What is below `faint` vanishes, and full ink stays."""
    return np.minimum((marks - faint) / (1 - faint), marks).clip(0, _DEEPEST)
