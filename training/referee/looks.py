"""What the look learns from: the camera roll's brightness, with the blur of every cell."""

from dataclasses import dataclass

import numpy as np

from simulation import stock
from simulation.roll.pictures import film_frame, picture
from simulation.shots import log_uniform
from tensor_restore.restoration.referee import look
from tensor_restore.restoration.referee.cells import CELL, in_cells

# Each size's share of the pictures, and how many of them make a batch.
SIZES = {(128, 160): (0.25, 16), (224, 256): (0.4, 8), (352, 448): (0.33, 4), (640, 800): (0.02, 1)}
_PAIR_SIDE = 112
# The share of grey pictures. The mean of three colours has finer steps and less noise.
_GREY = 0.25
_ALIKE, _PLAINLY_APART = 0.003, 0.015  # The RMS difference of a pair, with white at 1.
_SLIGHT = 0.85  # Of the usual σ.
_STILL_FIGURES = 0.7
# A scene's streaks mislead most where no hand has shaken it.
_STREAKED_EVENTS = {"nothing": 0.2, "gaussian": 0.35, "disc": 0.15, "shake": 0.25, "line": 0.05}
_EXTRA_SIZES = (224, 256), (352, 448)


@dataclass(frozen=True)
class Example:
    """`seen` is (H, W) with white at 255. Where a cell's blur is not known, its `classes` are 0.

    `pair` is a view blurred as stored values and as light; `stake`, how far they differ.
    """

    scene: str
    seen: np.ndarray
    classes: np.ndarray
    kind: int
    pair: np.ndarray | None
    stake: float


def _classes(layer, cells):
    """(rows, columns, classes): each cell's share of every class."""
    size, angle = (
        np.broadcast_to(one[CELL // 2 :: CELL, CELL // 2 :: CELL] if np.ndim(one) else one, cells)
        for one in (layer.size, layer.angle)
    )
    shares = np.zeros((*cells, look.CLASSES))
    if layer.kind in look.SIZES:
        sizes = look.SIZES[layer.kind]
        place = np.interp(np.log(np.maximum(size, 1e-3)), np.log(sizes), range(len(sizes)))
        own = np.maximum(1 - abs(np.arange(len(sizes)) - place[..., None]), 0)
        if layer.kind == "path":
            count = look.DIRECTIONS
            turns = (angle[..., None] / np.pi * count - np.arange(count)) % count
            own = own[..., None] * np.maximum(1 - np.minimum(turns, count - turns), 0)[..., None, :]
        blurred = np.clip(2.5 * size / sizes[0] - 1.5, 0, 1)[..., None]
        shares[..., look.BLURS[layer.kind]] = blurred * own.reshape(*cells, -1)
    shares[..., 0] = 1 - shares.sum(axis=2)
    return shares


def _pair(made, rng):
    if made.twin is None:
        return None, 0.0
    both = np.stack([made.twin, made.seen][:: 1 if made.linear else -1]).mean(axis=3, dtype="f4")
    corners = rng.integers(0, np.subtract(both.shape[1:], _PAIR_SIDE) + 1, (3, 2))
    views = (both[:, top : top + _PAIR_SIDE, left : left + _PAIR_SIDE] for top, left in corners)
    apart, view = max(((np.std(x[0] / 255 - x[1] / 255), x) for x in views), key=lambda one: one[0])
    return (np.float16(view), min(apart / _PLAINLY_APART, 1)) if apart > _ALIKE else (None, 0.0)


def any_size(rng):
    return list(SIZES)[rng.choice(len(SIZES), p=[share for share, _ in SIZES.values()])]


def is_grey(rng):
    return rng.random() < _GREY


def look_example(seed, held_out):
    rng = np.random.default_rng([seed, 32])
    photos = stock.for_fitting(held_out)
    return example_of(picture(photos, seed, any_size(rng), grey=is_grey(rng)), rng)


def night_example(seed, held_out):
    """Shaken lamps draw crisp lines, and it takes many to tell them from a scene's own streaks."""
    rng = np.random.default_rng([seed, 37])
    size, event = _EXTRA_SIZES[rng.integers(2)], str(rng.choice(["shake", "shake", "turn"]))
    photos, scale = stock.for_fitting(held_out), log_uniform(rng, 0.7, 4)
    made = picture(photos, 3_500_000 + seed, size, event, "night", is_grey(rng), scale)
    return example_of(made, rng)


def soft_example(seed, held_out):
    """A slightly soft photo's own lines and depth can pass for a short shake."""
    rng = np.random.default_rng([seed, 38])
    size, photos = _EXTRA_SIZES[rng.integers(2)], stock.for_fitting(held_out)
    scale = 1.0 if seed % 2 else _SLIGHT
    made = picture(photos, 3_700_000 + seed, size, "gaussian", "photo", is_grey(rng), scale)
    return example_of(made, rng)


def streaked_example(seed, held_out):
    """Rain, trails, threads or wallpaper."""
    rng = np.random.default_rng([seed, 40])
    event = str(rng.choice(list(_STREAKED_EVENTS), p=list(_STREAKED_EVENTS.values())))
    photos, size = stock.for_fitting(held_out), _EXTRA_SIZES[0]
    return example_of(picture(photos, 3_900_000 + seed, size, event, "streaked", is_grey(rng)), rng)


def example_of(made, rng):
    size = made.seen.shape[:2]
    cells = size[0] // CELL, size[1] // CELL
    classes = np.zeros((*cells, look.CLASSES))
    for layer in made.layers:
        share = in_cells(np.float32(np.broadcast_to(layer.share, size)))[..., None]
        classes += share * (_classes(layer, cells) - classes)
    kind = look.KINDS_OF_PICTURE.index(made.kind)
    seen = np.float16(made.seen.mean(axis=2, dtype="f4"))
    return Example(made.scene, seen, np.float16(classes), kind, *_pair(made, rng))


def figure_example(seed, held_out):
    """A frame of a film. It teaches only its kind, since its cells' blurs are not known.

    Most are still, or the look would take any clean photo for one in which someone moved.
    """
    size, still = _EXTRA_SIZES[seed % 3 == 0], seed % 10 < 10 * _STILL_FIGURES
    made = film_frame(stock.for_fitting(held_out), 3_000_000 + seed, size, still)
    return example_of(made, np.random.default_rng(seed))
