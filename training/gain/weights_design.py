"""How a blend's weights are trained: for the least error of the whole picture."""

import math

import numpy as np
import torch
from torch import nn
from torch.nn.functional import pad

from training.cache import Examples, made
from training.design import Design, Part
from training.gain import blends, cases
from training.gain.network import FARTHEST, decayed

_FIGURES, _HIDDEN = 63, 24
_PICTURES = (
    Examples(cases.wide, 0.1, 80, 0, blends.cells),
    Examples(cases.large, 0.25, 200, 0, blends.cells),
    Examples(cases.soft, 0.03, 200, 40, blends.cells),
    Examples(cases.doubtful, 0.05, 400, 40, blends.cells),
    Examples(cases.close_up, 0.1, 320, 40, blends.cells),
    Examples(cases.patched, 0.1, 160, 0, blends.cells),
    *6 * [Examples(cases.small_print, 0.1, 80, 0, blends.cells)],  # Few, so each counts six times.
    Examples(cases.plain, 0.3, 400, 0, blends.cells),
    Examples(cases.blurred, 1.0, 960, 120, blends.cells),
)
_BATCH = 128  # Pictures.
_HARM_COST = 2.0  # A dB that is lost counts as this many that are gained.
_LOCAL_COST = 0.5  # Of a dB that each cell loses. Rings in one place cost few dB, but they show.
_SLIGHT = 0.05  # Of a usual cell's error. A loss below this does not show.
_DECIBELS = 10 / math.log(10)
_DECAY = 1e-3
_KEEPING = -2.0  # The log odds of keeping the input, before anything is learned.
_NEVER = -30.0  # Those of a way that has no result.


class Weights(nn.Module):
    """The log odds of the input and of each way: the judge's, and a small bend in them."""

    def __init__(self):
        super().__init__()
        self.enter, self.leave = nn.Conv2d(_FIGURES, _HIDDEN, 1), nn.Conv2d(_HIDDEN, 3, 1)

    def forward(self, figures):
        judges = figures[:, :2] + _NEVER * (1 - figures[:, 2:4])
        start = pad(judges, (0, 0, 0, 0, 1, 0), value=_KEEPING)
        return start + self.leave(self.enter(figures.clamp(-FARTHEST, FARTHEST)).tanh())


def _batches(run, held_out):
    examples = zip(*filter(None, made(run, _PICTURES, held_out)), strict=True)
    figures, products = (torch.tensor(np.array(one), device=run.device) for one in examples)

    def batch():
        chosen = slice(None) if held_out else torch.randint(len(figures), (_BATCH,))
        return figures[chosen], products[chosen]

    return batch


def _losses(network, batch):
    figures, products = batch
    weights = network(figures[:, :, None])[:, :, 0].softmax(1)
    errors, before = torch.einsum("bic,bijc,bjc->bc", weights, products, weights), products[:, 0, 0]
    gains, floor = -_DECIBELS * errors.sum(1).log(), _SLIGHT * before.mean(1, True)
    local = _DECIBELS * ((errors + floor) / (before + floor)).log().relu().mean()
    loss = _LOCAL_COST * local - torch.minimum(gains, _HARM_COST * gains).mean()
    return decayed(loss, network, _DECAY), {"dB": (gains.sum(), torch.ones_like(gains).sum())}


DESIGN = Design(
    network=Weights,
    parts=lambda network: {"blend_weights": Part(network, [(_FIGURES, 4, 4)])},
    batches=_batches,
    losses=_losses,
    scored_batches=1,
)
