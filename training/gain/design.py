"""How the predicted gain is trained. A batch is all of its few thousand rows."""

import itertools

import numpy as np
import torch
from torch import nn
from torch.nn.functional import smooth_l1_loss

from tensor_restore.restoration.analyse.evidence.figures import PSF_FIGURES
from tensor_restore.restoration.referee.predicted_gain import LOW_SHARE, squashed
from tensor_restore.restoration.select.choice import BLEND_FIGURES
from training.cache import Examples, made
from training.design import Design, Part
from training.gain.outcomes import (
    hard_example,
    lens_example,
    meant_example,
    misread_example,
    outcomes_example,
    soft_example,
    wide_example,
    wrong_example,
)

_PICTURES = (
    Examples(soft_example, 0.2, 600, 40),
    Examples(lens_example, 0.1, 120, 40),
    Examples(wrong_example, 0.1, 160, 40),
    Examples(misread_example, 0.1, 800, 120),
    Examples(meant_example, 0.1, 1000, 160),
    Examples(wide_example, 0.2, 200, 40),
    Examples(hard_example, 0.3, 600, 40),
    Examples(outcomes_example, 1.0, 2000, 80),
)
_HIDDEN = 12
_MEMBERS = 8  # One network's answer to a rare picture hangs on its start. Their mean does not.
_FARTHEST = 3.5  # Figures are clipped to this, since few examples lie beyond it.
_DECAY = 3e-3  # Of the squared weights. There are few pictures, so the answer must stay simple.
_RANKING_WEIGHT = 2.0  # Within a picture, only the order decides which PSF is solved.
_LOW_WEIGHT = 2.0


class Member(nn.Module):
    """From figures to a squashed gain's mean and low: a linear rule, and a small bend in it."""

    def __init__(self, figures):
        super().__init__()
        self.linear = nn.Linear(figures, 2)
        self.bend = nn.Sequential(nn.Linear(figures, _HIDDEN), nn.Tanh(), nn.Linear(_HIDDEN, 2))

    def forward(self, figures):
        figures = figures.clamp(-_FARTHEST, _FARTHEST)
        mean, doubt = (self.linear(figures) + self.bend(figures)).unbind(1)
        return torch.stack([mean, mean - nn.functional.softplus(doubt)], 1)


class Predictor(nn.Module):
    """The mean answer of its members. In training it gives each one's, so that they learn apart."""

    def __init__(self, figures):
        super().__init__()
        self.members = nn.ModuleList(Member(figures) for _ in range(_MEMBERS))

    def forward(self, figures):
        answers = torch.stack([member(figures) for member in self.members])
        return answers if self.training else answers.mean(0)


class Predictors(nn.Module):
    def __init__(self):
        super().__init__()
        self.psf, self.blend = Predictor(PSF_FIGURES), Predictor(BLEND_FIGURES)


def _parts(network):
    return {
        "gain_of_psf": Part(network.psf, [(PSF_FIGURES,)]),
        "gain_of_blend": Part(network.blend, [(BLEND_FIGURES,)]),
    }


def _rows(pictures, device):
    """The figures, the squashed gains, and each pair of rows that share a picture."""
    figures, gains = zip(*itertools.chain(*pictures), strict=True)
    owners = np.repeat(np.arange(len(pictures)), list(map(len, pictures)))
    pairs = np.array(np.nonzero(np.triu(owners[:, None] == owners, 1)))
    arrays = np.float32(figures), np.float32(list(map(squashed, gains))), pairs
    return [torch.tensor(one, device=device) for one in arrays]


def _batches(run, held_out):
    pictures = made(run, _PICTURES, held_out)
    batch = {
        "psf": _rows([one.psfs for one in pictures], run.device),
        "blend": _rows([one.blends for one in pictures], run.device),
    }
    return lambda: batch


def _misses(predictor, figures, gains, pairs):
    """Of the mean; of the order within a picture; and of the low, by the pinball loss."""
    mean, low = (gains[:, None] - predictor(figures)).unbind(-1)
    ranking = smooth_l1_loss(mean[..., pairs[0]], mean[..., pairs[1]], beta=0.3, reduction="none")
    return {
        "mean": smooth_l1_loss(mean, 0 * mean, beta=0.5),
        "ranking": _RANKING_WEIGHT * ranking.sum() / max(ranking.numel(), 1),
        "low": _LOW_WEIGHT * torch.maximum(LOW_SHARE * low, (LOW_SHARE - 1) * low).mean(),
    }


def _losses(network, batch):
    misses = {
        f"{part} {name}": miss
        for part, rows in batch.items()
        for name, miss in _misses(getattr(network, part), *rows).items()
    }
    loss = sum(misses.values())
    if network.training:
        squares = sum(one.square().sum() for one in network.parameters() if one.ndim > 1)
        loss = loss + _DECAY * squares / _MEMBERS
    return loss, {name: (one, torch.ones_like(one)) for name, one in misses.items()}


DESIGN = Design(
    network=Predictors, parts=_parts, batches=_batches, losses=_losses, scored_batches=1
)
