"""What a camera does after the exposure: noise, its removal, sharpening and JPEG."""

import io
import math

import torch
from PIL import Image
from torch.nn.functional import avg_pool2d, interpolate, pad

_TO_YCBCR = [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]]


def _around(planes, side=3):
    return avg_pool2d(pad(planes, (side // 2,) * 4, "replicate"), side, 1)


def sharpened(stored, amount):
    return stored + amount * (stored - _around(stored))


class Finish:
    def __init__(self, dice):
        self._dice, eight = dice, torch.arange(8.0)
        Image.new("RGB", (8, 8)).save(file := io.BytesIO(), "JPEG", quality=50)
        luma, chroma = Image.open(file).quantization.values()
        dct = torch.cos((eight + 0.5) * eight[:, None] * math.pi / 8)
        tables = torch.tensor([luma, chroma, chroma]).float().view(3, 1, 8, 1, 8)
        mix = torch.tensor(_TO_YCBCR)
        constants = dct / dct.norm(dim=1, keepdim=True), tables, mix, mix.inverse()
        self._dct, self._tables, self._mix, self._unmix = (x.to(dice.device) for x in constants)

    def noisy(self, stored, level, real):
        """White or grainy, and in colour or grey. A `real` sensor's is strongest in the dark."""
        dice = self._dice
        greyness = dice.uniform(0, 0.8) * dice.chance(0.6)
        noise = torch.lerp(torch.randn_like(stored), torch.randn_like(stored[:, :1]), greyness)
        noise = torch.lerp(noise, 2 * _around(noise), dice.uniform() * dice.chance(0.5))
        level = level * (1 + real * dice.uniform(0, 1.2) * (0.5 - stored))
        return stored + noise * level * torch.where(stored > 0.999, 1 - real, 1)

    def smeared(self, stored, level):
        """As a phone hides its noise: faint detail goes with it, and colour is left in blotches."""
        dice, calm = self._dice, stored
        for side in (3, 5):
            detail = calm - _around(calm, side)
            energy = _around(detail.square().mean(1, True), side)
            calm = calm - detail / (1 + energy / (level * dice.uniform(0.7, 2) + 1e-5) ** 2)
        colour = calm - calm.mean(1, True)
        coarse = dice.normal(3, *(size // 8 for size in stored.shape[2:]))
        blotches = interpolate(coarse - coarse.mean(1, True), scale_factor=8, mode="bicubic")
        return calm + _around(colour, 5) - colour + level * dice.uniform(0, 0.5) * blotches

    def jpeg(self, stored, quality):
        """`quality` is from 50 up."""
        planes = 255 * torch.einsum("ij,bjhw->bihw", self._mix, stored)
        halved = interpolate(avg_pool2d(planes[:, 1:], 2), scale_factor=2, mode="bilinear")
        chroma = torch.lerp(planes[:, 1:], halved, self._dice.chance(0.7))
        blocks = torch.cat([planes[:, :1], chroma], 1).unflatten(3, (-1, 8)).unflatten(2, (-1, 8))
        steps = (self._tables * ((100 - quality) / 50)[..., None, None]).round().clamp(min=1)
        spectra = torch.einsum("ui,bcyixj,vj->bcyuxv", self._dct, blocks, self._dct)
        kept = (spectra / steps).round() * steps
        blocks = torch.einsum("ui,bcyuxv,vj->bcyixj", self._dct, kept, self._dct)
        return torch.einsum("ij,bjhw->bihw", self._unmix, blocks.reshape_as(stored) / 255)

    def enlarged(self, stored):
        thumbnail = self.jpeg(avg_pool2d(stored, 2), self._dice.uniform(65, 95))
        return interpolate(thumbnail, scale_factor=2, mode="bicubic")
