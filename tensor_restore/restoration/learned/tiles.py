"""The restorer on overlapping tiles, each with a PSF of its own."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.learned.restorer import Estimate, estimate

# A tile has one of these sides, in pixels.
_SIDES = (192, 256, 320)
# A blur varies on the scale of the frame, so a tile is about this share of it.
_SIDE_PER_FRAME = 1 / 3
# It should also be this many times as wide as the blur.
_SIDE_PER_EXTENT = 7
# Tiles lie at most this share of a side apart.
_STRIDE = 0.6
_WORKING_BYTES = 700  # For each pixel of a tile in work.


@dataclass(frozen=True)
class Tiled:
    """`scene` is (H, W, 3). `psfs` is (rows, columns, h, w), with one for each tile.

    `errors` are as in an `Estimate`.
    """

    scene: Array
    psfs: Array
    errors: Array


def restore_in_tiles(
    picture: Array, memory: int, extent: float = 0, progress: Progress = no_progress
) -> Tiled:
    """`picture` is (H, W, 3), with white at 1. No more tiles run at once than fit in `memory`."""
    wanted = max(_SIDE_PER_FRAME * picture[..., 0].size ** 0.5, _SIDE_PER_EXTENT * extent)
    side = min(_SIDES, key=lambda one: abs(one - wanted))
    rows, columns = (_spans(size, side) for size in picture.shape[:2])
    places = list(itertools.product(range(len(rows)), range(len(columns))))

    def restored(place: tuple[int, int]) -> Estimate:
        # The network errs differently on a mirrored tile, so overlaps average its errors away.
        mirror = tuple(slice(None, None, -1 if number % 2 else 1) for number in place)
        found = estimate(picture[rows[place[0]], columns[place[1]]][mirror])
        return Estimate(found.scene[mirror], found.psf[mirror], found.errors[mirror])

    scene, errors, weights = (np.zeros((*picture.shape[:2], n), np.float32) for n in (3, 2, 1))
    psfs, threads = [], max(1, memory // (_WORKING_BYTES * side**2))
    results = progress(threaded_map(restored, places, threads), len(places), "restoring")
    for (row, column), found in zip(places, results, strict=True):
        weight = np.outer(*(np.hanning(size + 2)[1:-1] for size in found.scene.shape[:2]))
        for total, values in ((scene, found.scene), (errors, found.errors), (weights, 1)):
            total[rows[row], columns[column]] += weight[..., None] * values
        psfs.append(found.psf)
    scene /= weights
    errors /= weights
    return Tiled(scene, np.reshape(psfs, (len(rows), len(columns), *psfs[0].shape)), errors)


def _spans(size: int, side: int) -> list[slice]:
    room = max(size - side, 0)
    starts = np.linspace(0, room, math.ceil(room / (_STRIDE * side)) + 1).astype(int).tolist()
    return [slice(start, start + side) for start in starts]
