"""The form that the critic and the gauge share, and the critic's training."""

import itertools

import numpy as np
import torch
from torch import nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from tensor_restore.restoration.blind.evidence.critic import ERROR_FLOOR
from tensor_restore.restoration.blind.evidence.networks import CELL, STRIDES

_WIDTHS = 5, 16, 32, 32, 48, 48, 64, 64
_BATCH, _CROP_CELLS = 24, (6, 8, 8)


def new_network(widths=_WIDTHS, first_side=4, answers=2):
    torch.manual_seed(0)
    layers = []
    for (before, after), stride in zip(itertools.pairwise(widths), STRIDES[:-1], strict=True):
        side = 3 if layers else first_side
        convolution = nn.Conv2d(before, after, side, stride, (side - 1) // 2, bias=False)
        layers += [convolution, nn.BatchNorm2d(after), nn.ReLU(inplace=True)]
    network = nn.Sequential(*layers, nn.Conv2d(widths[-1], answers, 1))
    return network.to(memory_format=torch.channels_last)


def _cropped(example, cells, place, down, across, turned):
    top, left = np.int32(place * np.subtract(example[1].shape[:2], cells - 1))
    for values, scale in zip(example, (CELL, 1), strict=True):
        part = torch.from_numpy(
            values[scale * top :, scale * left :][: scale * cells, : scale * cells]
        )
        part = part.flip([axis for axis, flipped in enumerate((down, across)) if flipped])
        yield part.transpose(0, 1) if turned else part


def _batch(groups, rng):
    """Pairs of trials of one place, each pair side by side. A group shares a shot and a level."""
    cells, crops = rng.choice(_CROP_CELLS), []
    while len(crops) < _BATCH:
        group = groups[rng.integers(len(groups))]
        if min(group[0][1].shape[:2]) >= cells:
            view = rng.random(2), *rng.integers(2, size=3)
            pair = rng.choice(len(group), 2, replace=len(group) < 2)
            crops += [_cropped(group[index], cells, *view) for index in pair]
    return (torch.stack(part).float().permute(0, 3, 1, 2) for part in zip(*crops, strict=True))


def _loss(answers, cells):
    """Of each cell's errors and gain, weighted towards strong edges; of the whole's gain; and
    of which of a pair gains more.
    """
    energy = cells[:, :1]
    wanted = torch.log(cells[:, 1:] / energy + ERROR_FLOOR)
    weights = energy.sqrt() / energy.sqrt().mean((2, 3), keepdim=True)

    def missed(measure):
        return nn.functional.smooth_l1_loss(
            measure(answers), measure(wanted), reduction="none", beta=0.2
        )

    def whole_gain(logs):
        return torch.logsumexp((logs + energy.log()).flatten(2), 2).diff(dim=1)

    local = 0.4 * missed(lambda logs: logs) + missed(lambda logs: logs.diff(dim=1))
    whole = missed(whole_gain).mean()
    ranking = missed(lambda logs: whole_gain(logs).reshape(-1, 2).diff()).mean()
    return (weights * local).mean() + whole + ranking, whole


def train(network, groups, steps, rate):
    rng, misses = np.random.default_rng(steps), []
    optimiser = torch.optim.AdamW(network.train().parameters(), rate, weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, rate, total_steps=steps, pct_start=0.1
    )
    for step in range(1, steps + 1):
        planes, cells = _batch(groups, rng)
        loss, whole = _loss(network(planes), cells)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        misses.append(whole.item())
        if step % 500 == 0:
            print(f"step {step}: loss on the whole's gain {np.mean(misses[-500:]):.3f}", flush=True)


def save_layers(path, layers):
    np.savez(path, *(one.detach().numpy().astype(np.float16) for pair in layers for one in pair))


def export(network, path):
    *body, last = network.eval()
    fused = [*map(fuse_conv_bn_eval, body[::3], body[1::3]), last]
    save_layers(path, [(one.weight.permute(2, 3, 1, 0).contiguous(), one.bias) for one in fused])
