"""The stages, and in PyTorch what `priors/learned.py` does between them."""

import torch
from torch import fft, nn
from torch.nn.functional import avg_pool2d, pad, pixel_shuffle, pixel_unshuffle, relu

from tensor_restore.restoration.priors.learned import (
    DETAIL_GAIN,
    HINT_GAINS,
    HINT_LIMIT,
    SPREADS,
    STEP,
    USUAL_NOISE,
    WIDTH,
)

PLANES = 20


def _convolution(before, after, stride=1):
    return nn.Conv2d(before, after, 3, stride, 1)


class Stage(nn.Module):
    """A small U-Net at half the picture's scale. Its `memory` goes on to the next stage."""

    def __init__(self, planes=PLANES, answers=16):
        super().__init__()
        self.enter, self.fine = _convolution(planes, WIDTH), _convolution(WIDTH, WIDTH)
        self.down = _convolution(WIDTH, 2 * WIDTH, 2)
        self.coarse = nn.Sequential(
            _convolution(2 * WIDTH, 2 * WIDTH), nn.ReLU(), _convolution(2 * WIDTH, 2 * WIDTH)
        )
        self.up = nn.Conv2d(2 * WIDTH, 4 * WIDTH, 1)
        self.join, self.leave = _convolution(WIDTH, WIDTH), _convolution(WIDTH, answers)
        self.remember = nn.Conv2d(WIDTH, WIDTH, 1)

    def forward(self, planes, memory):
        entered = self.enter(planes) + memory
        fine = relu(self.fine(relu(entered))) + entered
        coarse = relu(self.down(fine))
        joined = pixel_shuffle(self.up(coarse + self.coarse(coarse)), 2) + fine
        joined = joined + relu(self.join(joined))
        return self.leave(joined), self.remember(joined)


def _decoded(stored, linear):
    curved = ((stored.clamp(min=0.04045) + 0.055) / 1.055) ** 2.4
    return torch.where(linear, torch.where(stored > 0.04045, curved, stored / 12.92), stored)


def _encoded(light, linear):
    curved = 1.055 * light.clamp(min=0.0031308) ** (1 / 2.4) - 0.055
    return torch.where(linear, torch.where(light > 0.0031308, curved, light * 12.92), light)


def results(stages, batch):
    """In stored values, with the lamps: the start, and then each stage's scene."""
    scene, linear, noise = batch["start"], batch["linear"], batch["noise"]
    transfer, data = fft.rfft2(batch["psf"]), fft.rfft2(batch["data"])
    power, seen = transfer.abs() ** 2, _encoded(batch["data"], linear)
    filters = torch.cat([transfer.conj() / (power + (noise / one) ** 2) for one in SPREADS], 1)
    given = torch.cat(
        [(noise / USUAL_NOISE).log(), batch["trusting"] - 0.5, linear.float() - 0.5], 1
    )
    gains, scenes = scene.new_tensor(HINT_GAINS).view(1, 3, 1, 1), [scene]
    memory = scene.new_zeros(len(scene), WIDTH, *(size // 2 for size in scene.shape[2:]))
    for stage in stages:
        light = _decoded(scene, linear)
        fits = light + fft.irfft2(filters * (data - transfer * fft.rfft2(light)), light.shape[2:])
        hints = gains * (torch.cat([_encoded(fits, linear), seen], 1) - scene)
        hints = pixel_unshuffle(hints / (1 + hints.abs() / HINT_LIMIT), 2)
        tone = avg_pool2d(pad(avg_pool2d(scene, 2), (1, 1, 1, 1), "circular"), 3, 1)
        detail = DETAIL_GAIN * (pixel_unshuffle(scene, 2) - tone)
        planes = torch.cat(
            [hints, detail, 3 * tone - 1.5, given.expand(-1, -1, *tone.shape[2:])], 1
        )
        answers, memory = stage(planes.contiguous(memory_format=torch.channels_last), memory)
        change = (answers[:, :12] * hints).unflatten(1, (3, 4)).sum(1) / 2 + answers[:, 12:]
        scenes.append(scene := scene + STEP * pixel_shuffle(change, 2))
    lit, top = batch["lamps"] > 0, scene.new_ones(())
    return [torch.where(lit, top, one + 0.9 * (one.clamp(0, 1) - one)) for one in scenes]
