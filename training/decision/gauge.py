"""Trains the gauge, on small views under one blur, or under two that meet at an edge."""

import time

import cv2
import numpy as np
import torch

from benchmarks import camera, cases
from benchmarks.generated import shots, stock
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.restoration.blind.evidence import gauge
from tensor_restore.restoration.blind.evidence.critic import in_cells
from tensor_restore.restoration.blind.evidence.networks import CELL
from training.decision.network import new_network
from training.muon import Muon

_WIDTHS, _FIRST_SIDE = (4, 24, 32, 32, 48, 48, 64, 64), 6
_SIDE, _RIM, _VIEWS = 8 * CELL, 16, 10
_KINDS = {"photo": 0.57, "page": 0.1, "night": 0.08, "sky": 0.02, "drawn": 0.23}
_BLURS = {"none": 0.14, "gaussian": 0.22, "disc": 0.28, "shake": 0.27, "line": 0.09}
_TWO_BLURS = 0.3
_CHUNKS, _SCENES, _STEPS, _BATCH, _REMEMBERED = 240, 24, 36, 16, 12_000
_MUON_RATE, _ADAM_RATE, _DECAY = 0.02, 3e-3, 0.05


def _blur(rng, kind):
    """A PSF, and its share of each class."""
    if kind == "none":
        psf = np.ones((1, 1))
    elif kind == "gaussian":
        psf = cases.gaussian(shots.log_uniform(rng, 0.57, 4.9))
    elif kind == "disc":
        psf = camera.disc(shots.log_uniform(rng, 1.25, 11.7))
    else:
        psf = shots.psf_of(kind, rng, shots.log_uniform(rng, 0.55, 1.6))
    return np.float32(psf), gauge.classes_of(kind, psf)


def _edge(rng):
    """Each pixel's share of the second blur: beyond a wavy line, or inside an oval."""
    down, across = np.indices((_SIDE, _SIDE), np.float32) - rng.uniform(20, _SIDE - 20, (2, 1, 1))
    turn = rng.uniform(0, 2 * np.pi)
    along = down * np.cos(turn) + across * np.sin(turn)
    along += (down**2 + across**2) * rng.uniform(-0.015, 0.015)
    return np.float32(np.clip(0.5 + along / shots.log_uniform(rng, 1, 10), 0, 1))


def _recorded(stored, by_camera, rng):
    level = shots.log_uniform(rng, 0.001, 0.012) * (3 if rng.random() < 0.06 else 1)
    noise = level * (by_camera or rng.random() < 0.5) * rng.standard_normal(stored.shape, "f4")
    if by_camera and rng.random() < 0.25:  # A camera's own finish.
        stored = stored - rng.uniform(0, 0.1) * np.sin(2 * np.pi * stored)
        noise = 2 * cv2.GaussianBlur(noise, (0, 0), rng.uniform(0.5, 1))
        stored = stored + rng.uniform(0, 0.5) * (stored - cv2.GaussianBlur(stored, (0, 0), 1))
    pixels = cases.to_bytes(stored + noise)
    return camera.as_jpeg(pixels, int(rng.triangular(55, 93, 99))) if rng.random() < 0.6 else pixels


def _views(rng):
    kind, photos = rng.choice(list(_KINDS), p=list(_KINDS.values())), stock.for_fitting()
    by_camera, size = kind != "drawn", (int(rng.integers(200, 420)),) * 2
    kind = kind if by_camera else rng.choice(photos.drawings).__name__
    scene, wide = np.float32(shots.light_of(kind, photos, rng, size)), _SIDE + 2 * _RIM
    for _ in range(_VIEWS):
        top, left = rng.integers(0, size[0] - wide, 2)
        light = scene[top : top + wide, left : left + wide] @ np.float32(rng.dirichlet([3, 3, 3]))
        light = np.ascontiguousarray(np.rot90(light, rng.integers(4) * (rng.random() < 0.6)))
        if kind == "photo":
            light = to_linear(1 - to_stored(light.clip(0, 1))) if rng.random() < 0.15 else light
            light = light.clip(0) ** np.float32(np.exp(rng.normal(0, 0.25)))
        linear = kind in ("night", "sky") or rng.random() < (0.7 if by_camera else 0.3)
        light = light if linear else to_stored(light.clip(0, 1))
        kinds = rng.choice(list(_BLURS), 2, p=list(_BLURS.values())).tolist()
        psf, classes = _blur(rng, kinds[0])
        seen = shots.convolved(light, psf)[_RIM:-_RIM, _RIM:-_RIM]
        classes = np.broadcast_to(classes, (_SIDE // CELL, _SIDE // CELL, len(classes)))
        if rng.random() < _TWO_BLURS:
            psf, others = _blur(rng, "none" if rng.random() < 0.7 else kinds[1])
            share = _edge(rng)
            seen = seen + share * (shots.convolved(light, psf)[_RIM:-_RIM, _RIM:-_RIM] - seen)
            classes = classes + in_cells(share)[..., None] * (others - classes)
        seen = to_stored(seen.clip(0, 1)) if linear else seen
        planes = gauge.planes_of(_recorded(seen, by_camera, rng).astype(np.float32) / 255)
        yield np.float16(planes), np.float16(classes)


def _batch(examples, rng):
    chosen = (examples[index] for index in rng.integers(len(examples), size=_BATCH))
    planes, classes = (
        torch.from_numpy(np.stack(part)).float() for part in zip(*chosen, strict=True)
    )
    return planes.permute(0, 3, 1, 2), classes


def trained():
    """Its answers are each class's log likelihood: how common the class is has been taken out."""
    network, examples = new_network(_WIDTHS, _FIRST_SIDE, gauge.CLASSES), []
    inner = [one for one in network[:-1].parameters() if one.ndim > 1]
    others = [one for one in network.parameters() if not any(one is weight for weight in inner)]
    optimisers = Muon(inner, _DECAY), torch.optim.Adam(others)
    for number in range(_CHUNKS):
        rng, losses = np.random.default_rng([number, 9]), []
        for _ in range(_SCENES * (1 if number else 8)):
            examples += _views(rng)
        del examples[:-_REMEMBERED]
        pace = min((number + 1) / 3, 1, 1.3 * (1 - number / _CHUNKS))
        for optimiser, rate in zip(optimisers, (_MUON_RATE, _ADAM_RATE), strict=True):
            for group in optimiser.param_groups:
                group["lr"] = pace * rate
        for _ in range(_STEPS):
            planes, classes = _batch(examples, rng)
            loss = torch.nn.functional.cross_entropy(network(planes), classes.permute(0, 3, 1, 2))
            network.zero_grad()
            loss.backward()
            for optimiser in optimisers:
                optimiser.step()
            losses.append(loss.item())
        if number % 10 == 0:
            print(
                f"{number}/{_CHUNKS}, {time.process_time():.0f} s: {np.mean(losses):.3f}",
                flush=True,
            )
    shares = np.mean([classes.mean(axis=(0, 1), dtype=float) for _, classes in examples], axis=0)
    network[-1].bias.data -= torch.tensor(np.log(shares)).float()
    return network
