"""PSFs, and pictures as a camera makes them. Nothing here comes from the product."""

import io

import numpy as np
from PIL import Image
from scipy import ndimage, signal


def to_light(stored):
    return np.where(stored > 0.04045, ((abs(stored) + 0.055) / 1.055) ** 2.4, stored / 12.92)


def to_stored(light):
    return np.where(light > 0.0031308, 1.055 * abs(light) ** (1 / 2.4) - 0.055, light * 12.92)


def disc(radius):
    reach = int(np.ceil(radius))
    points = (np.arange(9 * (2 * reach + 1)) - 9 * reach - 4) / 9
    inside = np.hypot.outer(points, points) <= radius
    return inside.reshape(2 * reach + 1, 9, -1, 9).sum(axis=(1, 3)) / inside.sum()


def hand_shake(length, rng):
    """The trace of a hand whose speed wanders, `length` pixels across."""
    speed = 6 * rng.standard_normal(2) + rng.standard_normal((400, 2)).cumsum(axis=0)
    path = speed.cumsum(axis=0)
    path = (path - path.mean(axis=0)) * length / np.ptp(path, axis=0).max()
    reach = int(abs(path).max()) + 2
    pixels = np.arange(-reach, reach + 1)
    down, across = (np.exp(-((pixels[:, None] - line) ** 2) / 0.45) for line in path.T)
    psf = (down / down.sum(axis=0)) @ (across / across.sum(axis=0)).T
    return psf / psf.sum()


def exposed(light, psf, rng, noise=0.004):
    """Eight-bit sRGB of a scene in linear light, blurred before it is clipped."""
    pads = [(size // 2,) * 2 for size in psf.shape] + [(0, 0)]
    blurred = signal.fftconvolve(np.pad(light, pads, "symmetric"), psf[..., None], "valid")
    return to_bytes(to_stored(blurred.clip(0, 1)) + noise * rng.standard_normal(light.shape))


def as_jpeg(pixels, quality=92):
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def gaussian(sigma):
    reach = int(np.ceil(4 * sigma))
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.outer(taps, taps) / taps.sum() ** 2


def to_bytes(picture):
    return np.rint(np.clip(picture, 0, 1) * 255).astype(np.uint8)


def captured(scene, psf, noise, rng):
    """The frame's truth, and what an 8-bit camera records; `noise` is a share of white."""
    blurred = signal.fftconvolve(scene, psf.reshape(psf.shape + (1,) * (scene.ndim - 2)), "valid")
    height, width = (size // 2 * 2 for size in blurred.shape[:2])
    blurred = blurred[:height, :width]
    truth = scene[psf.shape[0] // 2 :, psf.shape[1] // 2 :][:height, :width]
    return truth, to_bytes(blurred + noise * rng.standard_normal(blurred.shape))


def filmed(scene, psf, noise, rng, frames=8):
    """As `captured`, for a slow pan across the scene."""
    moved = (ndimage.shift(scene, (0, -0.7 * t, 0), order=3, mode="mirror") for t in range(frames))
    truths, clip = zip(*(captured(s[:, :-8], psf, noise, rng) for s in moved), strict=True)
    return np.clip(truths, 0, 1), np.stack(clip)
