"""The referee's three parts. Each answers once for every cell of 16×16 pixels, or for them all."""

import itertools

import torch
from torch import nn

from tensor_restore.restoration.referee.look import CLASSES, KINDS_OF_PICTURE

LOOK_PLANES, JUDGE_PLANES, CONTEXT, GIVEN = 4, 5, 64, 3
_STRIDES = 2, 2, 1, 2, 1, 2, 1
LOOK_WIDTHS, _JUDGE_WIDTHS = (32, 48, 48, 64, 64, 96, 96), (16, 32, 32, 48, 48, 64, 64)


def _funnel(planes, widths, first_side):
    layers, pairs = [], itertools.pairwise((planes, *widths))
    for (before, after), stride in zip(pairs, _STRIDES, strict=True):
        side = 3 if layers else first_side
        layers += [nn.Conv2d(before, after, side, stride, (side - 1) // 2), nn.ReLU(inplace=True)]
    return nn.Sequential(*layers)


def _wide(before, after, dilation):
    return nn.Conv2d(before, after, 3, padding=dilation, dilation=dilation)


class Look(nn.Module):
    """Each class's log likelihood; the log odds of linear light; and a context for the others."""

    def __init__(self):
        super().__init__()
        self.funnel = _funnel(LOOK_PLANES, LOOK_WIDTHS, 6)
        self.near, self.far = _wide(LOOK_WIDTHS[-1], CONTEXT, 1), _wide(CONTEXT, CONTEXT, 2)
        self.leave_classes = nn.Conv2d(LOOK_WIDTHS[-1], CLASSES, 1)
        self.leave_light = nn.Conv2d(CONTEXT, 1, 1)

    def forward(self, planes):
        return self.answers(self.funnel(planes))

    def answers(self, features):
        near = self.near(features).relu()
        return self.leave_classes(features), self.leave_light(near), near + self.far(near).relu()


class Kind(nn.Module):
    """The log odds of each kind of picture, from any number of cells and their places."""

    def __init__(self):
        super().__init__()
        self.each = nn.Conv2d(CONTEXT + 2, CONTEXT, 1)
        self.together = nn.Linear(2 * CONTEXT, CONTEXT)
        self.leave = nn.Linear(CONTEXT, len(KINDS_OF_PICTURE))

    def forward(self, context, places):
        away = (2 * places - 1).square()
        where = torch.cat([away.amax(1, True), away.sum(1, True) / 2], 1)
        cells = self.each(torch.cat([context, 6 * where - 2], 1)).relu().flatten(2)
        # A few cells can decide, as a small sharp subject does.
        pooled = torch.cat([cells.mean(2), (cells * cells.softmax(2)).sum(2)], 1)
        return self.leave(self.together(pooled).relu())


class Judge(nn.Module):
    """The logs of each cell's error before and after, over its energy; and its odds in a blend."""

    def __init__(self):
        super().__init__()
        self.funnel = _funnel(JUDGE_PLANES, _JUDGE_WIDTHS, 4)
        self.enter = nn.Conv2d(2 * CONTEXT, CONTEXT, 1)
        self.given = nn.Linear(GIVEN, CONTEXT)
        self.overall = nn.Linear(CONTEXT, CONTEXT)
        self.near, self.far = _wide(CONTEXT, CONTEXT, 1), _wide(CONTEXT, CONTEXT, 2)
        self.leave = nn.Conv2d(2 * CONTEXT, 3, 1)

    def forward(self, planes, context, given):
        features = self.funnel(planes)
        cells = (
            self.enter(torch.cat([features, context], 1)) + self.given(given)[..., None, None]
        ).relu()
        cells = (
            cells + (self.near(cells) + self.overall(cells.mean((2, 3)))[..., None, None]).relu()
        )
        return self.leave(torch.cat([features, cells + self.far(cells).relu()], 1))


class Referee(nn.Module):
    def __init__(self):
        super().__init__()
        self.look, self.kind, self.judge = Look(), Kind(), Judge()
