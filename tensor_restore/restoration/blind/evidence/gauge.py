"""Reads from a picture alone, cell by cell, what kind of blur lies there and how wide it is."""

import functools
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from scipy import special

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import to_stored
from tensor_restore.operators.kernels import extent_of, variance
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.blind.evidence.networks import CELL, for_each_cell
from tensor_restore.restoration.blind.evidence.pyramid import STEP, Pyramid
from tensor_restore.restoration.opencv import box_mean
from tensor_restore.settings.psf import Psf

# The classes: sharp; each σ; each radius; and each length of a path, in each direction.
SIGMAS, RADII = np.geomspace(0.6, 4.5, 12), np.geomspace(1.3, 11, 16)
LENGTHS, DIRECTIONS = np.geomspace(4, 45, 7), 6
SIZES = {"gaussian": SIGMAS, "disc": RADII, "path": LENGTHS}
KINDS = {
    "sharp": slice(0, 1),
    "gaussian": slice(1, 13),
    "disc": slice(13, 29),
    "path": slice(29, 71),
}
CLASSES = KINDS["path"].stop
WIDTHS = np.r_[0, SIGMAS, RADII / 2, LENGTHS.repeat(DIRECTIONS) / 12**0.5]
_FAR_SHARPER, _NEARLY = 0.4, 0.7  # Shares of a PSF's width.
_DOUBT = 0.03  # The chance that a cell says nothing true.
_SQUARES, _SQUARE = 24, 9 * CELL
_PLAIN_LEAD = 2.5  # In mean log likelihood.
_ROUND = 0.7  # A PSF's width over its length.
_ENOUGH_CELLS, _WELL_WITHIN = 500, 0.7
_PEAKED = 4  # The power of a likelihood, in the mean that finds its peak between two classes.
_TELLING, _FEWEST_TELLING = 1.5, 9  # The log likelihood from which a cell shows a size; and cells.
_DETAIL, _AROUND, _FAINT, _FAINTEST = 9, 21, 0.008, 0.002  # Pixels; and shares of white.


def planes_of(plane: Array) -> Array:
    """The network's input (H, W, 4), from stored values with white at 1."""
    plane = plane[: len(plane) // CELL * CELL, : plane.shape[1] // CELL * CELL]

    def scale_of(values: Array, floor: float) -> Array:
        energy = box_mean(box_mean(values * values, _AROUND), _AROUND)
        return np.asarray((np.maximum(energy, 0) + np.float32(floor**2)) ** -0.5)

    detail = plane - box_mean(box_mean(plane, _DETAIL), _DETAIL)
    fine = plane - cv2.GaussianBlur(plane, (5, 5), 0)
    scale, fine_scale = scale_of(detail, _FAINT), scale_of(fine, _FAINTEST)
    return np.dstack(
        [detail * scale, fine * fine_scale, np.log(fine_scale / scale) - 1.5, plane - 0.5]
    )


def classes_of(kind: str, kernel: Array, shrink: float = 1) -> Array:
    """The share of each class in a PSF of this kind, of whose pixels `shrink` make one."""
    shares = np.zeros(CLASSES)
    if kernel.size == 1:
        shares[KINDS["sharp"]] = 1
    elif kind in ("gaussian", "disc"):
        size = variance(kernel) ** 0.5 * (2 if kind == "disc" else 1)
        shares[KINDS[kind]] = _between(size / shrink, SIZES[kind])
    else:
        length, _, angle = extent_of(kernel)
        turns = (angle / 180 * DIRECTIONS - np.arange(DIRECTIONS)) % DIRECTIONS
        directions = np.maximum(1 - np.minimum(turns, DIRECTIONS - turns), 0)
        shares[KINDS["path"]] = np.outer(_between(length / shrink, LENGTHS), directions).ravel()
    return shares


def _between(size: float, sizes: Array) -> Array:
    place = np.interp(np.log(max(size, sizes[0])), np.log(sizes), range(len(sizes)))
    return np.asarray(np.maximum(1 - abs(np.arange(len(sizes)) - place), 0))


def log_likelihoods(plane: Array) -> Array:
    """(rows, columns, `CLASSES`), each over the mean of its cell. No cell can object by much."""
    odds = special.softmax(for_each_cell("gauge", planes_of(plane)), axis=2)
    return np.asarray(np.log(CLASSES * odds + _DOUBT))


def odds_of_sharper(logs: Array, width: float) -> Array:
    """For each cell's `logs`, the log odds that it is far sharper than under a PSF of this `width`.

    That is a standard deviation, in pixels.
    """
    sharper, blurred = _FAR_SHARPER * width > WIDTHS, min(_NEARLY * width, SIGMAS[-1]) <= WIDTHS
    return np.asarray(logs[..., sharper].max(axis=-1) - logs[..., blurred].max(axis=-1))


@dataclass(frozen=True)
class Reading:
    """For each cell of one `level`: its `places`, as shares of the frame, and its `logs`."""

    level: int
    places: Array
    logs: Array

    @classmethod
    def of(cls, pyramid: Pyramid, level: int) -> Self:
        """Of the whole frame, or if that is large of squares from all over it."""
        linear = min(pyramid.lights)
        plane, mask = pyramid.plane(linear, level), pyramid.unobserved(level)
        windows = [(slice(0, len(plane)), slice(0, plane.shape[1]))]
        if plane.size > _SQUARES * _SQUARE**2:
            windows = pyramid.spread_windows(level, _SQUARE, _SQUARES)
        places, logs = [], []
        for window in windows:
            cells = log_likelihoods(to_stored(plane[window]) if linear else plane[window])
            middles = (np.indices(cells.shape[:2]).reshape(2, -1).T + 0.5) * CELL
            middles = (middles + [one.start for one in window]).astype(int)
            seen = slice(None) if mask is None else ~mask[tuple(middles.T)]
            places.append(middles[seen] / plane.shape)
            logs.append(cells.reshape(-1, CLASSES)[seen])
        if not any(map(len, logs)):  # One cell that prefers nothing.
            return cls(level, np.full((1, 2), 0.5), np.zeros((1, CLASSES)))
        return cls(level, np.vstack(places), np.vstack(logs))

    @functools.cached_property
    def overall(self) -> Array:
        """The mean log likelihood of each class."""
        return np.asarray(self.logs.mean(axis=0))

    @property
    def thinned(self) -> tuple[Array, Array]:
        """`places` and `logs` of a few hundred cells. Neighbours say nearly the same."""
        chosen = np.random.default_rng(0).permutation(len(self.logs))[:_ENOUGH_CELLS]
        return self.places[chosen], self.logs[chosen]

    def likelihood(self, psf: Psf) -> float:
        """The mean log likelihood of a PSF's class, or of a field's nearest one in each cell."""
        members, columns = (psf.members, psf.columns) if isinstance(psf, PsfGrid) else ((psf,), 1)
        nearest = np.rint(self.places * (len(members) // columns - 1, columns - 1)).astype(int)

        def taken_as(kind: str) -> float:
            shares = np.array([classes_of(kind, one.kernel(), STEP**self.level) for one in members])
            return float(np.sum(shares[nearest @ (columns, 1)] * self.logs) / len(self.logs))

        length, width, _ = extent_of(psf.kernel())
        # A star or a lens's own outline is sampled like a path, but looks like a round blur.
        like = members[0].kind == "array" and width > _ROUND * length
        return max(map(taken_as, SIZES if like else [members[0].kind]))

    @property
    def path_lead(self) -> float:
        """Over the best round blur."""
        return self.support("path") - max(self.support("gaussian"), self.support("disc"))

    @property
    def shows_a_path(self) -> bool:
        return min(self.path_lead, self.support("path") - self.support("sharp")) > _PLAIN_LEAD

    @property
    def is_off_scale(self) -> bool:
        """Whether the blur may be wider than this level can show."""
        kind = max(("gaussian", "disc"), key=self.support)
        return bool(self.size(kind) > _WELL_WITHIN * SIZES[kind][-1] * STEP**self.level)

    def size(self, kind: str) -> float:
        """The likeliest σ, radius or length, in the picture's own pixels."""
        sizes = SIZES[kind]
        logs = self.overall[KINDS[kind]].reshape(len(sizes), -1).max(axis=1)
        return float(self._likeliest(logs, sizes))

    def narrow_sigma(self, share: float) -> float:
        """The σ of the sharpest `share` of the cells that show one."""
        logs = self.logs[:, KINDS["gaussian"]]
        logs = logs[logs.max(axis=1) > _TELLING]
        if len(logs) < _FEWEST_TELLING:
            return self.size("gaussian")
        return float(np.quantile(self._likeliest(logs, SIGMAS), share))

    def _likeliest(self, logs: Array, sizes: Array) -> Array:
        weights = special.softmax(_PEAKED * logs, axis=-1)
        return np.asarray(np.exp(weights @ np.log(sizes)) * STEP**self.level)

    def support(self, kind: str) -> float:
        """The mean log likelihood of that kind's best class."""
        return float(self.overall[KINDS[kind]].max())
