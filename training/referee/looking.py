"""Batches of the look's examples, and what the look is held to."""

import math

import numpy as np
import torch
from torch.nn.functional import avg_pool2d, cross_entropy, pad, softplus

from simulation.roll.pictures import EVENTS
from tensor_restore.restoration.referee import cells, look
from training.referee.looks import SIZES

_PAIRS = 5  # In a batch.
_TRANSPOSED = 0.35  # The share of the batches.
_POOLED = 3  # Of its light, a view says as much as this many of its cells.
_KIND_WEIGHT, _LIGHT_WEIGHT = 1.0, 0.5
_PRIOR_FROM = 5000  # So many examples tell how common each class is.


def _boxed(planes, side):
    """A box's mean, taken twice."""
    for _ in range(2):
        planes = pad(planes, (side // 2,) * 4, "reflect")
        planes = avg_pool2d(avg_pool2d(planes, (side, 1), 1), (1, side), 1)
    return planes


def planes_of(pictures):
    """`look.planes_of` for (B, 1, H, W) pictures, on their device."""
    smooth = pad(pictures, (2,) * 4, "reflect")
    for _ in range(4):  # These means of neighbours make OpenCV's Gaussian of five taps.
        smooth = avg_pool2d(smooth, 2, 1)
    detail, fine = pictures - _boxed(pictures, cells.DETAIL), pictures - smooth
    scale, fine_scale = (
        (_boxed(one.square(), cells.AROUND) + floor**2).rsqrt()
        for one, floor in ((detail, look.FAINT), (fine, look.FAINTEST))
    )
    ratio = (fine_scale / scale).log() - look.USUAL_RATIO
    planes = torch.cat([detail * scale, fine * fine_scale, ratio, pictures - 0.5], 1)
    return planes.contiguous(memory_format=torch.channels_last)


def _seen(pictures):
    """As `planes_of`. On a CPU, the product's own code is far quicker."""
    if pictures.is_cuda:
        return planes_of(pictures)
    planes = np.array([look.planes_of(one) for one in pictures[:, 0].contiguous().numpy()])
    return torch.from_numpy(planes).contiguous(memory_format=torch.channels_last)


def _mirrored(classes, axis):
    """(B, classes, rows, columns), with each path's direction d renamed `axis` − d."""
    first = look.BLURS["path"].start
    paths = classes[:, first:].unflatten(1, (-1, look.DIRECTIONS)).flip(2).roll(axis + 1, 2)
    return torch.cat([classes[:, :first], paths.flatten(1, 2)], 1)


def _log_surplus(examples):
    """For each kind: how much more common it is among these than in the camera roll."""
    counts = np.bincount([one.kind for one in examples], minlength=len(look.KINDS_OF_PICTURE)) + 1
    usual = [
        sum(share for share, own in EVENTS.values() if own == kind)
        for kind in look.KINDS_OF_PICTURE
    ]
    return np.log(counts / counts.sum() / usual)


class Looks:
    def __init__(self, examples, device):
        self._examples, self._device = examples, device
        self._pairs = [one for one in examples if one.pair is not None]
        self._by_size = {size: [x for x in examples if x.seen.shape == size] for size in SIZES}
        some = examples[:: math.ceil(len(examples) / _PRIOR_FROM)]
        shares = np.mean([one.classes.mean(axis=(0, 1), dtype=float) for one in some], axis=0)
        # The answers are likelihoods: how common a class is must not count.
        self.log_prior = self._placed(np.log(shares + 1e-4))
        # A kind that is sought out for training must not seem likelier for that.
        self._log_surplus = self._placed(_log_surplus(examples))

    def _placed(self, values):
        return torch.from_numpy(np.array(values)).to(self._device).float()

    def views(self, rng, times):
        """The planes, classes and kinds of pictures of one size: `times` as many as usual."""
        size = self._examples[rng.integers(len(self._examples))].seen.shape
        pool = self._by_size[size]
        chosen = [pool[n] for n in rng.integers(len(pool), size=math.ceil(times * SIZES[size][1]))]
        seen = self._placed([one.seen for one in chosen])[:, None]
        classes = self._placed([one.classes for one in chosen]).permute(0, 3, 1, 2)
        kinds = self._placed([one.kind for one in chosen]).long()
        for axis in (2 + np.flatnonzero(rng.integers(2, size=2))).tolist():
            seen, classes = seen.flip(axis), _mirrored(classes.flip(axis), 0)
        if rng.random() < _TRANSPOSED:
            seen, classes = seen.mT, _mirrored(classes.mT, look.DIRECTIONS // 2)
        return _seen(seen / 255), classes, kinds

    def batch(self, rng, times):
        planes, classes, kinds = self.views(rng, times)
        found = {"planes": planes, "classes": classes, "kinds": kinds}
        found |= {"log_prior": self.log_prior, "log_surplus": self._log_surplus}
        if self._pairs:
            pairs = [self._pairs[n] for n in rng.integers(len(self._pairs), size=times * _PAIRS)]
            views = self._placed([one.pair for one in pairs]).flatten(0, 1)[:, None]
            found["pairs"] = _seen(views.rot90(int(rng.integers(4)), (2, 3)) / 255)
            found["stakes"] = self._placed([one.stake for one in pairs])
        return found


def places_of(cells):
    """(pictures, 2, rows, columns): the middle of each of these cells, in shares of its frame."""
    lines = ((torch.arange(size, device=cells.device) + 0.5) / size for size in cells.shape[2:])
    return torch.stack(torch.meshgrid(*lines, indexing="ij")).expand(len(cells), -1, -1, -1)


def look_losses(network, batch):
    answers, _, context = network.look(batch["planes"])
    classes = cross_entropy(answers + batch["log_prior"][:, None, None], batch["classes"])
    odds_of_kinds = network.kind(context, places_of(context)) + batch["log_surplus"]
    kinds = cross_entropy(odds_of_kinds, batch["kinds"])
    light = 0 * kinds
    if "pairs" in batch:
        odds = network.look(batch["pairs"])[1].float().view(len(batch["stakes"]), 2, -1)
        wrong = torch.stack([odds[:, 0], -odds[:, 1]], 1)
        misses = softplus(wrong).mean(2) + softplus(_POOLED * wrong.mean(2))
        light = misses.mean(1) @ batch["stakes"] / (2 * batch["stakes"].sum())
    loss = classes + _KIND_WEIGHT * kinds + _LIGHT_WEIGHT * light
    return loss, {"classes": classes, "kind": kinds, "light": light}
