"""Fits the decision's two networks. Each is the mean of several, which steadies its chances."""

from functools import partial

import numpy as np
import torch
from torch import nn

from tensor_restore.restoration.blind.decision import LOSS_IF_SHARP, SHARES
from tensor_restore.restoration.blind.measure import joined
from training.decision.network import save_layers
from training.decision.pictures import BLURRED, SHARP, SUBJECT

_MEMBERS, _HIDDEN, _STEPS = 6, 12, 500
_SHARPNESS_DECAY, _RISK_DECAY = 2e-4, 2e-3  # Near the least loss on cases held out.
# Subjects are the hardest class, so there are many. Weighted, they are one picture in ten.
_CLASS_WEIGHTS = {BLURRED: 1.0, SHARP: 2.5, SUBJECT: 0.3}
_LEAST_GAIN = -0.25  # dB. A result with less counts as harm.


def _fit(path, figures, loss, outputs, decay):
    mean, spread = figures.mean(axis=0), figures.std(axis=0) + 1e-6
    inputs, members = torch.tensor((figures - mean) / spread).float(), []
    for seed in range(_MEMBERS):
        torch.manual_seed(seed)
        first, second = nn.Linear(inputs.shape[1], _HIDDEN), nn.Linear(_HIDDEN, outputs)
        optimiser = torch.optim.Adam([*first.parameters(), *second.parameters()], 0.02)
        for _ in range(_STEPS):
            optimiser.zero_grad()
            size = first.weight.square().sum() + second.weight.square().sum() / 8
            (loss(second(first(inputs).tanh())) + decay * size).backward()
            optimiser.step()
        members.append((first.weight.T, first.bias, second.weight.T, second.bias))
    first, first_bias, second, second_bias = zip(*members, strict=True)
    first = torch.hstack(first) / torch.tensor(spread).float()[:, None]
    first_bias = torch.hstack(first_bias) - torch.tensor(mean).float() @ first
    last = torch.vstack(second) / _MEMBERS, sum(second_bias) / _MEMBERS
    save_layers(path, [(first, first_bias), last])


def fit_sharpness(path, rows):
    figures, classes = map(np.array, zip(*rows, strict=True))
    weights = torch.tensor([_CLASS_WEIGHTS[one] for one in sorted(_CLASS_WEIGHTS)])
    loss = partial(nn.functional.cross_entropy, target=torch.tensor(classes), weight=weights)
    _fit(path, figures, loss, len(weights), _SHARPNESS_DECAY)


def fit_risk(path, searches):
    """At each share: the log odds of harm; the gain, if there is none; and else the loss's log."""
    searches = [one for one in searches if one["candidates"]]
    figures = np.vstack([joined(one["figures"], one["candidates"]) for one in searches])
    gains = np.vstack([one["gains"] for one in searches])
    helps, wanted = gains > _LEAST_GAIN, torch.tensor(np.nan_to_num(gains)).float()
    harmed = torch.tensor(~helps).float()
    owners = np.repeat(range(len(searches)), [len(one["gains"]) for one in searches])
    rivals = helps[1:] & helps[:-1] & (np.diff(owners) == 0)[:, None]
    lost = torch.tensor(np.log(np.nan_to_num(-gains[~helps], nan=LOSS_IF_SHARP))).float()

    def loss(answers):
        odds, gained, log_losses = answers.unflatten(1, (3, -1)).unbind(1)
        missed = gained - wanted
        # To choose well, what counts is the difference between the candidates of one picture.
        errors = missed[helps], 2 * missed.diff(dim=0)[rivals], log_losses[~helps] - lost
        misses = sum(nn.functional.smooth_l1_loss(one, torch.zeros_like(one)) for one in errors)
        return nn.functional.binary_cross_entropy_with_logits(odds, harmed) + 0.2 * misses

    _fit(path, figures, loss, 3 * len(SHARES), _RISK_DECAY)
