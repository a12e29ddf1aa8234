"""Simulated volumes, and how a microscope records them."""

import numpy as np
from scipy import ndimage, signal, special


def shells(shape, rng):
    """Hollow spheres of various sizes and brightness, on planes twice as far apart as pixels."""
    volume = np.zeros(shape, np.float32)
    for _ in range(max(4, np.prod(shape) // 40_000)):
        radius = rng.uniform(5, 13)
        reach = np.array([radius / 2 + 2, radius + 2, radius + 2])
        centre = rng.uniform(reach, np.maximum(shape - reach, reach + 1))
        box = tuple(
            slice(int(c - r), min(int(c + r) + 1, n))
            for c, r, n in zip(centre, reach, shape, strict=True)
        )
        z, y, x = (axis - c for axis, c in zip(np.ogrid[box], centre, strict=True))
        wall = np.clip(1.5 - abs(np.sqrt(4 * z**2 + y**2 + x**2) - radius), 0, 1)
        volume[box] = np.maximum(volume[box], rng.uniform(0.4, 1) * wall)
    return volume


def filaments(shape, rng):
    """Thin threads that wander, mostly within their plane."""
    volume = np.zeros(shape, np.float32)
    for _ in range(max(6, np.prod(shape) // 20_000)):
        heading = (rng.standard_normal(3) + 0.06 * rng.standard_normal((400, 3)).cumsum(0)) * [
            0.2,
            1,
            1,
        ]
        path = rng.uniform(0.15, 0.85, 3) * shape + (
            0.25 * heading / np.linalg.norm(heading, axis=1)[:, None]
        ).cumsum(0)
        inside = ((path > 2) & (path < np.subtract(shape, 3))).all(axis=1)
        np.add.at(volume, tuple(np.rint(path[inside]).astype(int).T), rng.uniform(0.4, 1))
    volume = ndimage.gaussian_filter(volume, 0.8)
    return volume / volume.max()


def widefield(shape, aperture=1.3, index=1.515, wavelength=0.52, pixel=0.1, spacing=0.2):
    """Debye's integral, in micrometres."""
    z, y, x = (np.arange(size) - size // 2 for size in shape)
    radii, where = np.unique(pixel * np.hypot.outer(y, x), return_inverse=True)
    angles = np.linspace(0, np.arcsin(aperture / index), 200)
    wave = 2 * np.pi * index / wavelength
    defocus = np.exp(1j * wave * np.outer(spacing * z, np.cos(angles)))
    weights = np.sqrt(np.cos(angles)) * np.sin(angles)
    field = (defocus * weights) @ special.j0(wave * np.outer(np.sin(angles), radii))
    psf = (abs(field) ** 2)[:, where.reshape(shape[1:])]
    return (psf / psf.sum()).astype(np.float32)


def recorded(volume, psf, peak, rng, background=0.02):
    """The truth in photons, and the counts, whose mean at its brightest is about `peak`."""
    padded = np.pad(volume + background, [(size // 2,) * 2 for size in psf.shape], "symmetric")
    blurred = signal.fftconvolve(padded, psf, "valid").clip(0)
    scale = peak / blurred.max()
    return scale * (volume + background), rng.poisson(scale * blurred).astype(np.float32)
