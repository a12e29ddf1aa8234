"""What the look has read in the cells of one level of a picture."""

import functools
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from scipy import special

from tensor_restore.arrays import Array, Shape
from tensor_restore.cores import threaded_map
from tensor_restore.restoration.analyse.evidence.pyramid import STEP, Pyramid
from tensor_restore.restoration.opencv import box_mean
from tensor_restore.restoration.referee.cells import CELL
from tensor_restore.restoration.referee.look import (
    BLURS,
    CLASSES,
    DIRECTIONS,
    EXTENTS,
    SIGMAS,
    SIZES,
    Reader,
    kinds_of,
    look_at,
)

READ_WHOLE = 1.3e6  # Pixels. Of a larger picture, only so many squares of this side are read.
# A large picture is read on this many squares.
_SQUARES = 24
# Their side in pixels.
_SQUARE = 10 * CELL
PLAIN_LEAD = 2.5  # In mean log likelihood.
# A fit to the cells takes no more than this many, for speed.
_ENOUGH_CELLS = 500
# A blur over this share of the largest class may lie off the scale.
_WELL_WITHIN = 0.7
_PEAKED = 4  # The power of a likelihood, in the mean that finds its peak between two classes.
_INFORMATIVE = 1.5  # The log likelihood from which a cell shows a size.
_FEWEST_INFORMATIVE = 9  # Cells.
_HOLED = 0.2  # A share of the pixels around a cell.
_SHARP = 3  # The first classes: none, and the σ that any lens leaves.
_BLURRED_LEAD = 0.7  # Over being sharp, in the log likelihood of a cell and its neighbours.


@dataclass(frozen=True)
class BlurMap:
    """For each cell: its place in shares of the frame, its log likelihoods, and its context.

    `cells` is the shape of the whole grid, of which not all need have been read.
    """

    reader: Reader
    level: int
    cells: Shape
    places: Array
    logs: Array
    contexts: Array

    @classmethod
    def of(cls, pyramid: Pyramid, level: int, reader: Reader = "referee") -> Self:
        plane, mask = pyramid.stored(level), pyramid.unobserved(level)
        if pyramid.capture.scene != "picture":  # Its values may fill little of their range.
            plane = (plane - plane.min()) / (np.ptp(plane) + np.float32(1e-20))
        windows = [(slice(0, len(plane)), slice(0, plane.shape[1]))]
        if plane.size > READ_WHOLE:
            windows = pyramid.spread_windows(level, _SQUARE, _SQUARES)
        looks = list(threaded_map(lambda window: look_at(plane[window], reader), windows))
        grids = (np.indices(one.context.shape[1:]).reshape(2, -1).T for one in looks)
        corners = ([one.start for one in window] for window in windows)
        middles = np.vstack([CELL * g + CELL // 2 + c for g, c in zip(grids, corners, strict=True)])
        logs = np.vstack([one.log_likelihoods.reshape(-1, CLASSES) for one in looks])
        contexts = np.vstack([one.context.reshape(len(one.context), -1).T for one in looks])
        hidden = np.zeros(len(logs), bool)
        if mask is not None:  # What fills a hole may have a sharp edge.
            hidden = box_mean(mask.astype("f4"), 2 * CELL + 1)[*middles.T] > _HOLED
        seen = hidden == hidden.all()
        cells = tuple(size // CELL for size in plane.shape)
        return cls(reader, level, cells, middles[seen] / plane.shape, logs[seen], contexts[seen])

    @functools.cached_property
    def kinds(self) -> dict[str, float]:
        """The chance of each of `KINDS_OF_PICTURE`."""
        return kinds_of(self.contexts, self.places, self.reader)

    @functools.cached_property
    def _grid(self) -> Array:
        """`logs` as (rows, columns, classes), each cell's with its neighbours'."""
        logs = np.zeros((*self.cells, CLASSES), np.float32)
        logs[self._indices] = self.logs
        return np.asarray(cv2.GaussianBlur(logs, (0, 0), 1))

    def extents(self) -> tuple[Array, Array]:
        """For each cell: the extent of its blur, and how plainly it shows, from 0 to 1.

        Fur and the grain of wood look like paths, so those count only if anything seems to move.
        """
        grid = self._grid.copy()
        grid[..., BLURS["path"]] += np.log(self.kinds["shaken"] + self.kinds["moved"] + 1e-9)
        leads = grid[..., _SHARP:].max(axis=2) - grid[..., :_SHARP].max(axis=2)
        return self._likeliest(grid, EXTENTS), (leads / _BLURRED_LEAD - 0.5).clip(0, 1)

    def blurred_part(self, blurs: tuple[str, ...]) -> Array:
        """A mask of the largest patch under one class of these `blurs`: the plainest of them."""
        own = np.r_[tuple(BLURS[one] for one in blurs)]
        rivals = np.delete(self._grid, own[own >= _SHARP], axis=2).max(axis=2, keepdims=True)
        plainest = own[((self._grid[..., own] - rivals).clip(0) ** 2).sum(axis=(0, 1)).argmax()]
        leads = self._grid[..., plainest] - self._grid[..., :_SHARP].max(axis=2)
        leads = np.minimum(leads, self._grid[..., plainest] - rivals[..., 0] + 2 * _BLURRED_LEAD)
        labels = cv2.connectedComponents((leads > _BLURRED_LEAD).astype(np.uint8))[1]
        weights = np.bincount(labels.ravel(), (leads * (labels > 0)).ravel())
        return np.asarray((labels == weights.argmax()) & (labels > 0))

    @functools.cached_property
    def overall(self) -> Array:
        """The mean log likelihood of each class."""
        return np.asarray(self.logs.mean(axis=0))

    @property
    def thinned(self) -> tuple[Array, Array]:
        """`places` and `logs` of a few hundred cells. Neighbours say nearly the same."""
        chosen = np.random.default_rng(0).permutation(len(self.logs))[:_ENOUGH_CELLS]
        return self.places[chosen], self.logs[chosen]

    @property
    def path_lead(self) -> float:
        """Over the best round blur."""
        return self.support("path") - max(self.support("gaussian"), self.support("disc"))

    @property
    def direction(self) -> float:
        """Of the likeliest path, in degrees counter-clockwise."""
        return float(self.overall[BLURS["path"]].argmax() % DIRECTIONS * 180 / DIRECTIONS)

    @property
    def shows_a_path(self) -> bool:
        return min(self.path_lead, self.support("path") - self.support("sharp")) > PLAIN_LEAD

    @property
    def shows_a_disc(self) -> bool:
        rivals = (self.support(kind) for kind in BLURS if kind != "disc")
        return self.support("disc") - max(rivals) > PLAIN_LEAD

    @property
    def is_off_scale(self) -> bool:
        """Whether the blur may be wider than this level can show."""
        return bool(self.size(self.blur) > _WELL_WITHIN * SIZES[self.blur][-1] * STEP**self.level)

    @property
    def blur(self) -> str:
        """The likeliest kind of blur, were there one."""
        return max(SIZES, key=self.support)

    def extent(self, cells: Array | None = None) -> float:
        """How far the blur of all or some `cells` reaches, in the picture's own pixels."""
        chosen = self.logs[cells[self._indices]] if cells is not None and cells.any() else self.logs
        return float(self._likeliest(chosen.mean(axis=0), EXTENTS))

    def sharpest_extent(self) -> float:
        """That of the sharpest tenth of the cells that show one."""
        informative = self.logs[self.logs.max(axis=1) > _INFORMATIVE]
        return (
            float(np.quantile(self._likeliest(informative, EXTENTS), 0.1))
            if len(informative)
            else 1.0
        )

    @property
    def _indices(self) -> tuple[Array, ...]:
        return tuple((self.places * self.cells).astype(int).T)

    def size(self, kind: str) -> float:
        """The likeliest σ, radius or length, in the picture's own pixels."""
        sizes = SIZES[kind]
        logs = self.overall[BLURS[kind]].reshape(len(sizes), -1).max(axis=1)
        return float(self._likeliest(logs, sizes))

    def narrow_sigma(self, share: float) -> float:
        """The σ of the sharpest `share` of the cells that show one."""
        logs = self.logs[:, BLURS["gaussian"]]
        logs = logs[logs.max(axis=1) > _INFORMATIVE]
        if len(logs) < _FEWEST_INFORMATIVE:
            return self.size("gaussian")
        return float(np.quantile(self._likeliest(logs, SIGMAS), share))

    def _likeliest(self, logs: Array, sizes: Array) -> Array:
        weights = special.softmax(_PEAKED * logs, axis=-1)
        return np.asarray(np.exp(weights @ np.log(sizes)) * STEP**self.level)

    def support(self, kind: str) -> float:
        """The mean log likelihood of that kind's best class."""
        return float(self.overall[BLURS[kind]].max())
