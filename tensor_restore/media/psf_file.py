"""Reads a PSF from a picture or an array."""

from contextlib import closing
from pathlib import Path

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError, blaming
from tensor_restore.media.opening import open_source
from tensor_restore.operators.kernels import normalised, trimmed
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.settings.psf import Psf


def read_psf(path: Path, keep_centre: bool) -> tuple[Psf, list[str]]:
    """The PSF, cut to its support and centred, with notes on anything that was changed."""
    with closing(open_source(path)) as source, blaming(path):
        if source.count > 1:
            raise InputError("a PSF must be a single picture")
        frame = next(source.frames())
        values = frame.components[0].mean(axis=2, dtype=np.float64)
        if frame.alpha is not None:
            values *= frame.alpha[..., 0]
        kernel, notes = normalised(values), []
        if not keep_centre and (spot := _without_floor(kernel)) is not None:
            kernel = spot
            notes.append(f"{path}: the dark background around the PSF is taken as black")
        centre = None if keep_centre else _far_centre(kernel)
        if centre:
            notes.append(
                f"{path}: the PSF is off-centre, so row {centre[0]}, column {centre[1]} is taken "
                "as its centre (--psf-as-is keeps the shift)"
            )
        return Sampled(trimmed(kernel, centre), str(path)), notes


def _without_floor(kernel: Array) -> Array | None:
    """A spot photographed in a large frame: its faint background would outweigh it."""
    rim = np.concatenate([kernel[0], kernel[-1], kernel[:, 0], kernel[:, -1]])
    floor, scatter = float(np.median(rim)), float(rim.std())
    bright = kernel > floor + max(5 * scatter, 0)
    faint = abs(floor) + scatter < 0.1 * kernel.max() and abs(rim).mean() * kernel.size > 0.02
    # The tail of a true PSF rises steadily inwards, where a background stays level.
    if min(kernel.shape) < 32 or not faint or not 0 < bright.mean() < 0.2:
        return None
    return normalised(np.where(bright, kernel - floor, 0))


def _far_centre(kernel: Array) -> tuple[int, int] | None:
    """The centre of mass, if the middle of the frame lies outside the PSF altogether."""
    centre, outside = [], False
    for axis in (1, 0):
        mass = abs(kernel).sum(axis=axis) / abs(kernel).sum()
        middle, mean = len(mass) // 2, float(mass @ np.arange(len(mass)))
        first, last = np.searchsorted(np.cumsum(mass), [0.02, 0.98])
        outside |= abs(mean - middle) >= 2 and not first <= middle <= last
        centre.append(int(mean + 0.5 + 1e-9))
    return (centre[0], centre[1]) if outside else None
