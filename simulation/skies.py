"""Skies as a telescope records them: stars with wings, before a nebula with dark lanes."""

import numpy as np
from scipy import ndimage, signal

_SIDE, _SKY, _PHOTONS_PER_UNIT = 256, 500, 8


def _clouds(rng, slope):
    """A random field of unit spread, whose spectrum falls as a power law."""
    radius = np.hypot.outer(*[np.fft.fftfreq(_SIDE)] * 2) + 0.01
    field = np.fft.ifft2(np.fft.fft2(rng.standard_normal(radius.shape)) / radius**slope).real
    return (field - field.mean()) / field.std()


def nebula(rng, extent, wings, width=4.0):
    """The glow as finely as it can be recovered, the stars as points, and what is seen.

    `extent` is the nebula's σ in pixels, or 0 for none. `wings` is the power of Moffat's profile,
    and `width` its full width at half maximum.
    """
    away = np.hypot(*(np.indices((_SIDE, _SIDE)) - _SIDE / 2))
    lanes = 1 - 0.8 * np.exp(-((_clouds(rng, 2.2) / 0.15) ** 2))
    envelope = np.exp(-0.5 * (away / extent) ** 2) if extent else 0
    glow = _SKY + 1500 * envelope * lanes * np.exp(0.5 * _clouds(rng, 1.7))
    points = np.zeros_like(glow)
    points[tuple(rng.integers(10, _SIDE - 10, (2, 55)))] = 3e4 * (1 + rng.pareto(1.4, 55))
    radius = np.hypot(*(np.indices((61, 61)) - 30))
    psf = (1 + (2 ** (1 / wings) - 1) * (2 * radius / width) ** 2) ** -wings
    light = signal.fftconvolve(np.pad(glow + points, 30, "symmetric"), psf / psf.sum(), "valid")
    seen = rng.poisson(_PHOTONS_PER_UNIT * light) / _PHOTONS_PER_UNIT
    return ndimage.gaussian_filter(glow, 1.2), points, seen.astype(np.float32)
