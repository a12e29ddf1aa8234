"""What the camera looks at. All scenes lie end to end on the device, so a crop is one gather."""

import numpy as np
import torch
from PIL import Image
from torch.nn.functional import avg_pool2d

from simulation import camera, drawn, shots, soft, stock, streaks
from simulation.workers import workers

_SCALES, _DRAWN_SIDE = (1, 0.72, 0.5, 0.37, 0.28), 448
_CROPS, _DRAWN_SHARE = 1_000_000, 0.3
_ENOUGH_DETAIL, _CELL = 0.012, 8
# Shares of the drawings. Repeats and streaks look like shake, and soft scenes like defocus.
_DRAWINGS = {"page": 0.2, "screen": 0.16, "repeating": 0.2, "leaves": 0.16}
_DRAWINGS |= {"streaked": 0.14, "soft": 0.14}


def _drawing(seed, held_out):
    """Its pixels, and whether it is soft by nature."""
    rng, size = np.random.default_rng([seed, 30]), (_DRAWN_SIDE,) * 2
    photos = stock.for_fitting(held_out)
    kind = rng.choice(list(_DRAWINGS), p=list(_DRAWINGS.values()))
    if kind == "page":
        return camera.to_bytes(camera.to_stored(shots.page(photos, rng, size))), False
    makers = {
        "screen": (drawn.screen, drawn.log, drawn.table, drawn.chart),
        "repeating": (drawn.pattern, drawn.tiles, drawn.weave, drawn.pixel_art),
        "leaves": (drawn.leaves,),
        "streaked": streaks.KINDS,
        "soft": soft.KINDS,
    }
    return camera.to_bytes(rng.choice(makers[kind])(photos, rng, size)), kind == "soft"


class Scenes:
    """Crops of `side` pixels, in any of eight views, of photos at five sizes and of drawings."""

    def __init__(self, side, drawings, held_out, device):
        self._line, photos = torch.arange(side, device=device), []
        for photo in map(Image.fromarray, stock.for_fitting(held_out).photos):
            sizes = (np.int32(np.multiply(photo.size, scale)).tolist() for scale in _SCALES)
            resized = (photo.resize(size, Image.Resampling.LANCZOS) for size in sizes)
            photos += [(np.array(one), False) for one in resized if min(one.size) > side]
        with workers() as pool:
            made = list(
                pool.map(_drawing, 2 * np.arange(drawings) + held_out, [held_out] * drawings)
            )
        sides = np.array([pixels.size**0.5 for pixels, _ in photos])
        shares = [*(1 - _DRAWN_SHARE) * sides / sides.sum(), *[_DRAWN_SHARE / drawings] * drawings]
        pixels, crops, start = [], [], 0
        for (picture, is_soft), share in zip(photos + made, shares, strict=True):
            picture = torch.tensor(picture)
            first, down, across = _crops(picture, side, share * _CROPS, is_soft)
            crops.append(torch.stack([start + first, down, across, 0 * down + is_soft], 1))
            pixels.append(picture.reshape(-1, 3))
            start += len(pixels[-1])
        self._pixels, self._crops = torch.cat(pixels).to(device), torch.cat(crops).to(device)

    def __call__(self, dice):
        """(B, 3, side, side) with white at 1, in varied tones; and which are soft by nature."""
        chosen = torch.randint(len(self._crops), (dice.batch,), device=dice.device)
        first, down, across, is_soft = self._crops[chosen].T[..., None, None]
        places = first + down * self._line[:, None] + across * self._line
        scene = self._pixels[places].permute(0, 3, 1, 2).contiguous() / 255
        scene = torch.lerp(scene, scene.flip(1), dice.chance(0.2))
        gain = dice.uniform(0.8, 1, 3) * dice.uniform(0.5, 1.2)
        varied = scene ** dice.log_uniform(0.7, 1.6) * gain + dice.uniform(-0.03, 0.1)
        return torch.lerp(scene, varied.clamp(0, 1), dice.chance(0.6)), is_soft[:, None].float()


def _crops(picture, side, count, is_soft):
    """For each: its first pixel, and its steps down and across.

    Fine detail is chosen more often, since a photo's own soft background is no truth.
    """
    (height, width), grey = picture.shape[:2], picture.float().mean(2)[None] / 255
    fine = (grey - avg_pool2d(grey, 3, 1, 1, count_include_pad=False)).abs()
    detail = avg_pool2d(avg_pool2d(fine, _CELL), side // _CELL, 1)[0] / _ENOUGH_DETAIL
    weights = (detail + is_soft).clamp(1e-3, 1) ** 1.5
    count = max(1, int(count * (weights.mean().item() + 0.2)))
    cells = torch.multinomial(weights.flatten(), count, replacement=True)
    shifts, flips = (torch.randint(n, (3, count), device=picture.device) for n in (_CELL, 2))
    top = (cells // weights.shape[1] * _CELL + shifts[0]).clamp(max=height - side)
    left = (cells % weights.shape[1] * _CELL + shifts[1]).clamp(max=width - side)
    first = (top + flips[0] * (side - 1)) * width + left + flips[1] * (side - 1)
    steps = torch.stack([width * (1 - 2 * flips[0]), 1 - 2 * flips[1]])
    return first, *torch.where(flips[2] > 0, steps.flip(0), steps)
