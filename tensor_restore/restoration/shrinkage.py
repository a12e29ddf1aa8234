"""An edge-preserving denoiser: shrinkage of the 8×8 DCT of overlapping blocks."""

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map

_BLOCK = 8
_TILE = 256  # A tile's working arrays stay in the processor's cache.
_THRESHOLD = 2.5
_DCT = fft.dct(np.eye(_BLOCK, dtype=np.float32), axis=0, norm="ortho")
_INVERSE = np.ascontiguousarray(_DCT.T)
_SUM = np.ones((1, _BLOCK), np.float32)


def denoise(plane: Array, level: float, phase: int) -> Array:
    """Remove noise of standard deviation `level`. `phase` picks 16 of the 64 block grids."""
    height, width = plane.shape
    padded = np.pad(plane, [(_BLOCK, _BLOCK + -size % _BLOCK) for size in plane.shape], "symmetric")
    result = np.empty_like(plane)

    def clean(corner: tuple[int, int]) -> None:
        top, left = corner
        tile = padded[top : top + _TILE + 2 * _BLOCK, left : left + _TILE + 2 * _BLOCK]
        target = result[top : top + _TILE, left : left + _TILE]
        cleaned = _shrink(np.asarray(tile / (_THRESHOLD * level), np.float32), phase)
        target[:] = cleaned[: len(target), : target.shape[1]]
        target *= _THRESHOLD * level

    corners = ((top, left) for top in range(0, height, _TILE) for left in range(0, width, _TILE))
    list(threaded_map(clean, corners))
    return result


def _down(matrix: Array, rows: Array) -> Array:
    """Apply `matrix` to each run of 8 rows."""
    return np.asarray(matrix @ rows.reshape(-1, _BLOCK, rows.shape[-1])).reshape(-1, rows.shape[-1])


def _shrink(tile: Array, phase: int) -> Array:
    """The inside of a tile with a rim of one block. A coefficient c becomes c·c⁴/(c⁴ + 1).

    Blocks that keep few coefficients count for more: they do not straddle an edge.
    """
    height, width = tile.shape[0] - _BLOCK, tile.shape[1] - _BLOCK
    total, corners = np.zeros_like(tile), np.zeros_like(tile)
    for top in range(phase % 2, _BLOCK, 2):
        columns = np.ascontiguousarray(_down(_DCT, tile[top : top + height]).T)
        summed = np.zeros_like(columns)
        for left in range((phase // 2 + top // 2) % 2, _BLOCK, 2):
            coefficients = _down(_DCT, columns[left : left + width])
            gain = np.square(coefficients)
            gain *= gain
            gain /= gain + 1
            gain[::_BLOCK, ::_BLOCK] = 1
            kept = _down(_SUM, gain).reshape(-1, _BLOCK) @ _SUM[0]
            weights = 1 / np.square(kept).reshape(width // _BLOCK, -1)
            coefficients *= gain
            coefficients.reshape(-1, _BLOCK, height)[:] *= weights.repeat(_BLOCK, axis=1)[:, None]
            summed[left : left + width] += _down(_INVERSE, coefficients)
            corners[top : top + height : _BLOCK, left : left + width : _BLOCK] = weights.T
        total[top : top + height] += _down(_INVERSE, np.ascontiguousarray(summed.T))
    for reach in (1, 2, 4):  # Spread each block's weight from its corner over all of it.
        corners[reach:] += corners[:-reach]
        corners[:, reach:] += corners[:, :-reach]
    inside = slice(_BLOCK, -_BLOCK)
    return np.asarray(total[inside, inside] / corners[inside, inside])
