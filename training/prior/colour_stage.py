"""How the colour stage is trained, on what the other stages make of its examples."""

import numpy as np
import torch
from torch import nn

from tensor_restore.restoration.priors.colouring import HINTS
from tensor_restore.restoration.priors.learned import STEP
from training.cache import Examples, generated
from training.design import Design, Part
from training.prior.colours import colour_example
from training.prior.network import Stage

_PLANES = 8 * HINTS + 8
_EXAMPLES = Examples(colour_example, 1.0, 2800, 200)
_BATCH, _CROP = 14, 32
_WIDEST_GATE, _HARM_COST = 1.5, 3  # On a scene unlike any that it has seen, it must do little.
_ERROR_FLOOR, _INSIDE = 3e-5, np.s_[..., 2:-2, 2:-2]


class ColourStage(nn.Module):
    def __init__(self):
        super().__init__()
        self.stage = Stage(_PLANES, 4 * HINTS)
        self.stage.remember = nn.Identity()

    def forward(self, planes):
        return _WIDEST_GATE * (self.stage(planes, 0)[0] / _WIDEST_GATE).tanh()


def _batches(run, held_out):
    examples = generated(run, _EXAMPLES, held_out)

    def crop():
        planes, errors, brightness = examples[torch.randint(len(examples), ())]
        top, left = torch.randint(planes.shape[1] - _CROP + 1, (2,)).tolist()
        part = np.s_[..., top : top + _CROP, left : left + _CROP]
        usual = 2 * np.square(np.float32(errors)).mean() + brightness.mean() + _ERROR_FLOOR
        return planes[part], errors[part], brightness[part], usual

    def batch():
        columns = zip(*(crop() for _ in range(_BATCH)), strict=True)
        return [torch.tensor(np.array(one), device=run.device).float() for one in columns]

    return batch


def _losses(stage, batch):
    """The mean gain in dB, with harm counted several times.

    The `usual` error is that of a crop's whole picture, beside which a flat crop matters little.
    """
    planes, errors, brightness, usual = batch
    gates = stage(planes.contiguous(memory_format=torch.channels_last)).unflatten(1, (1, HINTS, 4))
    change = STEP / 2 * (gates * planes[:, : 8 * HINTS].unflatten(1, (2, HINTS, 4))).sum(2)
    rest = brightness[_INSIDE].mean((1, 2)) + usual
    before, after = (
        2 * one[_INSIDE].square().mean((1, 2, 3, 4)) + rest for one in (errors, errors - change)
    )
    gains = 10 * (before / after).log10()
    loss = -torch.minimum(gains, _HARM_COST * gains).mean()
    return loss, {"dB": (gains.mean(), torch.ones_like(loss))}


DESIGN = Design(
    network=ColourStage,
    parts=lambda stage: {"prior_colour": Part(stage, [(_PLANES, 16, 16)])},
    batches=_batches,
    losses=_losses,
    scored_batches=100,
)
