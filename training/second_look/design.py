"""How the second look is trained: as the first, but longer, and most of all for the kinds."""

import numpy as np
import torch

from training.cache import Examples, made
from training.design import Design, Part
from training.referee.looks import (
    Looks,
    figure_example,
    look_example,
    look_losses,
    night_example,
    soft_example,
    streaked_example,
)
from training.referee.network import CONTEXT, LOOK_PLANES
from training.second_look.examples import meant_example
from training.second_look.network import SecondLook

_EXAMPLES = (
    Examples(figure_example, 0.1, 2000, 80),
    Examples(night_example, 0.05, 1000, 40),
    Examples(soft_example, 0.05, 1600, 40),
    Examples(streaked_example, 0.05, 2000, 40),
    Examples(meant_example, 0.2, 10_000, 200),
    Examples(look_example, 1.0, 44_000, 1000),
)
_TIMES = 2  # A batch is this many times as large as the referee's.
_WEIGHTS = {"classes": 0.5, "kind": 1.0, "light": 0.25}


def _parts(network):
    return {
        "second_look": Part(network.look, [(LOOK_PLANES, 64, 64)]),
        "second_kind": Part(network.kind, [(CONTEXT, 4, 4), (2, 4, 4)]),
    }


def _batches(run, held_out):
    looks = Looks(made(run, _EXAMPLES, held_out))
    rng = np.random.default_rng(int(torch.randint(1 << 30, ())))

    def placed(array):
        one = torch.tensor(array, device=run.device).float()
        return one.contiguous(memory_format=torch.channels_last) if one.ndim == 4 else one

    return lambda: {name: placed(one) for name, one in looks.batch(rng, _TIMES).items()}


def _losses(network, batch):
    device = batch["planes"].device.type
    # Half the bits double the speed where the processor has them, and are emulated elsewhere.
    halved = device == "cuda" or torch.cpu.get_capabilities().get("avx512_bf16", False)
    with torch.autocast(device, torch.bfloat16, enabled=halved and network.training):
        _, misses = look_losses(network, batch)
    loss = sum(_WEIGHTS[name] * miss for name, miss in misses.items())
    return loss, {name: (miss, torch.ones_like(miss)) for name, miss in misses.items()}


DESIGN = Design(
    network=SecondLook, parts=_parts, batches=_batches, losses=_losses, scored_batches=125
)
