"""Stuck pixels. No lens blurred them, so each would ring, and pass for a star or for sharpness."""

from functools import partial

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import threaded_map
from tensor_restore.restoration.opencv import box_mean, grown

# A spike reaches this many pixels.
_RIM = 2
# Its surroundings reach this many.
_AROUND = 5
_OUTSTANDING = 10  # Times the mean bend of its surroundings, which is 8σ of noise.
# A spike stands out by at least this share of the contrast.
_FAINTEST = 0.02
# In an integer type, it also stands out by this many levels.
_FEWEST_LEVELS = 8
_MOST_STUCK = 0.005  # With a larger share, they are the scene: single photons, or a drawing.
# A sharp point of the scene passes more than this share of its height to its neighbours.
_ONE_PIXEL = 0.18
# A spike has at most this share of the PSF's width.
_NARROWER = 0.82
# Whatever the PSF, a spike passes at most this share of its height to its neighbours.
_WIDEST = 0.65
_MOST_RIVALS = 0.002  # A share of the pixels, besides the spikes themselves.
_PAIRS = (0, 1), (1, 0), (1, 1), (1, -1)
_STRIP_ROWS = 126  # So few stay in the processor's cache.


def stuck_in(frames: list[Array], kernel: Array | None) -> Array | None:
    """A mask of the spikes in all (H, W, C) `frames` that this PSF, or any lens, cannot have made.

    Three channels are colours, which share their stuck pixels.
    """
    limit, stuck = _ONE_PIXEL, None
    if kernel is not None:
        padded = np.pad(kernel / kernel.max(), _RIM)
        width = _widths(padded, *np.unravel_index([padded.argmax()], padded.shape))[0]
        limit = min(_NARROWER * width, _WIDEST)
    for frame in frames:
        planes = [_brightness(frame)] if frame.shape[2] == 3 else np.moveaxis(frame, 2, 0)
        own = np.concatenate([_spikes(one, frame.dtype.kind != "f") for one in planes])
        stuck = own if stuck is None else own[np.isin(own["place"], stuck["place"])]
        if not len(stuck):
            break
    if stuck is None or not len(stuck := stuck[stuck["width"] < limit]):
        return None
    mask = np.zeros(frames[0].shape[:2], bool)
    mask.flat[stuck["place"][stuck["width"] > _ONE_PIXEL / 2]] = True
    mask = grown(mask, 1)  # Working out a camera's colours has spread these.
    mask.flat[stuck["place"]] = True
    return mask


def places_in(frame: Array, mask: Array) -> set[tuple[int, ...]]:
    """One for each spike in `mask`, or none if the scene has more that is nearly as sharp.

    They may then be its glints. Those are best left alone too, but they are not stuck.
    """
    middles = cv2.connectedComponentsWithStats(mask.astype(np.uint8))[3][1:].round().astype(int)
    bend = abs(cv2.Laplacian(frame.mean(axis=2, dtype=np.float32), -1))
    rivals = (bend > np.median(bend[middles[:, 1], middles[:, 0]]) / 2) & ~grown(mask, _RIM)
    return set(map(tuple, middles.tolist())) if rivals.sum() <= len(middles) else set()


def _brightness(frame: Array) -> Array:
    native = frame.dtype in (np.uint8, np.uint16, np.float32)
    frame = np.ascontiguousarray(frame, None if native else np.float32)
    return np.asarray(cv2.transform(frame, np.full((1, 3), 1 / 3)))


def _spikes(plane: Array, step: float) -> Array:
    none = np.zeros(0, [("place", np.intp), ("width", np.float32)])
    if min(plane.shape) <= 4 * _AROUND:
        return none
    least = max(_FAINTEST * (float(plane.max()) - float(plane.min())), _FEWEST_LEVELS * step)
    strips = threaded_map(partial(_outstanding, plane, least), range(0, len(plane), _STRIP_ROWS))
    alone, bends = map(np.vstack, zip(*strips, strict=True))
    if not np.median(bends):  # Every sensor has noise.
        return none
    alone[:_RIM] = alone[-_RIM:] = alone[:, :_RIM] = alone[:, -_RIM:] = False
    places = np.flatnonzero(alone)
    rows, columns = np.unravel_index(places, plane.shape)
    found = np.zeros(len(places), none.dtype)
    found["place"], found["width"] = places, _widths(plane, rows, columns)
    narrow = found["width"] < _WIDEST
    # Where much else bends half as sharply, a spike is a glint of the scene.
    own = abs(plane[rows, columns] - (plane[rows, columns - 1] / 2 + plane[rows, columns + 1] / 2))
    rivals = 1 - np.searchsorted(np.sort(bends, None), own / 2) / bends.size
    few = np.count_nonzero(narrow) < _MOST_STUCK * plane.size
    return found[narrow & (rivals < _MOST_RIVALS + 5 * narrow.sum() / plane.size)] if few else none


def _outstanding(plane: Array, least: float, top: int) -> tuple[Array, Array]:
    """In the strip from row `top`: a mask of what bends far more than its surroundings, and by
    over `least`; and a sample of the bends.
    """
    first = max(top - _AROUND - 1, 0)
    part = np.ascontiguousarray(plane[first : top + _STRIP_ROWS + _AROUND + 1], np.float32)
    bend = cv2.absdiff(cv2.Laplacian(part, -1, scale=0.25), 0)
    wide, near = 2 * _AROUND + 1, 2 * _RIM + 1
    # Two spikes side by side must not hide each other.
    calm = np.minimum(bend, least)
    around = cv2.addWeighted(
        box_mean(calm, wide), wide**2, box_mean(calm, near), -(near**2), 0
    ) * np.float32(_OUTSTANDING / (wide**2 - near**2))
    own = slice(top - first, top - first + _STRIP_ROWS)
    return bend[own] > np.maximum(around[own], least), bend[own][::7, ::7]


def _widths(plane: Array, rows: Array, columns: Array) -> Array:
    """The most that two opposite neighbours share of each pixel's height over its surroundings."""

    def pair(down: int, across: int) -> Array:
        ends = plane[rows + down, columns + across], plane[rows - down, columns - across]
        return np.asarray(np.mean(ends, axis=0, dtype=np.float32))

    ground = np.median([pair(_RIM * down, _RIM * across) for down, across in _PAIRS], axis=0)
    height = plane[rows, columns] - ground
    shares = [(pair(*way) - ground) / np.where(height, height, 1) for way in _PAIRS]
    # The neighbour of a spike lies beside something far higher than itself.
    return np.asarray(np.where(height, np.max(np.abs(shares), axis=0), 1))


def mended(components: Components, mask: Array) -> Components:
    """Each stuck pixel takes the mean of the others nearby, the nearest most."""
    frame, (rows, columns) = components[0].copy(), np.nonzero(mask)
    down, across = np.indices((2 * _RIM + 1,) * 2).reshape(2, -1, 1) - _RIM
    near = (rows + down).clip(0, len(mask) - 1), (columns + across).clip(0, mask.shape[1] - 1)
    weights = (~mask[near] + 1e-9) / (down**2 + across**2 + 0.1) ** 2
    means = np.einsum("np,npc->pc", weights / weights.sum(axis=0), frame[near])
    frame[rows, columns] = means if frame.dtype.kind == "f" else np.rint(means)
    return frame, *components[1:]
