"""What stands before the ground: one large shape, or a few small ones that move and turn."""

import math

import torch
from torch.nn.functional import grid_sample, interpolate

from training.restorer.optics import CANVAS, convolved, inner

_MOMENTS, _LIMBS = 16, 3
_GHOSTED = 0.25  # The share of subjects that show as eight ghosts, as where frames were merged.
_SHORTEST, _LONGEST, _WIDEST_TURN = 6, 56, 0.5  # Pixels; and radians.


class Subjects:
    def __init__(self, optics):
        self._optics, self._dice, on = optics, optics.dice, {"device": optics.dice.device}
        line = torch.arange(CANVAS, **on) - (CANVAS - 1) / 2
        self._pixels = torch.stack(torch.meshgrid(line, line, indexing="ij"))
        self._moments = (torch.arange(_MOMENTS, **on) + 0.5) / _MOMENTS - 0.5

    def _ragged(self):
        """Noise on the canvas, with lumps of three sizes."""
        scales = (4, 1), (10, 0.3), (30, 0.08)
        lumps = (
            weight * interpolate(self._dice.normal(1, cells, cells), CANVAS, mode="bilinear")
            for cells, weight in scales
        )
        return self._optics.softened(sum(lumps), 3)

    def large(self):
        """Its share of each pixel of the canvas."""
        return (0.5 + 50 * (self._ragged() - self._dice.uniform(-0.2, 0.7))).clamp(0, 1)

    def with_movers(self, view, light, present):
        """`view` is the blurred light, the true light and the spreads, all of the crop.

        A body and its limbs share a place and a heading, but each has a pace and a turn of its own.
        """
        dice = self._dice
        place, heading = dice.uniform(-90, 90, 2), dice.uniform(0, 2 * math.pi)
        size, length = dice.log_uniform(14, 80), dice.log_uniform(_SHORTEST, _LONGEST)
        ghosted = dice.chance(_GHOSTED)
        for limb in range(_LIMBS):
            centre = place + bool(limb) * size * dice.uniform(-1, 1, 2)
            cover = present * self._oval(centre, size / (1 + bool(limb)))
            angle = heading + bool(limb) * dice.uniform(-0.7, 0.7)
            shift = length * dice.uniform(0.5, 1.1) * torch.cat([angle.sin(), angle.cos()], 1)
            turn = dice.uniform(-_WIDEST_TURN, _WIDEST_TURN) * dice.chance(0.7) * length / _LONGEST
            layer = torch.cat([cover * light.roll(limb, 1), cover], 1)
            smeared, share, spread = self._moved(layer, centre, shift, turn, ghosted)
            blurred, truth, spreads = view
            view = (
                smeared + (1 - share) * blurred,
                inner(layer[:, :3]) + (1 - inner(cover)) * truth,
                torch.lerp(spreads, torch.cat([spread, 0 * spread], 1), share.clamp(0, 1)),
            )
        return view

    def _oval(self, centre, size):
        down, across = (self._pixels - centre).split(1, 1)
        angle, slimness = self._dice.uniform(0, math.pi), self._dice.uniform(1, 3)
        along = down * angle.cos() + across * angle.sin()
        aside = across * angle.cos() - down * angle.sin()
        inside = size * (1 + 0.2 * self._ragged()) - torch.hypot(along, slimness * aside)
        return (0.5 + inside).clamp(0, 1)

    def _moved(self, layer, centre, shift, turn, ghosted):
        """The mean over the exposure of its light and of its cover; and its path's spread."""
        offsets, total = self._pixels - centre, 0
        lever = torch.cat([-offsets[:, 1:], offsets[:, :1]], 1)
        # A short line bridges the gaps between moments, which would show as ghosts.
        gap = (1 - ghosted) * shift.transpose(1, 2) / _MOMENTS
        layer = convolved(layer, self._optics.traced(gap * self._moments, 0.4 + 0 * turn))
        in_pairs = self._moments.view(-1, 2).mean(1, True).expand(-1, 2).flatten()
        for moment in torch.lerp(self._moments, in_pairs, ghosted).split(1, 3):
            angle = moment * turn
            source = centre + angle.cos() * offsets - angle.sin() * lever - moment * shift
            grid = inner(source).flip(1).permute(0, 2, 3, 1) * 2 / CANVAS
            total = total + grid_sample(layer, grid, align_corners=False) / _MOMENTS
        spread = inner(shift + turn * lever).norm(dim=1, keepdim=True) / 12**0.5
        return *total.split([3, 1], 1), spread
