"""Fits the decision's two networks. Each is the mean of several, which steadies its chances."""

import numpy as np
import torch
from torch import nn

from tensor_restore.restoration.blind.decision import LOSS_IF_SHARP, SHARES
from tensor_restore.restoration.blind.measure import joined
from training.decision.network import save_layers

_MEMBERS, _HIDDEN, _STEPS = 6, 12, 500
_SHARPNESS_DECAY, _RISK_DECAY = (
    6e-4,
    2e-3,
)  # The second is near the least loss on searches held out.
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


def _log_loss(odds, truth):
    return nn.functional.binary_cross_entropy_with_logits(odds, torch.tensor(truth).float())


def fit_sharpness(path, rows):
    figures, sharp = map(np.array, zip(*rows, strict=True))
    _fit(path, figures, lambda answers: _log_loss(answers[:, 0], sharp), 1, _SHARPNESS_DECAY)


def fit_risk(path, searches):
    """At each share: the log odds of harm; the gain, if there is none; and else the loss's log."""
    searches = [one for one in searches if one["candidates"]]
    figures = np.vstack([joined(one["figures"], one["candidates"]) for one in searches])
    gains = np.vstack([one["gains"] for one in searches])
    helps, wanted = gains > _LEAST_GAIN, torch.tensor(np.nan_to_num(gains)).float()
    owners = np.repeat(range(len(searches)), [len(one["gains"]) for one in searches])
    rivals = helps[1:] & helps[:-1] & (np.diff(owners) == 0)[:, None]
    lost = torch.tensor(np.log(np.nan_to_num(-gains[~helps], nan=LOSS_IF_SHARP))).float()

    def loss(answers):
        odds, gained, log_losses = answers.unflatten(1, (3, -1)).unbind(1)
        missed = gained - wanted
        # To choose well, what counts is the difference between the candidates of one picture.
        errors = missed[helps], 2 * missed.diff(dim=0)[rivals], log_losses[~helps] - lost
        misses = sum(nn.functional.smooth_l1_loss(one, torch.zeros_like(one)) for one in errors)
        return _log_loss(odds, ~helps) + 0.2 * misses

    _fit(path, figures, loss, 3 * len(SHARES), _RISK_DECAY)
