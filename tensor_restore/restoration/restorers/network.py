"""The restorer on a whole picture, of any size and depth."""

import math

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import rescaled
from tensor_restore.progress import Progress
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.analyse.search import SMALLEST_SEARCHED
from tensor_restore.restoration.learned.tiles import restore_in_tiles
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.opencv import reduced
from tensor_restore.restoration.restorers.result import Result
from tensor_restore.settings.psf import Psf

# A picture is reduced until it has no more pixels than this.
_MOST_PIXELS = 3.2e6
# It is also reduced until its blur is no wider than this, since it then has no fine detail.
_WIDEST_BLUR = 40
# But for its blur, no side is reduced below this many pixels.
_NARROWEST = 128
# The field that is reported has at most this many PSFs along a side.
_MOST_NODES = 5
# Their values below this share of the peak are dropped.
_FAINT = 0.02


def drawn(photo: Photo) -> Result | None:
    """None where it cannot serve: it knows no kind of blur, and none of the solver's settings."""
    scene, picture = photo.scene, photo.picture
    fits = scene.frame.shape[2] in (1, 3) and min(scene.frame.shape[:2]) >= SMALLEST_SEARCHED
    if not (fits and scene.settings.may_use_the_restorer and scene.sequence.depth == 1):
        return None
    extent = picture.blur_map.extent() if picture.blurred_part is None else 0.0
    memory, progress = scene.settings.memory, scene.sequence.progress
    return learned_result(scene.frame, scene.capture, extent, memory, progress)


def learned_result(
    frame: Array, capture: Capture, extent: float, memory: int, progress: Progress
) -> Result:
    """For a grey or RGB frame whose blur is about `extent` pixels wide."""
    factor = min(math.ceil(extent / _WIDEST_BLUR), min(frame.shape[:2]) // _NARROWEST)
    factor = max(factor, math.ceil((frame[..., 0].size / _MOST_PIXELS) ** 0.5))
    planes = (reduced(one.astype(np.float32), factor) for one in np.moveaxis(frame, 2, 0))
    seen = (np.dstack(list(planes)) - np.float32(capture.black)) / np.float32(capture.span)
    seen = seen.clip(0, 1)
    coloured = np.broadcast_to(seen, (*seen.shape[:2], 3))
    tiled = restore_in_tiles(coloured, memory, extent / factor, progress)
    scene = tiled.scene if seen.shape[2] == 3 else tiled.scene.mean(axis=2, keepdims=True)
    rows, columns = (
        np.linspace(0, n - 1, min(n, _MOST_NODES)).round() for n in tiled.psfs.shape[:2]
    )
    psfs = tiled.psfs[np.ix_(rows.astype(int), columns.astype(int))]
    members = tuple(_reported(psf, factor) for row in psfs for psf in row)
    psf = PsfGrid(members, len(columns)) if len(members) > 1 else members[0]
    change = (scene - seen) * np.result_type(frame, np.float32).type(capture.span)
    return Result(change, psf, factor=factor, errors=tiled.errors)


def _reported(psf: Array, factor: int) -> Psf:
    psf = np.where(psf > _FAINT * psf.max(), psf, 0)
    return Sampled(rescaled(psf / psf.sum(), factor).round(7))
