"""Blurs that differ from place to place. Each takes (H, W, C) light, and says what lies where."""

from dataclasses import dataclass

import cv2
import numpy as np

from simulation import camera, shots
from simulation.shots import convolved, log_uniform

_MOST_MOMENTS = 56


@dataclass(frozen=True)
class Layer:
    """Over a `share` of each pixel: "sharp", a "gaussian"'s σ, a "disc"'s radius or a "path"'s
    length. A path's `angle` is in radians, counter-clockwise. Each is one number, or (H, W).
    """

    kind: str
    size: np.ndarray | float = 0.0
    angle: np.ndarray | float = 0.0
    share: np.ndarray | float = 1.0


def _bar(down, across, both):
    """The length and angle of the even bar that has these second moments."""
    longest = (down + across) / 2 + np.hypot((across - down) / 2, both)
    return np.sqrt(12 * np.maximum(longest, 0)), np.arctan2(-2 * both, across - down) / 2


def layer_of(blur, psf, share=1.0):
    moments = np.cov(np.indices(psf.shape).reshape(2, -1), aweights=psf.ravel(), bias=True)
    if blur in ("gaussian", "disc"):
        return Layer(blur, moments[0, 0] ** 0.5 * (1 + (blur == "disc")), share=share)
    return Layer("path", *_bar(moments[0, 0], moments[1, 1], moments[0, 1]), share)


def lumps(rng, size, cells):
    """Smooth noise of about unit size."""
    return cv2.resize(np.float32(rng.standard_normal((cells, cells))), size[::-1], None, 0, 0, 2)


def _centred(size):
    """Each pixel's place, down and across, with the corners one unit from the middle."""
    places = np.indices(size, np.float32) - np.float32(size)[:, None, None] / 2
    return places / np.float32(np.hypot(*size) / 2)


def _gesture(rng, moments, count):
    """(moments, count): smooth paths in time, centred, from steady to winding."""
    time, waves = (np.arange(moments) + 0.5) / moments, np.arange(1, 7)
    bends = rng.standard_normal((6, count)) / waves[:, None] ** rng.uniform(1.3, 2.5)
    path = np.outer(time, rng.standard_normal(count))
    path += log_uniform(rng, 0.02, 0.8) * np.cos(np.pi * np.outer(time, waves)) @ bends
    return path - path.mean(axis=0)


def _smeared(light, flows, rng, length):
    """The mean over a gesture along `flows` (count, 2, H, W), whose usual path is `length` long."""
    path = _gesture(rng, int(np.clip(1.5 * length, 8, _MOST_MOMENTS)), len(flows))
    mixed = np.tensordot(np.float32(np.cov(path.T, bias=True)).reshape(len(flows), -1), flows, 1)
    lengths, angles = _bar(
        *((flows[:, a] * mixed[:, b]).sum(0) for a, b in ((0, 0), (1, 1), (0, 1)))
    )
    scale, pixels, total = length / np.median(lengths), np.indices(light.shape[:2], np.float32), 0
    for pose in np.float32(scale * path):
        down, across = pixels - np.tensordot(pose, flows, 1)
        total = total + cv2.remap(light, across, down, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
    return np.atleast_3d(total / len(path)), scale * lengths, angles


def turned(light, rng, length):
    """The camera turns about any axis, and may move past near things or towards them."""
    (down, across), size = _centred(light.shape[:2]), light.shape[:2]
    wide, still = np.float32(rng.uniform(0, 0.6)), np.zeros(size, np.float32)
    pitch = 1 + wide * down * down, wide * down * across
    yaw = wide * down * across, 1 + wide * across * across
    roll = np.float32(log_uniform(rng, 0.15, 2.5)) * np.array([-across, down])
    near = (1 + np.tanh(np.float32(log_uniform(rng, 0.5, 15)) * lumps(rng, size, 4))) / 2 + down
    near *= np.float32(rng.uniform(0, 1.2) * (rng.random() < 0.5))
    flows = np.array([pitch, yaw, roll, (still, near), (near * down, near * across)], np.float32)
    blurred, lengths, angles = _smeared(light, flows, rng, length)
    return blurred, [Layer("path", lengths, angles)]


def outline(rng, size, reach, centre):
    """Each pixel's share of a ragged oval. `reach` and `centre` are as in `_centred`."""
    down, across = _centred(size) - np.float32(centre)[:, None, None]
    turn, slimness = rng.normal(0, 0.6), log_uniform(rng, 0.6, 2.5)
    along = down * np.cos(turn) + across * np.sin(turn)
    aside = slimness * (across * np.cos(turn) - down * np.sin(turn))
    ragged = 1 + rng.uniform(0, 0.2) * lumps(rng, size, 10) + 0.03 * lumps(rng, size, 40)
    inside = (reach * ragged - np.hypot(along, aside)) * np.hypot(*size) / 2
    return np.float32(np.clip(0.5 + inside, 0, 1))[..., None]


def with_movers(blurred, truth, subjects, rng):
    """One large subject or a few small ones, cut from the light `subjects`, move and turn."""
    size, layers, count = truth.shape[:2], [], rng.choice([1, 1, 1, 2, 3, 4])
    length, ones = log_uniform(rng, 8, 45), np.ones(size, np.float32)
    for _ in range(count):
        centre = rng.normal(0, (0.15, 0.2) if count == 1 else (0.25, 0.4))
        reach = rng.uniform(0.2, 0.55) / count**0.6
        cover = outline(rng, size, reach, centre)
        down, across = (_centred(size) - np.float32(centre)[:, None, None]) / np.float32(reach)
        turn = np.float32(rng.uniform(0, 0.8) * (rng.random() < 0.6)) * np.array([-across, down])
        limbs = np.float32(0.4 * (rng.random() < 0.4)) * np.array(
            [lumps(rng, size, 7) for _ in "yx"]
        )
        flows = np.array([(0.6 * ones, 0 * ones), (0 * ones, ones), turn.clip(-1, 1), limbs])
        layer = np.dstack([cover * subjects, cover])
        moved, lengths, angles = _smeared(layer, flows, rng, length * rng.uniform(0.6, 1.2))
        blurred = moved[..., :-1] + (1 - moved[..., -1:]) * blurred
        truth = truth + cover * (subjects - truth)
        layers.append(Layer("path", lengths, angles, moved[..., -1]))
    return blurred, truth, layers


def by_size(light, blur, sizes):
    """Each pixel under a disc or a Gaussian of its own size. Below half a pixel it is sharp."""
    make, total = camera.disc if blur == "disc" else camera.gaussian, 0
    steps = np.linspace(sizes.min(), sizes.max() + 1e-3, 7)
    for step in steps:
        share = np.float32(np.maximum(1 - abs(sizes - step) / (steps[1] - steps[0]), 0))
        own = np.atleast_3d(convolved(light, make(step))) if step > 0.5 else light
        total = total + share[..., None] * own
    return total, [Layer(blur, sizes)]


def slanted(light, rng):
    """Soft all over, but more so to one side or towards the corners."""
    down, across = _centred(light.shape[:2])
    if rng.random() < 0.5:
        least, sizes = rng.uniform(0.9, 1.6), down * down + across * across
        return by_size(light, "gaussian", least * (1 + rng.uniform(0.5, 2) * sizes))
    turn, least = rng.uniform(0, 2 * np.pi), log_uniform(rng, 1.8, 5)
    along = down * np.cos(turn) + across * np.sin(turn) + 0.15 * lumps(rng, down.shape, 3)
    sizes = 1 + rng.uniform(0.6, 2.8) * (along - along.min()) / np.ptp(along)
    return by_size(light, "disc", least * sizes)


def shallow(light, subject, rng):
    """A sharp `subject` before a soft ground, or a band in focus. Also gives the truth."""
    size, radius = light.shape[:2], log_uniform(rng, 2.5, 14)
    if rng.random() < 0.3:
        down, across = _centred(size)
        depth = (
            down + rng.normal(0, 0.3) * across + 0.15 * lumps(rng, size, 4) + rng.normal(0, 0.25)
        )
        away = (abs(depth) - rng.uniform(0.08, 0.25)) / log_uniform(rng, 0.08, 0.8)
        blurred, layers = by_size(light, "disc", radius * away.clip(0, 1))
        return blurred, light, layers
    blur = rng.choice(["disc", "gaussian", "line"], p=[0.58, 0.24, 0.18])  # A line is a pan's.
    psf = camera.disc(radius) if blur == "disc" else shots.psf_of(blur, rng, 1.2)
    cover = outline(
        rng, size, rng.uniform(0.15, 0.6), rng.normal(0, 0.17 if blur == "line" else 0.25, 2)
    )
    blurred, truth = (
        x + cover * (subject - x) for x in (np.atleast_3d(convolved(light, psf)), light)
    )
    return blurred, truth, [layer_of(blur, psf), Layer("sharp", share=cover[..., 0])]


def redacted(light, rng):
    """An editor has blurred some boxes, or all but a heading."""
    size, hidden = np.array(light.shape[:2]), np.zeros(light.shape[:2], np.float32)
    for _ in range(rng.integers(1, 4)):
        top, left = np.int32(size * rng.uniform(0, 0.7, 2))
        height, width = np.int32(size * rng.uniform(0.12, 0.7, 2))
        hidden[top : top + height, left : left + width] = 1
    if rng.random() < 0.5:
        hidden[:] = 1
        hidden[rng.integers(size[0] // 8) :][: rng.integers(28, 70), : rng.integers(100, 500)] = 0
    psf = camera.gaussian(log_uniform(rng, 2, 8))
    blurred = light + hidden[..., None] * (np.atleast_3d(convolved(light, psf)) - light)
    return blurred, [Layer("sharp"), layer_of("gaussian", psf, hidden)]
