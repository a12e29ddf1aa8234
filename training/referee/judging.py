"""Batches of attempts in pairs, and what the judge is held to."""

from dataclasses import replace

import numpy as np
import torch
from torch.nn.functional import avg_pool2d, pad, smooth_l1_loss

from tensor_restore.restoration.referee import judge, look
from tensor_restore.restoration.referee.cells import CELL

_ERROR_FLOOR = 0.01  # Of a cell's energy. Smaller errors all count alike.
_CROPS = {7: 4, 11: 2, 18: 1}  # A side in cells, and how many pairs of that size make a batch.
_FINISHED = 0.55  # The share of the batches.
_HARM_COST, _LOCAL_WEIGHT = 2.5, 0.5  # Rings in a quiet place cost few dB, but they show.
_ODDS_WEIGHT = 0.3  # Of the teacher's odds in a blend, beside the blend's true error.


def _pair(group, side, rng):
    """Two of its attempts, on the same cells and in the same one of eight views."""
    count, flips, transposed = (
        len(group.attempts),
        np.flatnonzero(rng.integers(2, size=2)),
        rng.integers(2),
    )
    chosen = rng.choice(count, 2, replace=count < 2)
    top, left = rng.integers(0, np.subtract(group.errors.shape[1:], side) + 1)

    def view(values, scale):
        part = values[..., scale * top :, scale * left :][..., : scale * side, : scale * side]
        part = np.flip(part, tuple(flips - 2))
        return np.ascontiguousarray(part.swapaxes(-1, -2) if transposed else part, np.float32)

    attempts = [
        replace(one, **{k: view(v, CELL) for k, v in vars(one).items() if np.ndim(v) == 2})
        for one in (group.attempts[index] for index in chosen)
    ]
    planes, energies = zip(*map(judge.planes_of, attempts), strict=True)
    members = np.r_[0, chosen + 1]
    found = {"seen": look.planes_of(attempts[0].seen), "attempts": planes, "energies": energies}
    found |= {"given": [one.given for one in attempts], "errors": view(group.errors[members], 1)}
    if group.products is not None:
        found["products"] = view(group.products[np.ix_(members, members)], 1)
    return found


class Judgings:
    def __init__(self, groups):
        finished = [one for one in groups if one.products is not None]
        # A group is drawn as often as it has attempts.
        trials = [one for one in groups if one.products is None for _ in one.attempts]
        self._pools = [
            {side: [x for x in pool if min(x.errors.shape[1:]) >= side] for side in _CROPS}
            for pool in (finished, trials or finished)
        ]

    def batch(self, rng, times):
        pools = self._pools[int(rng.random() > _FINISHED)]
        side = rng.choice([side for side, pool in pools.items() if pool])
        chosen = rng.integers(len(pools[side]), size=times * _CROPS[side])
        pairs = [_pair(pools[side][index], side, rng) for index in chosen]
        return {name: np.array([one[name] for one in pairs]) for name in pairs[0]}


def _blend_loss(odds, products, floor):
    """The log of the blend's error over the input's: of the whole, and of each cell."""
    weights = torch.cat([0 * odds[:, :1], odds], 1).softmax(1)
    before = products[:, 0, 0] + floor
    after = torch.einsum("bihw,bijhw,bjhw->bhw", weights, products, weights).relu() + floor
    whole, each = (after.sum((1, 2)) / before.sum((1, 2))).log(), (after / before).log()
    each = torch.maximum(each, _HARM_COST * each) * floor.sqrt() / floor.sqrt().mean((1, 2), True)
    return torch.maximum(whole, _HARM_COST * whole).mean() + _LOCAL_WEIGHT * each.mean()


def _answers(network, batch):
    context = network.look(batch["seen"])[2].repeat_interleave(2, 0)
    planes = batch["attempts"].flatten(0, 1).contiguous(memory_format=torch.channels_last)
    return network.judge(planes, context, batch["given"].flatten(0, 1)).float()


def judge_losses(network, batch, teacher=None):
    """It is held half to the truth and half to any `teacher`'s answers.

    Fitted to a few thousand generated pictures alone, it ranks the PSFs of real captures badly.
    """
    answers = _answers(network, batch)
    energy, errors = batch["energies"].flatten(0, 1)[:, None], batch["errors"]
    pairs = torch.stack([errors[:, :1].expand_as(errors[:, 1:]), errors[:, 1:]], 2).flatten(0, 1)
    logs, wanted = answers[:, :2], torch.log(pairs / energy + _ERROR_FLOOR)
    if teacher:
        with torch.no_grad():
            taught = _answers(teacher, batch)
        wanted = (wanted + taught[:, :2]) / 2

    def missed(measure):
        return smooth_l1_loss(measure(logs), measure(wanted), reduction="none", beta=0.2)

    def gain(values):
        return torch.logsumexp((values + energy.log()).flatten(2), 2).diff(dim=1)

    local = 0.4 * missed(lambda values: values) + missed(lambda values: values.diff(dim=1))
    figures = {
        "cells": (local * energy.sqrt() / energy.sqrt().mean((2, 3), True)).mean(),
        "gain": missed(gain).mean(),
        "ranking": missed(lambda values: gain(values).reshape(-1, 2).diff()).mean(),
    }
    if "products" in batch:
        odds = avg_pool2d(pad(answers[:, 2:], (1, 1, 1, 1), "reflect"), 3, 1)
        odds, products = odds.reshape(-1, 2, *odds.shape[2:]), batch["products"]
        floor = _ERROR_FLOOR * batch["energies"].mean(1)
        alone = (
            _blend_loss(odds[:, [n]], products[:, :: n + 1, :: n + 1][:, :2, :2], floor)
            for n in (0, 1)
        )
        figures |= {"both": _blend_loss(odds, products, floor), "alone": sum(alone) / 2}
        if teacher:
            figures["odds"] = _ODDS_WEIGHT * smooth_l1_loss(answers[:, 2], taught[:, 2])
    return sum(figures.values()), figures
