"""Clips of moving figures from a moving camera. A frame is the mean light of its instants."""

from dataclasses import dataclass

import cv2
import numpy as np

from simulation import camera
from simulation.shots import convolved

# Each limb's parent, and its length and half width as shares of the figure's height.
_SKELETON = (
    (None, 0.4, 0.11),
    (0, 0.22, 0.04),
    (1, 0.22, 0.028),
    (0, 0.22, 0.04),
    (3, 0.22, 0.028),
    (None, 0.55, 0.055),
    (None, 0.55, 0.055),
)
_RESTING = -np.pi / 2, 2.6, 0.5, -2.6, -0.5, 1.4, 1.75  # Each limb's angle to its parent.
MARGIN = 48  # Pixels of a scene that lie outside the view, for the camera to move into.


@dataclass(frozen=True)
class _Swing:
    """Sums of sines: one for each row of `sizes`, with `rates` in radians a frame."""

    sizes: np.ndarray
    rates: np.ndarray
    phases: np.ndarray

    @classmethod
    def of(cls, rng, speeds, rates):
        """Each moves by about its one of `speeds` in a frame."""
        rates = np.multiply(rates, rng.uniform(0.7, 1.3, (len(speeds), len(rates))))
        sizes = np.c_[list(speeds)] / rates / (rates.shape[1] / 2) ** 0.5
        return cls(sizes, rates, rng.uniform(0, 2 * np.pi, rates.shape))

    def at(self, time):
        return (self.sizes * np.sin(self.rates * time + self.phases)).sum(axis=1)


class _Figure:
    """A trunk, two jointed arms and two legs. Its hands move about `speed` pixels a frame."""

    def __init__(self, cloth, rng, size, speed):
        height = rng.uniform(0.5, 1) * size[0]
        self._start, self._pace = rng.uniform(0.3, 0.7, 2) * size[::-1], rng.normal(0, speed / 4)
        turns = speed / height * np.array([0.4, 1.5, 2, 1.5, 2, 1, 1])
        self._swing = _Swing.of(rng, turns, [0.35])
        self._lengths = [height * length for _, length, _ in _SKELETON]
        self._limbs = [_limb(cloth, rng, height * a, height * b) for _, a, b in _SKELETON]

    def drawn_on(self, light, time):
        ends, angles = [], []
        parts = zip(_SKELETON, self._limbs, self._lengths, strict=True)
        for ((parent, *_), limb, length), bend in zip(
            parts, _RESTING + self._swing.at(time), strict=True
        ):
            joint = np.add(self._start, (self._pace * time, 0)) if parent is None else ends[parent]
            angles.append(bend + (0 if parent is None else angles[parent]))
            cos, sin = np.cos(angles[-1]), np.sin(angles[-1])
            ends.append(joint + length * np.array([cos, sin]))
            turn = np.array([[cos, -sin], [sin, cos]])
            pose = np.c_[turn, joint - turn @ np.full(2, len(limb) / 2)]
            layer = cv2.warpAffine(limb, pose, light.shape[1::-1], flags=cv2.INTER_CUBIC)
            light = light * (1 - layer[..., 3:]) + layer[..., :3]
        return light


def _limb(cloth, rng, length, radius):
    """Light times cover, and cover: a capsule that lies to the right of its joint."""
    half = int(radius) + 3
    down, across = np.ogrid[-half:half, -half : int(length) + half]
    cover = np.clip(radius - np.hypot(down, across - across.clip(0, length)), 0, 1)[..., None]
    texture = np.roll(cloth, rng.integers(0, cloth.shape[:2]), (0, 1))
    texture = np.pad(texture, ((0, cover.shape[0]), (0, cover.shape[1]), (0, 0)), "reflect")
    texture = texture[: cover.shape[0], : cover.shape[1]]
    light = texture + rng.random() * (rng.random(3) ** 2 - texture)
    return np.float32(np.dstack([light * cover, cover]))


def clip(scene, rng, count, shake=0.0, limbs=0.0, shutter=1.0, instants=13):
    """The truth in stored values, and the 8-bit frames. Both lack the `MARGIN` of `scene`.

    The camera moves about `shake` pixels a frame, and a figure's hands about `limbs`. The
    `shutter` is open for that share of the time between two frames.
    """
    light, size = np.float32(camera.to_light(scene)), np.subtract(scene.shape[:2], 2 * MARGIN)
    hand = _Swing.of(rng, shake * np.array([0.7, 0.7, 0.02]), [0.45, 1.1])
    figures = [_Figure(light, rng, size, limbs)] if limbs else []

    def view(time):
        *shift, degrees = hand.at(time)
        pose = cv2.getRotationMatrix2D(np.divide(light.shape[1::-1], 2), degrees, 1)
        pose[:, 2] += np.subtract(shift, MARGIN)
        seen = cv2.warpAffine(light, pose, size[::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
        for figure in figures:
            seen = figure.drawn_on(seen, time)
        return seen

    exposure = shutter * ((np.arange(instants) + 0.5) / instants - 0.5)
    truth, frames = [], []
    for time in range(count):
        truth.append(camera.to_stored(view(time).clip(0, 1)))
        mean = sum(view(time + one) for one in exposure) / instants
        noise = 0.003 * rng.standard_normal(mean.shape)
        frames.append(camera.to_bytes(camera.to_stored(mean.clip(0, 1)) + noise))
    return np.float32(truth), np.array(frames)


def burst(scene, rng, count, shake=0.0, noise=0.003):
    """The truth of each shot, and the 8-bit shots. Both lack the `MARGIN` of `scene`.

    Each lies tens of pixels and a few degrees from the others, and has an exposure of its own. Its
    hand shook by up to `shake` pixels.
    """
    light, size = np.float32(camera.to_light(scene)), np.subtract(scene.shape[:2], 2 * MARGIN)
    truth, shots = [], []
    for _ in range(count):
        pose = cv2.getRotationMatrix2D(np.divide(light.shape[1::-1], 2), rng.uniform(-2, 2), 1)
        pose[:, 2] += rng.uniform(-20, 20, 2) - MARGIN
        view = cv2.warpAffine(light, pose, size[::-1], None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT)
        view = view.clip(0) * np.float32(rng.uniform(0.75, 1))
        truth.append(camera.to_stored(view.clip(0, 1)))
        view = (
            convolved(view, camera.hand_shake(shake * rng.uniform(0.5, 1), rng)) if shake else view
        )
        grain = noise * rng.standard_normal(view.shape)
        shots.append(camera.to_bytes(camera.to_stored(view.clip(0, 1)) + grain))
    return np.float32(truth), np.array(shots)
