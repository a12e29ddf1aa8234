"""How the second look is trained: as the first, but longer, and most of all for the kinds."""

import torch

from training.cache import Examples, made
from training.design import Design, Part, in_half_the_bits, seeded
from training.referee import looks
from training.referee.looking import Looks, look_losses
from training.referee.network import CONTEXT, LOOK_PLANES
from training.second_look import examples
from training.second_look.network import SecondLook

_EXAMPLES = (
    Examples(looks.figure_example, 0.07, 8000, 80),
    Examples(looks.night_example, 0.03, 4000, 40),
    Examples(looks.soft_example, 0.03, 6000, 40),
    Examples(looks.streaked_example, 0.04, 8000, 40),
    Examples(examples.far_example, 0.08, 6000, 40),
    Examples(examples.field_example, 0.06, 6000, 40),
    Examples(examples.shot_example, 0.12, 24_000, 120),
    Examples(examples.meant_example, 0.16, 32_000, 200),
    Examples(looks.look_example, 1.0, 120_000, 1000),
)
_TIMES = {"cpu": 2, "cuda": 24}  # A batch is this many times as large as the referee's.
_WEIGHTS = {"classes": 0.5, "kind": 1.0, "light": 0.25}


def _parts(network):
    return {
        "second_look": Part(network.look, [(LOOK_PLANES, 64, 64)]),
        "second_kind": Part(network.kind, [(CONTEXT, 4, 4), (2, 4, 4)]),
    }


def _batches(run, held_out):
    source, rng = Looks(made(run, _EXAMPLES, held_out), run.device), seeded()
    return lambda: source.batch(rng, _TIMES[run.device.type])


def _losses(network, batch):
    with in_half_the_bits(network, batch["planes"].device):
        _, misses = look_losses(network, batch)
    loss = sum(_WEIGHTS[name] * miss for name, miss in misses.items())
    return loss, {name: (miss, torch.ones_like(miss)) for name, miss in misses.items()}


DESIGN = Design(
    network=SecondLook, parts=_parts, batches=_batches, losses=_losses, scored_batches=125
)
