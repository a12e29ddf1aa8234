"""The restorer's two networks. Each is told, by a one-hot row, which step it is in."""

import itertools

import torch
from torch import nn
from torch.nn import functional

from tensor_restore.restoration.learned.restorer import MEMORY_PLANES, STEP_COUNT

_WIDTHS, _PSF_WIDTH, _DILATIONS = (48, 96, 160, 224), 32, (2, 4, 8, 1)
_CELL_PLANES, _ANSWERS, _PARAMETERS = 52, 48, 5  # Thirteen planes come in, as 2×2 cells.


def _convolution(before, after, dilation=1, bias=False):
    return nn.Conv2d(before, after, 3, padding=dilation, dilation=dilation, bias=bias)


def _at_step(planes, table, step):
    return planes + (step @ table)[..., None, None].to(planes.dtype)


def half_precision(planes):
    """Convolutions take bfloat16 on a GPU; the fits between them never do."""
    return torch.autocast("cuda", torch.bfloat16, planes.is_cuda, cache_enabled=False)


class Residual(nn.Module):
    def __init__(self, width, dilation=1):
        super().__init__()
        self.first, self.second = _convolution(width, width, dilation), _convolution(width, width)

    def forward(self, planes):
        return planes + self.second(self.first(planes).relu())


class UNet(nn.Module):
    """Gives planes, and a few parameters for the whole tile."""

    def __init__(self):
        super().__init__()
        pairs = list(itertools.pairwise(_WIDTHS))
        self.enter = _convolution(_CELL_PLANES + MEMORY_PLANES, _WIDTHS[0])
        self.steps = nn.ParameterList(torch.zeros(STEP_COUNT, width) for width in _WIDTHS)
        self.before = nn.ModuleList(map(Residual, _WIDTHS))
        self.down = nn.ModuleList(nn.Conv2d(fine, wide, 2, 2, bias=False) for fine, wide in pairs)
        self.up = nn.ModuleList(nn.Conv2d(wide, 4 * fine, 1, bias=False) for fine, wide in pairs)
        self.after = nn.ModuleList(map(Residual, _WIDTHS))
        self.leave = _convolution(_WIDTHS[0], _ANSWERS)
        self.for_the_tile = nn.Linear(_WIDTHS[-1], _PARAMETERS)

    def forward(self, planes, step):
        skips = []
        levels = zip([self.enter, *self.down], self.steps, self.before, strict=True)
        for down, table, block in levels:
            skips.append(planes := block(_at_step(down(planes), table, step)))
        planes = self.after[-1](planes)
        parameters = self.for_the_tile(planes.relu().mean((2, 3)))
        for level in reversed(range(len(self.up))):
            finer = functional.pixel_shuffle(self.up[level](planes), 2)
            planes = self.after[level](finer + skips[level])
        return self.leave(planes), parameters


class PsfStep(nn.Module):
    """From five rough PSFs (B, 5, h, w) to one that is non-negative and sums to 1."""

    def __init__(self):
        super().__init__()
        self.enter = _convolution(16, _PSF_WIDTH, bias=True)
        self.steps = nn.Parameter(torch.zeros(STEP_COUNT, _PSF_WIDTH))
        self.blocks = nn.Sequential(*(Residual(_PSF_WIDTH, one) for one in _DILATIONS))
        self.leave = _convolution(_PSF_WIDTH, 8, bias=True)

    def forward(self, rough, step):
        shapes = rough / (rough.amax((2, 3), True).relu() + 1e-3)
        ones = torch.ones_like(rough[:, :1])
        down, across = (ones.cumsum(axis) - (ones.sum(axis, True) + 1) / 2 for axis in (2, 3))
        middle = torch.exp(-(down * down + across * across) / 18)
        loud = 300 * rough.abs()
        faint = rough.sign() * torch.log(loud + (loud * loud + 1).sqrt()) / 2  # asinh
        bounded = shapes.clamp(-1, 1)
        planes = torch.cat([2 * bounded, bounded.flip(2, 3), faint, middle], 1)
        with half_precision(planes):
            answers = self.leave(self.blocks(_at_step(self.enter(planes), self.steps, step)))
        shares, lift, gain, _ = answers.float().split([5, 1, 1, 1], 1)
        mixed = (shares.softmax(1) * shapes).sum(1, True) + 0.2 * lift - 0.15
        logits = torch.log(functional.softplus(30 * mixed) / 30 + 1e-4) + 2 * gain
        return logits.flatten(1).softmax(1).view_as(logits)
