"""What a blend's weights and its gain are learned from: the product's own results of each case."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulation import camera
from simulation.scores import blind_gain, loss_if_meant
from simulation.stills import photo_of
from tensor_restore.restoration.analyse.measure import measured
from tensor_restore.restoration.analyse.photo import searched
from tensor_restore.restoration.opencv import reduced
from tensor_restore.restoration.restorers.deconvolution import deconvolved
from tensor_restore.restoration.restorers.results import results_for
from tensor_restore.restoration.select import figures
from tensor_restore.restoration.select.blend import Blend
from tensor_restore.restoration.select.judged import Judged
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings
from training.errors import errors_of

_CELLS = 96  # So many stand for a picture.
_BY_ERROR = 0.7  # A cell is drawn as often as this power of its errors.


class Cells(NamedTuple):
    """Some cells' `figures`, (figures, cells); and the `products` of their errors, (3, 3, cells).

    Those are of the input and of each way. The input's squares add up to 1.
    """

    figures: np.ndarray
    products: np.ndarray


class Outcome(NamedTuple):
    """A blend's `figures`, its true `gain` in dB, and whether its picture needed nothing."""

    figures: np.ndarray
    gain: float
    is_meant: bool


def _restored(case):
    """The photo and its results. It has none if the look alone leaves it as it is."""
    photo = photo_of(case.seen, Settings())
    if case.psf:
        given = measured(photo.picture, case.psf, linear=True)
        photo = replace(photo, candidates=(given,))
        return photo, [deconvolved(photo, given, Stopwatch())]
    photo = searched(photo)
    return photo, results_for(photo, Stopwatch())


def cells(case):
    photo, results = _restored(case)
    if not results:
        return None
    judged = Judged.of(photo.scene.frame, photo.scene.capture, results)
    blurred = figures.blurred_cells(photo, judged)
    known = figures.cell_figures(judged, blurred, figures.photo_figures(photo))
    truth = reduced(np.float32(case.truth.mean(axis=2)), judged.factor)
    return sampled(known, errors_of([judged.seen, *(judged.seen + judged.changes)], truth)[1])


def sampled(known, products):
    """`Cells`, from the figures and products of all. A shift leaves the rim without a truth."""
    known, products = (x[..., 1:-1, 1:-1].reshape(*x.shape[:-2], -1) for x in (known, products))
    chances = np.trace(products) ** _BY_ERROR + 1e-12
    chosen = np.searchsorted(chances.cumsum() / chances.sum(), (np.arange(_CELLS) + 0.5) / _CELLS)
    products = products[..., chosen] / chances[chosen]
    return Cells(known[:, chosen], np.float32(products / products[0, 0].sum()))


def outcome(case):
    photo, results = _restored(case)
    if not results:
        return None
    blend = Blend.of(photo, results)
    result = camera.to_bytes(blend.applied(case.seen, results) / 255)
    if case.truth is None:
        return Outcome(blend.figures, -loss_if_meant(result, case.seen), True)
    return Outcome(blend.figures, blind_gain(result, case.seen, case.truth), False)
