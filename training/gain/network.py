"""A predictor of a gain, and its losses. A batch is all of its few thousand rows."""

import torch
from torch import nn
from torch.nn.functional import smooth_l1_loss

from tensor_restore.restoration.referee.predicted_gain import LOW_SHARE

_HIDDEN = 12
_MEMBERS = 8  # One network's answer to a rare picture hangs on its start. Their mean does not.
_FARTHEST = 3.5  # Figures are clipped to this, since few examples lie beyond it.
_LOW_WEIGHT = 2.0


class Member(nn.Module):
    """A linear rule, and a small bend in it. Its first `answers` are a squashed mean and low."""

    def __init__(self, figures, answers):
        super().__init__()
        self.linear = nn.Linear(figures, answers)
        self.bend = nn.Sequential(
            nn.Linear(figures, _HIDDEN), nn.Tanh(), nn.Linear(_HIDDEN, answers)
        )

    def forward(self, figures):
        figures = figures.clamp(-_FARTHEST, _FARTHEST)
        mean, doubt, *others = (self.linear(figures) + self.bend(figures)).unbind(1)
        return torch.stack([mean, mean - nn.functional.softplus(doubt), *others], 1)


class Predictor(nn.Module):
    """The mean answer of its members. In training it gives each one's, so that they learn apart."""

    def __init__(self, figures, answers):
        super().__init__()
        self.members = nn.ModuleList(Member(figures, answers) for _ in range(_MEMBERS))

    def forward(self, figures):
        answers = torch.stack([member(figures) for member in self.members])
        return answers if self.training else answers.mean(0)


def misses_of(answers, gains, share=LOW_SHARE):
    """Of the mean; and of the low, by the pinball loss, with this `share` of the gains below."""
    mean, low = gains - answers[..., 0], gains - answers[..., 1]
    return {
        "mean": smooth_l1_loss(mean, 0 * mean, beta=0.5),
        "low": _LOW_WEIGHT * torch.maximum(share * low, (share - 1) * low).mean(),
    }


def loss_of(predictor, misses, decay):
    """What a design's `losses` returns. With so few pictures, the squared weights must `decay`."""
    loss = sum(misses.values())
    if predictor.training:
        squares = sum(one.square().sum() for one in predictor.parameters() if one.ndim > 1)
        loss = loss + decay * squares / _MEMBERS
    return loss, {name: (one, torch.ones_like(one)) for name, one in misses.items()}
