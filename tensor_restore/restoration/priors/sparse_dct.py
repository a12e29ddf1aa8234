"""Small blocks of a scene are sparse in the DCT. This spares texture, unlike total variation."""

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.restoration.priors.prior import Denoiser, Prior, Step

_TILE = 256  # A tile's working arrays stay in the processor's cache.
# Each block width's threshold, over the denoiser's level. Small blocks suit edges, large texture.
_THRESHOLDS = {4: 3.0, 8: 2.0}
# After total variation, blocks of these sides are shrunk in turn.
_BLOCKS = (8, 4, 8)
# Their levels, over the noise.
_LEVELS = (6.0, 3.87, 2.5)
# ρ at a level of 1.
_COUPLING = 0.7
# `falling` takes this many steps.
_STEPS = 8
# Its first level is this share of the contrast.
_FIRST_LEVEL = 0.065
# Its last is this many times the noise.
_LAST_LEVEL = 1.5
# Its ρ at a level that equals the noise.
_FALLING_COUPLING = 0.35


def shrinkage(block: int, phase: int, in_light: bool = False) -> Denoiser:
    """With `in_light` it takes light, whose noise is even only in the stored values."""

    def denoise(planes: Array, level: float) -> Array:
        stored, threshold = to_stored(planes) if in_light else planes, _THRESHOLDS[block] * level
        cleaned = np.stack([_denoised(plane, threshold, block, phase) for plane in stored])
        return to_linear(cleaned) if in_light else cleaned

    return denoise


def falling(noise: float, contrast: float, in_light: bool = False) -> Prior:
    """The level falls from a share of the contrast to the noise, and the coupling rises with it."""
    last = _LAST_LEVEL * noise
    levels = np.geomspace(max(_FIRST_LEVEL * contrast, last), last, _STEPS).tolist()
    couplings = [*(_FALLING_COUPLING * (noise / level) ** 2 for level in levels[1:]), None]
    denoisers = (shrinkage((4, 8)[step % 2], step // 2, in_light) for step in range(_STEPS))
    return Prior([Step(*parts) for parts in zip(denoisers, levels, couplings, strict=True)])


def texture_keeping(noise: float, in_light: bool, count: int) -> Prior:
    """For a scene that is clean already, so it starts with a fit to the data. Up to three steps."""
    blocks, levels = _BLOCKS[-count:], _LEVELS[-count:]
    couplings = [*(_COUPLING / level**2 for level in levels), None]
    steps = [Step(lambda planes, level: planes, 0, couplings[0])]
    for phase, (block, level) in enumerate(zip(blocks, levels, strict=True)):
        steps.append(Step(shrinkage(block, phase, in_light), level * noise, couplings[phase + 1]))
    return Prior(steps)


def _denoised(plane: Array, threshold: float, block: int, phase: int) -> Array:
    """Shrink coefficients below `threshold`, on 16 grids of blocks that are 4 or 8 pixels wide.

    `phase` picks the grids where there are more.
    """
    height, width = plane.shape
    padded = np.pad(plane, [(block, block + -size % block) for size in plane.shape], "symmetric")
    result = np.empty_like(plane)
    transform = fft.dct(np.eye(block, dtype=np.float32), axis=0, norm="ortho")

    def clean(corner: tuple[int, int]) -> None:
        top, left = corner
        tile = padded[top : top + _TILE + 2 * block, left : left + _TILE + 2 * block]
        target = result[top : top + _TILE, left : left + _TILE]
        cleaned = _shrink(np.asarray(tile / threshold, np.float32), transform, phase)
        target[:] = cleaned[: len(target), : target.shape[1]]
        target *= threshold

    corners = ((top, left) for top in range(0, height, _TILE) for left in range(0, width, _TILE))
    list(threaded_map(clean, corners))
    return result


def _down(matrix: Array, rows: Array) -> Array:
    """Apply `matrix` to each run of rows."""
    runs = rows.reshape(-1, matrix.shape[1], rows.shape[1])
    return np.asarray(matrix @ runs).reshape(-1, rows.shape[1])


def _shrink(tile: Array, transform: Array, phase: int) -> Array:
    """The inside of a tile with a rim of one block. A coefficient c becomes c·c⁴/(c⁴ + 1).

    Blocks that keep few coefficients count for more: they do not straddle an edge.
    """
    block, inverse = len(transform), np.ascontiguousarray(transform.T)
    stride, ones = block // 4, np.ones((1, block), np.float32)
    height, width = tile.shape[0] - block, tile.shape[1] - block
    total, corners = np.zeros_like(tile), np.zeros_like(tile)
    for top in range(phase % stride, block, stride):
        columns = np.ascontiguousarray(_down(transform, tile[top : top + height]).T)
        summed = np.zeros_like(columns)
        for left in range((phase // 2 + top // stride) % stride, block, stride):
            coefficients = _down(transform, columns[left : left + width])
            gain = np.square(coefficients)
            gain *= gain
            gain /= gain + 1
            gain[::block, ::block] = 1
            kept = _down(ones, gain).reshape(-1, block) @ ones[0]
            weights = 1 / np.square(kept).reshape(width // block, -1)
            coefficients *= gain
            coefficients.reshape(-1, block, height)[:] *= weights.repeat(block, axis=1)[:, None]
            summed[left : left + width] += _down(inverse, coefficients)
            corners[top : top + height : block, left : left + width : block] = weights.T
        total[top : top + height] += _down(inverse, np.ascontiguousarray(summed.T))
    for reach in (1, 2, 4)[: block.bit_length() - 1]:  # From each block's corner over all of it.
        corners[reach:] += corners[:-reach]
        corners[:, reach:] += corners[:, :-reach]
    inside = slice(block, -block)
    return np.asarray(total[inside, inside] / corners[inside, inside])
