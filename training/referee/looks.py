"""What the look learns from: grey pictures of the camera roll, with the blur of every cell."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch.nn.functional import cross_entropy, softplus

from simulation import stock
from simulation.roll.pictures import EVENTS, film_frame, picture
from simulation.shots import log_uniform
from tensor_restore.restoration.referee import look
from tensor_restore.restoration.referee.cells import CELL, in_cells

# Each size's share of the pictures, and how many of them make a batch.
SIZES = {(128, 160): (0.25, 16), (224, 256): (0.4, 8), (352, 448): (0.33, 4), (640, 800): (0.02, 1)}
_PAIRS, _PAIR_SIDE = 5, 112
_ALIKE, _PLAINLY_APART = 0.003, 0.015  # The RMS difference of a pair, with white at 1.
_POOLED = 3  # Of its light, a view says as much as this many of its cells.
_KIND_WEIGHT, _LIGHT_WEIGHT = 1.0, 0.5
_SLIGHT = 0.85  # Of the usual σ.
_STILL_FIGURES = 0.7
# A scene's streaks mislead most where no hand has shaken it.
_STREAKED_EVENTS = {"nothing": 0.2, "gaussian": 0.35, "disc": 0.15, "shake": 0.25, "line": 0.05}
_EXTRA_SIZES = (224, 256), (352, 448)


@dataclass(frozen=True)
class Example:
    """`pair` is a view blurred as stored values and as light; `stake`, how far they differ."""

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
    both = np.stack([made.twin, made.seen][:: 1 if made.linear else -1])[..., 0]
    corners = rng.integers(0, np.subtract(both.shape[1:], _PAIR_SIDE) + 1, (3, 2))
    views = (both[:, top : top + _PAIR_SIDE, left : left + _PAIR_SIDE] for top, left in corners)
    apart, view = max(((np.std(x[0] / 255 - x[1] / 255), x) for x in views), key=lambda one: one[0])
    return (view.copy(), min(apart / _PLAINLY_APART, 1)) if apart > _ALIKE else (None, 0.0)


def any_size(rng):
    return list(SIZES)[rng.choice(len(SIZES), p=[share for share, _ in SIZES.values()])]


def look_example(seed, held_out):
    rng = np.random.default_rng([seed, 32])
    return example_of(picture(stock.for_fitting(held_out), seed, any_size(rng), grey=True), rng)


def night_example(seed, held_out):
    """Shaken lamps draw crisp lines, and it takes many to tell them from a scene's own streaks."""
    rng = np.random.default_rng([seed, 37])
    size, event = _EXTRA_SIZES[rng.integers(2)], str(rng.choice(["shake", "shake", "turn"]))
    photos, scale = stock.for_fitting(held_out), log_uniform(rng, 0.7, 4)
    return example_of(picture(photos, 3_500_000 + seed, size, event, "night", True, scale), rng)


def soft_example(seed, held_out):
    """A slightly soft photo's own lines and depth can pass for a short shake."""
    rng = np.random.default_rng([seed, 38])
    size, photos = _EXTRA_SIZES[rng.integers(2)], stock.for_fitting(held_out)
    scale = 1.0 if seed % 2 else _SLIGHT
    made = picture(photos, 3_700_000 + seed, size, "gaussian", "photo", True, scale)
    return example_of(made, rng)


def streaked_example(seed, held_out):
    """Rain, trails, threads or wallpaper."""
    rng = np.random.default_rng([seed, 40])
    event = str(rng.choice(list(_STREAKED_EVENTS), p=list(_STREAKED_EVENTS.values())))
    photos, size = stock.for_fitting(held_out), _EXTRA_SIZES[0]
    return example_of(picture(photos, 3_900_000 + seed, size, event, "streaked", True), rng)


def example_of(made, rng):
    size = made.seen.shape[:2]
    cells = size[0] // CELL, size[1] // CELL
    classes = np.zeros((*cells, look.CLASSES))
    for layer in made.layers:
        share = in_cells(np.float32(np.broadcast_to(layer.share, size)))[..., None]
        classes += share * (_classes(layer, cells) - classes)
    kind = look.KINDS_OF_PICTURE.index(made.kind)
    return Example(made.scene, made.seen[..., 0], np.float16(classes), kind, *_pair(made, rng))


def figure_example(seed, held_out):
    """A frame of a film. It teaches only its kind, since its cells' blurs are not known.

    Most are still, or the look would take any clean photo for one in which someone moved.
    """
    size, still = _EXTRA_SIZES[seed % 3 == 0], seed % 10 < 10 * _STILL_FIGURES
    made = film_frame(stock.for_fitting(held_out), 3_000_000 + seed, size, still)
    classes = np.zeros((size[0] // CELL, size[1] // CELL, look.CLASSES), np.float16)
    grey = np.uint8(made.seen.mean(axis=2).round())
    return Example(made.scene, grey, classes, look.KINDS_OF_PICTURE.index(made.kind), None, 0.0)


def _turned_classes(classes, direction):
    """With each path's direction d renamed `direction`(d)."""
    paths = classes[..., look.BLURS["path"]].reshape(*classes.shape[:2], -1, look.DIRECTIONS)
    paths = paths[..., direction(np.arange(look.DIRECTIONS)) % look.DIRECTIONS]
    return np.dstack(
        [classes[..., : look.BLURS["path"].start], paths.reshape(*paths.shape[:2], -1)]
    )


def _view(example, rng, transposed):
    seen, classes = example.seen, example.classes
    for axis in np.flatnonzero(rng.integers(2, size=2)):
        seen, classes = np.flip(seen, axis), _turned_classes(np.flip(classes, axis), np.negative)
    if transposed:
        seen, classes = seen.T, classes.swapaxes(0, 1)
        classes = _turned_classes(classes, lambda one: look.DIRECTIONS // 2 - one)
    return _planes(seen), classes.transpose(2, 0, 1), example.kind


def _planes(pixels):
    return look.planes_of(np.ascontiguousarray(pixels) / np.float32(255))


def _log_surplus(examples):
    """For each kind: how much more common it is among these than in the camera roll."""
    counts = np.bincount([one.kind for one in examples], minlength=len(look.KINDS_OF_PICTURE)) + 1
    usual = [
        sum(share for share, own in EVENTS.values() if own == kind)
        for kind in look.KINDS_OF_PICTURE
    ]
    return np.log(counts / counts.sum() / usual)


class Looks:
    def __init__(self, examples):
        self._pairs = [one for one in examples if one.pair is not None]
        self._examples = examples
        self._by_size = {size: [x for x in examples if x.seen.shape == size] for size in SIZES}
        shares = np.mean([one.classes.mean(axis=(0, 1), dtype=float) for one in examples], axis=0)
        # The answers are likelihoods: how common a class is must not count.
        self.log_prior = np.log(shares + 1e-4)
        # A kind that is sought out for training must not seem likelier for that.
        self._log_surplus = _log_surplus(examples)

    def views(self, rng, times):
        """The planes, classes and kinds of pictures of one size: `times` as many as usual."""
        size = self._examples[rng.integers(len(self._examples))].seen.shape
        chosen = rng.choice(len(self._by_size[size]), math.ceil(times * SIZES[size][1]))
        transposed = rng.random() < 0.35
        views = [_view(self._by_size[size][index], rng, transposed) for index in chosen]
        return [np.array(one) for one in zip(*views, strict=True)]

    def batch(self, rng, times):
        planes, classes, kinds = self.views(rng, times)
        found = {"planes": planes, "classes": classes, "kinds": kinds}
        found |= {"log_prior": self.log_prior, "log_surplus": self._log_surplus}
        if self._pairs:
            pairs = [
                self._pairs[index] for index in rng.integers(len(self._pairs), size=times * _PAIRS)
            ]
            turned = (np.rot90(one.pair, rng.integers(4), (1, 2)) for one in pairs)
            found["pairs"] = np.array([_planes(view) for pair in turned for view in pair])
            found["stakes"] = np.array([one.stake for one in pairs])
        return found


def places_of(cells):
    """(pictures, 2, rows, columns): the middle of each of these cells, in shares of its frame."""
    lines = ((torch.arange(size, device=cells.device) + 0.5) / size for size in cells.shape[2:])
    return torch.stack(torch.meshgrid(*lines, indexing="ij")).expand(len(cells), -1, -1, -1)


def look_losses(network, batch):
    answers, _, context = network.look(batch["planes"])
    classes = cross_entropy(answers + batch["log_prior"][:, None, None], batch["classes"])
    odds_of_kinds = network.kind(context, places_of(context)) + batch["log_surplus"]
    kinds = cross_entropy(odds_of_kinds, batch["kinds"].long())
    light = 0 * kinds
    if "pairs" in batch:
        odds = network.look(batch["pairs"])[1].float().view(len(batch["stakes"]), 2, -1)
        wrong = torch.stack([odds[:, 0], -odds[:, 1]], 1)
        misses = softplus(wrong).mean(2) + softplus(_POOLED * wrong.mean(2))
        light = misses.mean(1) @ batch["stakes"] / (2 * batch["stakes"].sum())
    loss = classes + _KIND_WEIGHT * kinds + _LIGHT_WEIGHT * light
    return loss, {"classes": classes, "kind": kinds, "light": light}
