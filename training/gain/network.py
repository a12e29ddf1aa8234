"""A predictor of a gain, and its losses. A batch is all of its few thousand rows."""

import torch
from torch import nn
from torch.nn.functional import smooth_l1_loss

from tensor_restore.restoration.referee.predicted_gain import LOW_SHARE
from training.design import Design, Part

_HIDDEN = 12
_MEMBERS = 8  # One network's answer to a rare picture hangs on its start. Their mean does not.
FARTHEST = 3.5  # Figures are clipped to this, since few examples lie beyond it.
_LOW_WEIGHT = 2.0


class Member(nn.Module):
    """A linear rule, and a small bend in it. It gives a squashed mean and low."""

    def __init__(self, figures):
        super().__init__()
        self.linear = nn.Linear(figures, 2)
        self.bend = nn.Sequential(nn.Linear(figures, _HIDDEN), nn.Tanh(), nn.Linear(_HIDDEN, 2))

    def forward(self, figures):
        figures = figures.clamp(-FARTHEST, FARTHEST)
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


def misses_of(answers, gains, weights=1):
    """Of the mean; and of the low, by the pinball loss."""
    mean, low = gains - answers[..., 0], gains - answers[..., 1]
    misses = {
        "mean": smooth_l1_loss(mean, 0 * mean, beta=0.5, reduction="none"),
        "low": _LOW_WEIGHT * torch.maximum(LOW_SHARE * low, (LOW_SHARE - 1) * low),
    }
    return {name: (weights * one).mean() for name, one in misses.items()}


def decayed(loss, network, decay):
    """With so few pictures, the squared weights must `decay` in training."""
    if not network.training:
        return loss
    return loss + decay * sum(one.square().sum() for one in network.parameters() if one.ndim > 1)


def loss_of(predictor, misses, decay):
    """What a design's `losses` returns."""
    loss = decayed(sum(misses.values()), predictor, decay / _MEMBERS)
    return loss, {name: (one, torch.ones_like(one)) for name, one in misses.items()}


def design_of(file, figures, arrays, losses):
    """A predictor's. `arrays(run, held_out)` gives its one batch."""

    def batches(run, held_out):
        batch = [torch.tensor(one, device=run.device) for one in arrays(run, held_out)]
        return lambda: batch

    return Design(
        network=lambda: Predictor(figures),
        parts=lambda network: {file: Part(network, [(figures,)])},
        batches=batches,
        losses=losses,
        scored_batches=1,
    )
