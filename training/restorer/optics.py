"""The camera's shake and its lens: a PSF at each node of a grid over the crop."""

import math

import torch
from torch import fft

from training.restorer.network import transfer

SIDE, REACH = 256, 32
CANVAS = SIDE + 2 * REACH
_NODES, _POINTS, _WAVES = 4, 512, 8
_GOLDEN_ANGLE = math.pi * (3 - 5**0.5)
# The ranges of one uniform number that give each kind. Some shakes are out of focus too.
_SHAKEN, _DISC, _GAUSSIAN = (0, 0.76), (0.72, 0.92), (0.92, 1)
_SHORTEST, _LONGEST = 2.5, 58


def inner(planes):
    return planes[..., REACH:-REACH, REACH:-REACH]


def convolved(planes, psf):
    """On the canvas, whose rim wraps round."""
    return fft.irfft2(fft.rfft2(planes) * transfer(psf, (CANVAS, CANVAS)))


class Optics:
    def __init__(self, dice):
        self.dice, on = dice, {"device": dice.device}
        self._taps, self._time = (
            torch.arange(-REACH, REACH + 1.0, **on),
            torch.linspace(0, 1, _POINTS, **on),
        )
        self._orders = torch.arange(1.0, _WAVES + 1, **on)[:, None]
        marks, pixels = torch.linspace(-1, 1, _NODES, **on), torch.linspace(-1, 1, SIDE, **on)
        self._nodes = torch.cartesian_prod(marks, marks)
        tents = (1 - (pixels - marks[:, None]).abs() * (_NODES - 1) / 2).clamp(min=0)
        self.shares = (tents[:, None, :, None] * tents[None, :, None, :]).flatten(0, 1)
        # A sunflower fills a disc evenly. Shuffled, it does not follow the time along a path.
        seeds = torch.randperm(_POINTS, **on)
        self._area = (seeds + 0.5) / _POINTS
        self._spokes = torch.stack([(_GOLDEN_ANGLE * seeds).cos(), (_GOLDEN_ANGLE * seeds).sin()])
        self._frequency = torch.hypot(
            fft.fftfreq(CANVAS, **on)[:, None], fft.rfftfreq(CANVAS, **on)
        )

    def softened(self, canvas, sigma):
        gain = torch.exp(-2 * (math.pi * sigma * self._frequency) ** 2)
        return fft.irfft2(fft.rfft2(canvas) * gain)

    def _path(self):
        """(B, 1, 2, points), centred and one unit across: straight or tangled, at any pace."""
        dice = self.dice
        phases = dice.uniform(0, 2 * math.pi, 2 * _WAVES).view(-1, 2, _WAVES, 1)
        waves = torch.sin(math.pi * self._orders * self._time + phases)
        bends = (dice.normal(2, _WAVES, 1) * waves / self._orders ** dice.uniform(1.2, 2.6)).sum(2)
        tangle = (dice.log_uniform(0.08, 3) * dice.chance(0.85))[:, 0]
        path = dice.normal(2, 1) * self._time + tangle * bends
        path = path - path.mean(2, True)
        extent = (path.amax(2, True) - path.amin(2, True)).norm(dim=1, keepdim=True)
        return (path / (extent + 1e-6))[:, None]

    def psfs(self, sharp, varies):
        """(B, nodes, h, w); the spreads (B, 2, nodes) of path and round part; and which shook."""
        dice, nodes, kind = self.dice, self._nodes, self.dice.uniform()
        shaken, disc, gaussian = (
            (1 - sharp) * ((least <= kind) & (kind < most))
            for least, most in (_SHAKEN, _DISC, _GAUSSIAN)
        )

        def slope():
            tilt = 0.6 * (dice.normal(1, 2) * nodes).sum(2) + 0.2 * dice.normal(len(nodes))
            return 1 + varies * tilt[..., None, None]

        roll, zoom = self._path().split(1, 2)
        lever = torch.stack([nodes[:, 1], -nodes[:, 0]], 1)
        turn = 0.6 * (lever[..., None] * roll + 0.6 * nodes[..., None] * zoom)
        length = shaken * (_SHORTEST + (_LONGEST - _SHORTEST) * dice.uniform() ** 1.7)
        path = length * (self._path() * slope() + varies * turn)
        radius = disc * dice.log_uniform(1.5, 17) * slope().abs()
        oval = dice.uniform(0.9, 1.1, 2).transpose(1, 2) ** dice.chance(0.5)
        points = path + radius * oval * self._spokes * self._area ** dice.uniform(0.42, 0.62)
        lens = dice.uniform(0.25, 0.6) + 0.9 * dice.uniform() * dice.chance(0.2)
        soft = dice.log_uniform(0.9, 4) * slope().abs().clamp(0.3, 2)
        sigma = torch.lerp(0.05 + (1 - sharp) * lens + 0.02 * radius, soft, gaussian)
        spreads = path.square().sum(2).mean(2).sqrt(), torch.hypot(radius / 2, sigma)[..., 0, 0]
        return self.traced(points, sigma), torch.stack(spreads, 1), shaken

    def traced(self, points, sigma):
        """The PSFs of `points` (B, nodes, 2, count), each a Gaussian."""
        away = self._taps - points.clamp(1 - REACH, REACH - 1)[..., None]
        down, across = (-0.5 * (away / sigma[..., None]) ** 2).softmax(-1).unbind(2)
        psfs = down.mT @ across
        return psfs / psfs.sum((2, 3), True)

    def blurred(self, canvas, psfs):
        """From the canvas to the crop."""
        return (inner(convolved(canvas[:, None], psfs[:, :, None])) * self.shares[:, None]).sum(1)

    @staticmethod
    def middle(psfs):
        return psfs.unflatten(1, (_NODES, _NODES))[:, 1:-1, 1:-1].mean((1, 2))[:, None]
