"""How the referee is trained. Its judge reads its look, so each step trains both."""

import functools

import torch
from torch.utils.data import DataLoader, IterableDataset

from training import onnx_files
from training.cache import Examples, made
from training.design import Design, Part, in_half_the_bits, seeded
from training.referee import network
from training.referee.judging import Judgings, judge_losses
from training.referee.looking import Looks, look_losses
from training.referee.looks import figure_example, look_example, night_example, soft_example
from training.referee.results import gaussian_examples, result_examples, shake_examples

_LOOKS = (
    Examples(look_example, 0.4, 30_000, 1000),
    Examples(figure_example, 0.1, 2400, 40),
    Examples(night_example, 0.1, 1000, 40),
    Examples(soft_example, 0.1, 1600, 40),
)
_RESULTS = (
    Examples(shake_examples, 0.1, 3200, 120),
    Examples(gaussian_examples, 0.1, 280, 40),
    Examples(result_examples, 1.0, 3200, 120),
)
_JUDGE_WEIGHT = 0.3  # Its batches are small, and their noise must not drown the look's lesson.
_ON_A_GPU = 4, 10  # How many times as large a batch is, and how many processes make them.


def _parts(referee):
    cells, context = (4, 4), (network.CONTEXT, 4, 4)
    return {
        "referee_look": Part(referee.look, [(network.LOOK_PLANES, 64, 64)]),
        "referee_kind": Part(referee.kind, [context, (2, *cells)]),
        "referee_judge": Part(
            referee.judge, [(network.JUDGE_PLANES, 64, 64), context, (network.GIVEN,)]
        ),
    }


class _Judgings(IterableDataset):
    """Each batch is `times` as large as suits a CPU."""

    def __init__(self, groups, times):
        self._judgings, self._times = Judgings(groups), times

    def __iter__(self):
        rng = seeded()
        while True:
            batch = self._judgings.batch(rng, self._times)
            yield {name: torch.tensor(one).float() for name, one in batch.items()}


def _batches(run, held_out):
    looks, rng = Looks(made(run, _LOOKS, held_out), run.device), seeded()
    groups = [group for picture in made(run, _RESULTS, held_out) for group in picture]
    times, loaders = _ON_A_GPU if run.device.type == "cuda" and not held_out else (1, 0)
    judgings = iter(DataLoader(_Judgings(groups, times), None, num_workers=loaders))
    teacher = _teacher(run.device) if run.from_shipped and not held_out else None

    def placed(one):
        one = one.to(run.device)
        return one.contiguous(memory_format=torch.channels_last) if one.ndim == 4 else one

    def batch():
        judged = {name: placed(one) for name, one in next(judgings).items()}
        return looks.batch(rng, times) | judged | {"teacher": teacher}

    return batch


@functools.cache
def _teacher(device):
    return onnx_files.shipped(DESIGN, device)


def _losses(referee, batch):
    with in_half_the_bits(referee, batch["planes"].device):
        first, of_look = look_losses(referee, batch)
        second, of_judge = judge_losses(referee, batch, batch["teacher"])
    figures = {name: (one, torch.ones_like(one)) for name, one in (of_look | of_judge).items()}
    return first + _JUDGE_WEIGHT * second, figures


DESIGN = Design(
    network=network.Referee,
    parts=_parts,
    batches=_batches,
    losses=_losses,
    scored_batches=250,
)
