"""What a camera or a phone does to the light that it caught."""

from dataclasses import dataclass

import cv2
import numpy as np
from PIL import Image

from simulation import camera
from simulation.shots import log_uniform


def smoothed(picture, sigma):
    return cv2.GaussianBlur(picture, (0, 0), sigma).reshape(picture.shape)


@dataclass(frozen=True)
class Finish:
    """One camera's settings. A `quality` of 0 is no JPEG."""

    punch: float = 0.0
    noise: float = 0.0
    grain: float = 0.0
    smear: bool = False
    sharpening: float = 0.0
    quality: int = 0

    @classmethod
    def of(cls, rng, by_camera, dark):
        quality = int(rng.triangular(60, 93, 99)) * (rng.random() < (0.6 if by_camera else 0.35))
        noisy = rng.random() < (0.88 if by_camera else 0.4)
        noise = (
            noisy * log_uniform(rng, 0.001, 0.012) * (1 + dark) * rng.choice([1, 3], p=[0.93, 0.07])
        )
        if not by_camera or rng.random() < 0.45:
            return cls(noise=noise, quality=quality)
        grain, sharpening = rng.uniform(0.4, 1.2), rng.uniform(0, 1.1) ** 2
        return cls(rng.uniform(0, 0.1), noise, grain, rng.random() < 0.45, sharpening, quality)

    def toned(self, stored):
        return stored - np.float32(self.punch) * np.sin(np.float32(2 * np.pi) * stored)

    def recorded(self, stored, rng):
        """Eight bits of (H, W, C) stored values."""
        noise = rng.standard_normal((*stored.shape[:2], rng.choice([1, stored.shape[2]])), "f4")
        noise = 2 * smoothed(noise, self.grain) if self.grain else noise
        stored = np.float32(self.toned(stored) + self.noise * noise)
        if self.smear:  # A phone hides its noise, and faint detail goes with it.
            calm = cv2.bilateralFilter(stored, 5, 5 * self.noise * stored.shape[2] + 0.01, 2)
            stored = calm.reshape(stored.shape)
        pixels = camera.to_bytes(stored + self.sharpening * (stored - smoothed(stored, 1)))
        return (
            np.atleast_3d(camera.as_jpeg(pixels.squeeze(), self.quality))
            if self.quality
            else pixels
        )


def enlarged(pixels, rng):
    """A JPEG thumbnail of (H, W, C) pixels, at their size again."""
    whole, factor = Image.fromarray(pixels.squeeze()), rng.uniform(2.5, 6)
    small = whole.resize([max(int(n / factor), 8) for n in whole.size], Image.Resampling.LANCZOS)
    small = Image.fromarray(camera.as_jpeg(np.asarray(small), int(rng.integers(50, 86))))
    return np.atleast_3d(small.resize(whole.size, rng.choice([1, 2, 3, 3])))
