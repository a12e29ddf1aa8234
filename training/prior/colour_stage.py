"""Trains the colour stage, on what the other stages make of its examples."""

import numpy as np
import torch
from torch import nn

from tensor_restore.restoration.priors.colouring import HINTS
from tensor_restore.restoration.priors.learned import STEP
from training.generating import generated
from training.prior.colours import colour_example, drawn_example, near_example
from training.prior.network import Stage, optimisers_for, set_pace

PLANES = 8 * HINTS + 8
_EXAMPLES = {colour_example: (0, 1720), drawn_example: (10_000, 600), near_example: (20_000, 500)}
_STEPS, _BATCH, _CROP = 2400, 14, 32
_WARM_STEPS, _COOLING_SHARE, _REPORT_EVERY = 30, 0.7, 200
_WIDEST_GATE, _HARM_COST = 1.5, 3  # On a scene unlike any that it has seen, it must do little.
_ERROR_FLOOR, _INSIDE = 3e-5, np.s_[..., 2:-2, 2:-2]


class ColourStage(nn.Module):
    def __init__(self):
        super().__init__()
        self.stage = Stage(PLANES, 4 * HINTS)

    def forward(self, planes):
        return _WIDEST_GATE * (self.stage(planes, 0)[0] / _WIDEST_GATE).tanh()


def _squared_error(colours, brightness):
    return 2 * np.square(np.float32(colours)).mean() + brightness.mean() + _ERROR_FLOOR


def _batch(examples, rng):
    crops = []
    for index in rng.integers(len(examples), size=_BATCH):
        top, left = rng.integers(examples[index][0].shape[1] - _CROP + 1, size=2)
        *planes, usual = examples[index]
        crops.append([*(one[..., top : top + _CROP, left : left + _CROP] for one in planes), usual])
    return [torch.tensor(np.array(column)).float() for column in zip(*crops, strict=True)]


def _gain(stage, planes, errors, brightness, usual):
    """The mean over a batch in dB, with harm counted several times.

    The `usual` error is that of a crop's whole picture, beside which a flat crop matters little.
    """
    gates = stage(planes.contiguous(memory_format=torch.channels_last)).unflatten(1, (1, HINTS, 4))
    change = STEP / 2 * (gates * planes[:, : 8 * HINTS].unflatten(1, (2, HINTS, 4))).sum(2)
    rest = brightness[_INSIDE].mean((1, 2)) + usual
    before, after = (
        2 * one[_INSIDE].square().mean((1, 2, 3, 4)) + rest for one in (errors, errors - change)
    )
    gains = 10 * (before / after).log10()
    return torch.minimum(gains, _HARM_COST * gains).mean()


def trained(folder):
    made = (one for make, seeds in _EXAMPLES.items() for one in generated(folder, make, *seeds))
    examples = [(*one, _squared_error(*one[1:])) for one in made]
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    stage, gains = ColourStage().to(memory_format=torch.channels_last), []
    optimisers = optimisers_for(stage)
    for step in range(_STEPS):
        set_pace(optimisers, min((step + 1) / _WARM_STEPS, 1, (1 - step / _STEPS) / _COOLING_SHARE))
        stage.zero_grad()
        (-(gain := _gain(stage, *_batch(examples, rng)))).backward()
        nn.utils.clip_grad_norm_(stage.parameters(), 1)
        for optimiser in optimisers:
            optimiser.step()
        gains.append(gain.item())
        if (step + 1) % _REPORT_EVERY == 0:
            print(
                f"colour, {step + 1}/{_STEPS}: {np.mean(gains[-_REPORT_EVERY:]):.2f} dB", flush=True
            )
    return stage
