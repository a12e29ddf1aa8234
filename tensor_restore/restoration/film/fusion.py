"""Restores a hand-held frame from its sharper neighbours, after Delbracio and Sapiro (2015).

Shake only weakens frequencies, and each frame's shake weakens others. So each frequency is taken
mostly from the frame that kept it best.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, Components
from tensor_restore.operators.fourier import torus
from tensor_restore.restoration.film.alignment import Alignment, small_copy
from tensor_restore.restoration.opencv import resized
from tensor_restore.restoration.prepare.detail import detail, luma

_MOST_HELPERS = 3
_SHARPER = 0.06  # A neighbour helps if the log of its detail is this much higher in some direction.
_POWER = 11  # Of a frequency's strength, for its weight.
_OWN_LEAD = 1.08  # A neighbour must be this much stronger to count alike, since moving it costs.
_STRENGTH_GRID = 48  # A PSF's response is smooth, so strengths are averaged to this many bins.
_GAP = 16


@dataclass(frozen=True)
class View:
    """A frame, with what fusing needs to know of it."""

    frame: Components
    small: Array
    detail: Array

    @classmethod
    def of(cls, frame: Components, white: float) -> "View":
        return cls(frame, small_copy(luma(frame[0]), white), detail(frame[0]))


def fused(own: View, neighbours: Sequence[View]) -> Components:
    """Floats in the frames' own units; or the frame itself, if no neighbour is sharper."""
    helpers, best = list[View](), own.detail + _SHARPER
    while neighbours and len(helpers) < _MOST_HELPERS:
        helper = max(neighbours, key=lambda view: np.maximum(view.detail - best, 0).sum())
        if (helper.detail <= best).all():
            break
        helpers.append(helper)
        neighbours = [view for view in neighbours if view is not helper]
        best = np.maximum(best, (best + helper.detail) / 2)
    if not helpers:
        return own.frame
    alignments = [Alignment.between(own.small, helper.small) for helper in helpers]
    result = []
    for index, component in enumerate(own.frame):
        pairs = zip(alignments, helpers, strict=True)
        others = [way.moved(component, _warpable(view.frame[index])) for way, view in pairs]
        result.append(_accumulated([component, *others]))
    return tuple(result)


def _warpable(component: Array) -> Array:
    return component if component.dtype in (np.uint8, np.uint16) else component.astype(np.float32)


def _accumulated(components: list[Array]) -> Array:
    height, width = components[0].shape[:2]
    planes = [torus.wrapped(one.transpose(2, 0, 1), (_GAP, _GAP)) for one in components]
    spectra = [torus.forward(one) for one in planes]
    rows, columns = spectra[0].shape[1:]
    bins = min(2 * _STRENGTH_GRID, rows), min(_STRENGTH_GRID, columns)
    # Whitened, so that a bin is not ruled by its lowest frequencies.
    whitening = np.sqrt(torus.laplacian(planes[0].shape[1:]))
    strengths = np.array(
        [resized(fft.fftshift(abs(one).sum(axis=0) * whitening, 0), *bins) for one in spectra]
    )
    strengths[0] *= _OWN_LEAD
    weights = (strengths / (strengths.max(axis=0) + 1e-20)) ** _POWER + np.float32(1e-12)
    weights /= weights.sum(axis=0)
    total = spectra[0].copy()
    for weight, spectrum in zip(weights[1:], spectra[1:], strict=True):
        total += fft.ifftshift(resized(weight, rows, columns), 0) * (spectrum - spectra[0])
    return torus.backward(total, planes[0].shape[1:])[:, :height, :width].transpose(1, 2, 0)
