"""How the last word on a blend is trained: its gain, and the odds that it was not wanted."""

import numpy as np
import torch
from torch.nn.functional import pad

from tensor_restore.restoration.referee.look import MEANT
from tensor_restore.restoration.referee.predicted_gain import squashed
from tensor_restore.restoration.select.figures import BLEND_FIGURES
from training.cache import Examples, made
from training.design import Design, Part
from training.gain import blends
from training.gain.network import Predictor, loss_of, misses_of

# The odds that it learns are for these counts: more pictures need nothing than are blurred.
_PICTURES = (
    Examples(blends.wide_example, 0.2, 80, 0),
    Examples(blends.soft_example, 0.1, 280, 40),
    Examples(blends.doubtful_example, 0.1, 400, 40),
    Examples(blends.close_up_example, 0.15, 320, 40),
    Examples(blends.subject_example, 0.1, 1200, 0),
    Examples(blends.meant_example, 0.3, 1920, 280),
    Examples(blends.blurred_example, 1.0, 960, 120),
)
_KINDS_WEIGHT = 2.0
_DECAY = 1e-2  # With less, the low is too high on other pictures.
_LOW_SHARE = 0.08  # On other pictures, about one gain in ten is then below its low.


def _batches(run, held_out):
    """The figures, squashed gains, kinds and weights. A blur comes after the `MEANT` kinds."""
    outcomes = [one for one in made(run, _PICTURES, held_out) if one]
    figures, gains, meant, weights = zip(*outcomes, strict=True)
    kinds = np.array([(*MEANT, None).index(one) for one in meant])
    arrays = np.float32(figures), np.float32(list(map(squashed, gains))), kinds, np.float32(weights)
    batch = [torch.tensor(one, device=run.device) for one in arrays]
    return lambda: batch


def _losses(network, batch):
    figures, gains, kinds, weights = batch
    answers, blurred = network(figures), kinds == len(MEANT)
    log_chances = pad(answers[..., 2:], (0, 1)).log_softmax(-1)
    surprise = (
        -(log_chances[..., torch.arange(len(kinds)), kinds] * weights).mean() / weights.mean()
    )
    misses = misses_of(answers[..., blurred, :], gains[blurred], _LOW_SHARE)
    return loss_of(network, misses | {"kinds": _KINDS_WEIGHT * surprise}, _DECAY)


DESIGN = Design(
    network=lambda: Predictor(BLEND_FIGURES, 2 + len(MEANT)),
    parts=lambda network: {"gain_of_blend": Part(network, [(BLEND_FIGURES,)])},
    batches=_batches,
    losses=_losses,
    scored_batches=1,
)
