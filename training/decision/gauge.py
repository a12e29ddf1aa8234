"""Trains the gauge, on small views under one blur, or under two that meet at an edge."""

import numpy as np
import torch

from simulation import shots
from tensor_restore.operators.curve import to_stored
from tensor_restore.restoration.blind.evidence import gauge
from tensor_restore.restoration.blind.evidence.critic import in_cells
from tensor_restore.restoration.blind.evidence.networks import CELL
from training.decision import views
from training.decision.network import new_network
from training.decision.views import SIDE

_BLURS = {"none": 0.14, "gaussian": 0.22, "disc": 0.28, "shake": 0.27, "line": 0.09}
_TWO_BLURS = 0.3
_CHUNKS, _BATCH = 240, 16


def _blurred(view, kind, rng):
    """With the PSF's share of each class."""
    psf = views.psf_of(rng, kind)
    return views.blurred(view, psf), gauge.classes_of(kind, psf)


def _edge(rng):
    """Each pixel's share of the second blur: beyond a wavy line, or inside an oval."""
    down, across = np.indices((SIDE, SIDE), np.float32) - rng.uniform(20, SIDE - 20, (2, 1, 1))
    turn = rng.uniform(0, 2 * np.pi)
    along = down * np.cos(turn) + across * np.sin(turn)
    along += (down**2 + across**2) * rng.uniform(-0.015, 0.015)
    return np.float32(np.clip(0.5 + along / shots.log_uniform(rng, 1, 10), 0, 1))


def _examples(rng):
    for kind, by_camera, light in views.of_a_scene(rng):
        linear = kind in ("night", "sky") or rng.random() < (0.7 if by_camera else 0.3)
        view = light if linear else to_stored(light.clip(0, 1))
        kinds = rng.choice(list(_BLURS), 2, p=list(_BLURS.values())).tolist()
        seen, classes = _blurred(view, kinds[0], rng)
        classes = np.broadcast_to(classes, (SIDE // CELL, SIDE // CELL, len(classes)))
        if rng.random() < _TWO_BLURS:
            other, others = _blurred(view, "none" if rng.random() < 0.7 else kinds[1], rng)
            share = _edge(rng)
            seen = seen + share * (other - seen)
            classes = classes + in_cells(share)[..., None] * (others - classes)
        seen = to_stored(seen.clip(0, 1)) if linear else seen
        yield views.planes_of(seen, by_camera, rng), np.float16(classes)


def trained():
    """Its answers are each class's log likelihood: how common the class is has been taken out."""
    network = new_network(views.WIDTHS, views.FIRST_SIDE, gauge.CLASSES)

    def loss_of(planes, classes):
        answers = network(planes.permute(0, 3, 1, 2))
        return torch.nn.functional.cross_entropy(answers, classes.permute(0, 3, 1, 2))

    examples = views.train(network, _examples, loss_of, _CHUNKS, _BATCH)
    shares = np.mean([classes.mean(axis=(0, 1), dtype=float) for _, classes in examples], axis=0)
    network[-1].bias.data -= torch.tensor(np.log(shares)).float()
    return network
