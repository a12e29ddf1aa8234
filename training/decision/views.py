"""Small grey views of scenes, and the training of a network that sees nothing but such a view."""

import time

import cv2
import numpy as np
import torch

from simulation import camera, shots, stock
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.restoration.blind.evidence import gauge
from tensor_restore.restoration.blind.evidence.networks import CELL
from training.muon import Muon

WIDTHS, FIRST_SIDE, SIDE = (4, 24, 32, 32, 48, 48, 64, 64), 6, 8 * CELL
_RIM, _VIEWS = 16, 10
_KINDS = {"photo": 0.57, "page": 0.1, "night": 0.08, "sky": 0.02, "drawn": 0.23}
_SCENES, _STEPS, _REMEMBERED = 24, 36, 12_000
_MUON_RATE, _ADAM_RATE, _DECAY = 0.02, 3e-3, 0.05


def of_a_scene(rng):
    """Its kind, whether a camera took it, and the light of one view after another."""
    kind, photos = rng.choice(list(_KINDS), p=list(_KINDS.values())), stock.for_fitting()
    by_camera, size = kind != "drawn", (int(rng.integers(200, 420)),) * 2
    kind = kind if by_camera else rng.choice(photos.drawings).__name__
    scene, wide = np.float32(shots.light_of(kind, photos, rng, size)), SIDE + 2 * _RIM
    for _ in range(_VIEWS):
        top, left = rng.integers(0, size[0] - wide, 2)
        light = scene[top : top + wide, left : left + wide] @ np.float32(rng.dirichlet([3, 3, 3]))
        light = np.ascontiguousarray(np.rot90(light, rng.integers(4) * (rng.random() < 0.6)))
        if kind == "photo":
            light = to_linear(1 - to_stored(light.clip(0, 1))) if rng.random() < 0.15 else light
            light = light.clip(0) ** np.float32(np.exp(rng.normal(0, 0.25)))
        yield kind, by_camera, light


def psf_of(rng, kind):
    if kind == "gaussian":
        return np.float32(camera.gaussian(shots.log_uniform(rng, 0.57, 4.9)))
    if kind == "disc":
        return np.float32(camera.disc(shots.log_uniform(rng, 1.25, 11.7)))
    if kind == "none":
        return np.ones((1, 1), np.float32)
    return np.float32(shots.psf_of(kind, rng, shots.log_uniform(rng, 0.55, 1.6)))


def blurred(view, psf):
    return shots.convolved(view, psf)[_RIM:-_RIM, _RIM:-_RIM]


def planes_of(stored, by_camera, rng):
    """The network's input, after noise, a camera's own finish and JPEG."""
    level = shots.log_uniform(rng, 0.001, 0.012) * (3 if rng.random() < 0.06 else 1)
    noise = level * (by_camera or rng.random() < 0.5) * rng.standard_normal(stored.shape, "f4")
    if by_camera and rng.random() < 0.25:
        stored = stored - rng.uniform(0, 0.1) * np.sin(2 * np.pi * stored)
        noise = 2 * cv2.GaussianBlur(noise, (0, 0), rng.uniform(0.5, 1))
        stored = stored + rng.uniform(0, 0.5) * (stored - cv2.GaussianBlur(stored, (0, 0), 1))
    pixels = camera.to_bytes(stored + noise)
    if rng.random() < 0.6:
        pixels = camera.as_jpeg(pixels, int(rng.triangular(55, 93, 99)))
    return np.float16(gauge.planes_of(pixels.astype(np.float32) / 255))


def train(network, make, loss_of, chunks, batch):
    """`make` yields a scene's examples, and `loss_of` takes a batch. Returns the last examples."""
    inner, examples = [one for one in network[:-1].parameters() if one.ndim > 1], []
    others = [one for one in network.parameters() if not any(one is weight for weight in inner)]
    optimisers = Muon(inner, _DECAY), torch.optim.Adam(others)
    for number in range(chunks):
        rng, losses = np.random.default_rng([number, 9]), []
        for _ in range(_SCENES * (1 if number else 8)):
            examples += make(rng)
        del examples[:-_REMEMBERED]
        pace = min((number + 1) / 3, 1, 1.3 * (1 - number / chunks))
        for optimiser, rate in zip(optimisers, (_MUON_RATE, _ADAM_RATE), strict=True):
            for group in optimiser.param_groups:
                group["lr"] = pace * rate
        for _ in range(_STEPS):
            chosen = (examples[index] for index in rng.integers(len(examples), size=batch))
            parts = (torch.from_numpy(np.stack(part)).float() for part in zip(*chosen, strict=True))
            loss = loss_of(*parts)
            network.zero_grad()
            loss.backward()
            for optimiser in optimisers:
                optimiser.step()
            losses.append(loss.item())
        if number % 10 == 0:
            print(
                f"{number}/{chunks}, {time.process_time():.0f} s: {np.mean(losses):.3f}", flush=True
            )
    return examples
