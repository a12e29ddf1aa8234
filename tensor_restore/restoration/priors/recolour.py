"""Gives the learned colour stage a tile's scene, and takes its answer back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.model.colour import opponent, rgb
from tensor_restore.restoration.model.data_term import DataTerm
from tensor_restore.restoration.priors.colouring import FIT_SPREAD, colour_change, colour_planes
from tensor_restore.restoration.priors.learned import Display, LearnedPrior


@dataclass(frozen=True)
class Recolouring:
    """`scene` is (3, H, W) in opponent channels, and `terms` are the two colours'."""

    scene: Array
    terms: list[DataTerm]
    prior: LearnedPrior

    @cached_property
    def display(self) -> Display:
        return self.prior.display(rgb(self.scene))

    def _shown(self, scene: Array) -> Array:
        return opponent(self.display.shown(rgb(scene)))

    @cached_property
    def shown(self) -> Array:
        """In stored values, with white at 1."""
        return self._shown(self.scene)

    def planes(self) -> Array:
        fitted, coupling = self.scene.copy(), (self.prior.noise / FIT_SPREAD) ** 2
        for plane, term in zip(fitted[1:], self.terms, strict=True):
            term.imputing = False
            plane[:] = term.fits(plane, [coupling])[0]
        rims = [(0, 0), *((0, -size % 4) for size in fitted.shape[1:])]
        scene, fitted = (np.pad(one, rims, "wrap") for one in (self.shown, self._shown(fitted)))
        return colour_planes(scene, fitted[1:], self.display.noise)

    def result(self) -> Array:
        shown = self.shown.copy()
        shown[1:] += colour_change(self.planes())[:, : shown.shape[1], : shown.shape[2]]
        return opponent(self.display.undone(rgb(shown)))
