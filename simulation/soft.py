"""Scenes that are soft by nature: no camera blurred them. Each is called as those in `drawn`."""

import cv2
import matplotlib
import numpy as np

from simulation import drawn

_MAPS = "jet viridis gray magma coolwarm bone copper turbo hot terrain hsv RdYlGn plasma".split()


def _unit(values):
    return (values - values.min()) / (np.ptp(values) + 1e-12)


def _smoothed(values, sigma):
    return cv2.GaussianBlur(np.float32(values), (0, 0), sigma)


def _clouds(rng, size):
    """Noise under a power law, without its finest scales."""
    frequency = np.hypot.outer(np.fft.fftfreq(size[0]), np.fft.rfftfreq(size[1])) + 2 / max(size)
    spectrum = np.fft.rfft2(rng.standard_normal(size)) / frequency ** rng.uniform(1.3, 2.8)
    return _unit(_smoothed(np.fft.irfft2(spectrum, size), rng.uniform(0.5, 5)))


def _relief(rng, size):
    """Clouds, hot spots, ridges, or plateaus with rounded edges."""
    kind = rng.integers(4)
    if kind == 0:
        spots = (rng.random(size) < 10 ** rng.uniform(-3.8, -2.3)) * rng.random(size) ** 2
        return _unit(_smoothed(spots, rng.uniform(3, 16)))
    clouds = _clouds(rng, size)
    if kind == 1:
        return _unit(_smoothed(np.floor(clouds * rng.integers(2, 6)), rng.uniform(1.5, 6)))
    return clouds if kind == 2 else _unit(_smoothed(abs(clouds - 0.5), rng.uniform(0.8, 2.5)))


def heat_map(stock, rng, size):
    return matplotlib.colormaps[rng.choice(_MAPS)](_relief(rng, size))[..., :3]


def normal_map(stock, rng, size):
    down, across = np.gradient(_relief(rng, size))
    height = np.hypot(down, across).max() * rng.uniform(0.3, 1.5) + 1e-9
    normals = np.dstack([across, down * rng.choice([1, -1]), np.full(size, height)])
    return 0.5 + normals / np.linalg.norm(normals, axis=2, keepdims=True) / 2


def depth_map(stock, rng, size):
    """Even shapes at several depths before a receding ground, as a network estimates them."""
    depth = np.float32(np.linspace(*rng.random(2), size[0])[:, None] + 0.2 * _clouds(rng, size))
    for _ in range(rng.integers(2, 9)):
        depth[_clouds(rng, size) > rng.uniform(0.6, 0.85)] = rng.random()
    return _unit(_smoothed(depth, rng.uniform(1.2, 5)))[..., None].repeat(3, 2)


def smoke(stock, rng, size):
    down, across = np.indices(size, np.float32)
    swirl = [rng.uniform(10, 120) * _smoothed(_clouds(rng, size) - 0.5, 6) for _ in range(2)]
    density = cv2.remap(_clouds(rng, size), across + swirl[0], down + swirl[1], 2, None, 2)
    ground, tint = rng.permutation([rng.uniform(0, 0.25, 3), rng.uniform(0.6, 1, 3)])
    return ground + _unit(density)[..., None] ** rng.uniform(0.7, 3) * (tint - ground)


def airbrush(stock, rng, size):
    canvas = np.zeros((*size, 3)) + rng.choice([1, rng.random()])
    for _ in range(rng.integers(3, 25)):
        speed = rng.normal(0, 6, 2) + rng.normal(0, 1.5, (rng.integers(1, 40), 2)).cumsum(axis=0)
        points, stroke = rng.integers(0, size[::-1]) + speed.cumsum(axis=0), np.zeros(size, "f4")
        cv2.polylines(stroke, [np.int32(points)], False, 1, width := int(rng.integers(3, 35)))
        cover = _smoothed(stroke, 1.5 + width * rng.uniform(0.1, 0.6))[..., None]
        canvas += rng.uniform(0.4, 1) * cover * (rng.random(3) - canvas)
    return canvas


def wallpaper(stock, rng, size):
    """A picture that an editor has blurred far past any detail."""
    scene = stock.photo(rng, size) if rng.random() < 0.6 else drawn.leaves(stock, rng, size)
    return _smoothed(scene, rng.uniform(8, 30)).astype(float)


KINDS = heat_map, normal_map, depth_map, smoke, airbrush, wallpaper
