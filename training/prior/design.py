"""How the prior's three stages are trained."""

import itertools

import numpy as np
import torch
from torch import nn

from tensor_restore.restoration.priors.learned import STAGES, WIDTH
from training.design import Design, Part
from training.prior import examples
from training.prior.network import PLANES, Stage, results

_BATCH, _STAGE_WEIGHTS = 6, (0.2, 0.1, 1)
_ERROR_FLOOR = 5e-5  # Or flat scenes, which can gain any number of decibels, would rule.
# The edge where the torus closes is always in one place, and a network would learn that place.
_INSIDE = np.s_[..., 4:-4, 4:-4]


def _parts(stages):
    shapes = [(PLANES, 16, 16), (WIDTH, 16, 16)]
    return {f"prior_{n}": Part(stage, shapes) for n, stage in enumerate(stages)}


def _batches(run, held_out):
    first = int(torch.randint(1 << 30, ()))
    stream = (one for seed in itertools.count(first) for one in examples.chunk(seed, held_out))

    def batch():
        part = [vars(one) for one in itertools.islice(stream, _BATCH)]
        columns = {name: np.array([np.atleast_2d(one[name]) for one in part]) for name in part[0]}
        found = {name: torch.tensor(one, device=run.device) for name, one in columns.items()}
        return {name: (x if name == "linear" else x.float())[:, None] for name, x in found.items()}

    return batch


def _losses(stages, batch):
    misses = ((one - batch["truth"])[_INSIDE] for one in results(stages, batch))
    start, *logs = ((one.square().mean((1, 2, 3)) + _ERROR_FLOOR).log().mean() for one in misses)
    loss = sum(weight * (log - start) for weight, log in zip(_STAGE_WEIGHTS, logs, strict=True))
    gain = 10 / np.log(10) * (start - logs[-1])
    return loss, {"dB over total variation": (gain, torch.ones_like(gain))}


DESIGN = Design(
    network=lambda: nn.ModuleList(Stage() for _ in range(STAGES)),
    parts=_parts,
    batches=_batches,
    losses=_losses,
    scored_batches=160,
)
