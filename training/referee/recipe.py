"""How the referee is trained. Its judge reads its look, so each step trains both."""

import numpy as np
import torch

from training.cache import generated
from training.recipe import Part, Recipe
from training.referee import network
from training.referee.judging import Judgings, judge_losses
from training.referee.looks import Looks, look_example, look_losses
from training.referee.results import result_examples, shake_examples

_LOOKS, _RESULTS = {False: 32_000, True: 1000}, {False: 3200, True: 120}  # By whether held out.


def _parts(referee):
    cells, context = (4, 4), (network.CONTEXT, 4, 4)
    return {
        "referee_look": Part(referee.look, [(network.LOOK_PLANES, 64, 64)]),
        "referee_kind": Part(referee.kind, [context, (2, *cells)]),
        "referee_judge": Part(
            referee.judge, [(network.JUDGE_PLANES, 64, 64), context, (network.TOLD,)]
        ),
    }


def tensors(batch, device):
    found = {name: torch.tensor(one, device=device).float() for name, one in batch.items()}
    return {
        name: one.contiguous(memory_format=torch.channels_last) if one.ndim == 4 else one
        for name, one in found.items()
    }


def _batches(run, held_out):
    rng = np.random.default_rng(int(torch.randint(1 << 30, ())))
    looks = Looks(generated(run.part(0.15), look_example, _LOOKS[held_out], held_out), rng)
    pictures = generated(run.part(0.2), shake_examples, _RESULTS[held_out], held_out)
    pictures += generated(run, result_examples, _RESULTS[held_out], held_out)
    judgings = Judgings([group for groups in pictures for group in groups], rng)
    return lambda: tensors(looks.batch() | judgings.batch(), run.device)


def _losses(referee, batch):
    (first, of_look), (second, of_judge) = look_losses(referee, batch), judge_losses(referee, batch)
    figures = {name: (one, torch.ones_like(one)) for name, one in (of_look | of_judge).items()}
    return first + second, figures


RECIPE = Recipe(
    network=network.Referee,
    parts=_parts,
    batches=_batches,
    losses=_losses,
    rates=(2e-3, 3e-4),
    scored_batches=250,
)
