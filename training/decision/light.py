"""Trains the light meter, on pairs: one view blurred as light, and as stored values."""

import numpy as np
import torch
from torch.nn.functional import softplus

from tensor_restore.operators.curve import to_stored
from training.decision import views
from training.decision.network import new_network

_BLURS = {"gaussian": 0.45, "disc": 0.2, "shake": 0.3, "line": 0.05}
_CHUNKS, _PAIRS = 170, 8
_ALIKE, _PLAINLY_APART = 0.003, 0.015  # The RMS difference of a pair, with white at 1.
_POOLED = 3  # A view says as much as this many of its cells.


def _examples(rng):
    for _, by_camera, light in views.of_a_scene(rng):
        psf = views.psf_of(rng, rng.choice(list(_BLURS), p=list(_BLURS.values())))
        stored = views.blurred(to_stored(light.clip(0, 1)), psf)
        pair = stored, to_stored(views.blurred(light, psf).clip(0, 1))
        if (apart := np.sqrt(np.mean((pair[1] - pair[0]) ** 2))) > _ALIKE:
            seed = rng.integers(1 << 32)
            planes = [views.planes_of(one, by_camera, np.random.default_rng(seed)) for one in pair]
            yield np.stack(planes), np.float32(min(apart / _PLAINLY_APART, 1))


def trained(gauge_file):
    """Its answers are log odds of linear light. It starts with the gauge's eye for edges."""
    network, gauge = new_network(views.WIDTHS, views.FIRST_SIDE, 1), np.load(gauge_file)
    for layer, weights in zip(network[:-1:3], list(gauge.values())[:-2:2], strict=True):
        weights = torch.from_numpy(weights).float().permute(3, 2, 0, 1)
        layer.weight.data.copy_(weights / weights.flatten(1).norm(dim=1).view(-1, 1, 1, 1))

    def loss_of(planes, stakes):
        odds = network(planes.flatten(0, 1).permute(0, 3, 1, 2)).view(len(planes), 2, -1)
        wrong = odds * torch.tensor([[1], [-1]])
        losses = softplus(wrong).mean(2) + softplus(_POOLED * wrong.mean(2))
        return (losses.mean(1) @ stakes) / (2 * stakes.sum())

    views.train(network, _examples, loss_of, _CHUNKS, _PAIRS)
    return network
