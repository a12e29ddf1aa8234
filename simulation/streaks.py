"""Scenes whose own streaks and repeats can pass for a blur.

Each takes a `Stock`, a generator and (H, W), and returns (H, W, 3) stored values from 0 to 1.
"""

import cv2
import numpy as np

_FRACTION_BITS = 4  # OpenCV draws at sixteenths of a pixel.


def _strokes(size, paths, brightness, width=1):
    """(H, W, 1) from 0 to 1, with a line along each path of (x, y) points."""
    canvas = np.zeros(size, np.uint8)
    for path, level in zip(paths, brightness, strict=True):
        points = np.int32(path * 2**_FRACTION_BITS)
        cv2.polylines(canvas, [points], False, int(255 * level), width, cv2.LINE_AA, _FRACTION_BITS)
    return canvas[..., None] / 255


def rain(stock, rng, size):
    count, length = int(np.prod(size) * rng.uniform(0.001, 0.006)), rng.uniform(8, 40)
    starts = rng.uniform(0, size[::-1], (count, 2))
    angles = rng.uniform(0, np.pi) + rng.uniform(0, 0.06) * rng.normal(size=count)
    lengths = length * (1 + rng.uniform(0, 0.3) * rng.normal(size=count))
    ends = starts + lengths[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    drops = _strokes(size, np.stack([starts, ends], 1), rng.uniform(0.15, 0.9, count))
    return (rng.uniform(0.05, 0.7) * stock.photo(rng, size) + drops).clip(0, 1)


def star_trails(stock, rng, size):
    """Arcs about a pole that may lie far outside the frame, above a dim and sharp land."""
    reach = max(size) * np.exp(rng.uniform(-1, 2.5))
    pole = np.divide(size[::-1], 2) + reach * rng.normal(0, 0.7, 2)
    count = int(np.prod(size) * rng.uniform(0.0005, 0.004))
    stars = (rng.uniform(0, size[::-1], (count, 2)) - pole) @ [1, 1j]
    turns = np.exp(1j * np.linspace(0, rng.uniform(12, 70) / abs(stars).mean(), 12))
    arcs = np.outer(stars, turns)
    paths = pole + np.dstack([arcs.real, arcs.imag])
    trails = _strokes(size, paths, 0.1 + 0.8 * rng.random(count) ** 2) * rng.uniform(0.7, 1, 3)
    trails[int(size[0] * rng.uniform(0.6, 1.4)) :] = 0
    return (rng.uniform(0.03, 0.3) * stock.photo(rng, size) + trails).clip(0, 1)


def tendrils(stock, rng, size):
    """Long, glowing threads that run side by side, as a jellyfish's or a firework's do."""
    steps, glow = 60, np.zeros((*size, 3))
    for _ in range(rng.integers(2, 6)):
        count = rng.integers(4, 40)
        bends = rng.normal(0, 0.05, steps) + rng.normal(0, 0.025, (count, steps))
        headings = rng.uniform(0, 2 * np.pi) + bends.cumsum(axis=1)
        moves = max(size) / steps * np.dstack([np.cos(headings), np.sin(headings)]).cumsum(axis=1)
        paths = rng.uniform(0, size[::-1]) + rng.normal(0, 25, (count, 1, 2)) + moves
        threads = _strokes(size, paths - moves[:, [steps // 2]], rng.uniform(0.1, 0.8, count))
        halo = cv2.GaussianBlur(threads, (0, 0), rng.uniform(2, 9))[..., None]
        glow += (threads + rng.uniform(0, 2) * halo) * rng.uniform(0.3, 1, 3)
    water = cv2.resize(rng.uniform(0, 0.3, (2, 2, 3)), size[::-1])
    return (water + glow).clip(0, 1)


def wallpaper(stock, rng, size):
    """One piece of a photo, repeated exactly."""
    down, across = rng.integers(10, 64, 2)
    top, left = rng.integers(0, 160 - 64, 2)
    motif = stock.photo(rng, (160, 160))[top : top + down, left : left + across]
    motif = 0.1 + 0.8 * (motif - motif.min()) / (np.ptp(motif) + 1e-9)
    return np.tile(motif, (size[0] // down + 1, size[1] // across + 1, 1))[: size[0], : size[1]]


KINDS = rain, star_trails, tendrils, wallpaper
