"""How the referee is trained. Its judge reads its look, so each step trains both."""

import functools

import numpy as np
import torch
from torch.utils.data import DataLoader, IterableDataset

from training import onnx_files
from training.cache import generated
from training.design import Design, Part
from training.referee import network
from training.referee.judging import Judgings, judge_losses
from training.referee.looks import (
    Looks,
    figure_example,
    look_example,
    look_losses,
    night_example,
    soft_example,
)
from training.referee.results import gaussian_examples, result_examples, shake_examples

# How many examples of each sort are made, by whether they are held out.
_LOOKS = {False: 30_000, True: 1000}
_FIGURES = {False: 2400, True: 40}
_NIGHTS = {False: 1000, True: 40}
_SOFT_LOOKS = {False: 1600, True: 40}
_GAUSSIANS = {False: 280, True: 40}
_RESULTS = {False: 3200, True: 120}
_JUDGE_WEIGHT = 0.3  # Its batches are small, and their noise must not drown the look's lesson.
_ON_A_GPU = 4, 10  # How many times as large a batch is, and how many processes make them.


def _parts(referee):
    cells, context = (4, 4), (network.CONTEXT, 4, 4)
    return {
        "referee_look": Part(referee.look, [(network.LOOK_PLANES, 64, 64)]),
        "referee_kind": Part(referee.kind, [context, (2, *cells)]),
        "referee_judge": Part(
            referee.judge, [(network.JUDGE_PLANES, 64, 64), context, (network.TOLD,)]
        ),
    }


class _Batches(IterableDataset):
    """Each is `times` as large as suits a CPU."""

    def __init__(self, looks, groups, times):
        self._looks, self._judgings, self._times = Looks(looks), Judgings(groups), times

    def __iter__(self):
        rng = np.random.default_rng(int(torch.randint(1 << 30, ())))
        while True:
            batch = self._looks.batch(rng, self._times) | self._judgings.batch(rng, self._times)
            yield {name: torch.tensor(one).float() for name, one in batch.items()}


def _batches(run, held_out):
    looks = generated(run.part(0.4), look_example, _LOOKS[held_out], held_out)
    looks += generated(run.part(0.1), figure_example, _FIGURES[held_out], held_out)
    looks += generated(run.part(0.1), night_example, _NIGHTS[held_out], held_out)
    looks += generated(run.part(0.1), soft_example, _SOFT_LOOKS[held_out], held_out)
    pictures = generated(run.part(0.1), shake_examples, _RESULTS[held_out], held_out)
    pictures += generated(run.part(0.1), gaussian_examples, _GAUSSIANS[held_out], held_out)
    pictures += generated(run, result_examples, _RESULTS[held_out], held_out)
    times, loaders = _ON_A_GPU if run.device.type == "cuda" and not held_out else (1, 0)
    source = _Batches(looks, [group for groups in pictures for group in groups], times)
    batches = iter(DataLoader(source, None, num_workers=loaders))

    def placed(one):
        one = one.to(run.device)
        return one.contiguous(memory_format=torch.channels_last) if one.ndim == 4 else one

    teacher = _teacher(run.device) if run.from_shipped and not held_out else None
    return lambda: {name: placed(one) for name, one in next(batches).items()} | {"teacher": teacher}


@functools.cache
def _teacher(device):
    return onnx_files.shipped(DESIGN, device)


def _losses(referee, batch):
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
