"""Photos as a camera makes them, and how a blind result is scored."""

import io

import numpy as np
from PIL import Image
from scipy import ndimage, optimize, signal
from skimage.registration import phase_cross_correlation

from benchmarks import cases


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
    return cases.to_bytes(to_stored(blurred.clip(0, 1)) + noise * rng.standard_normal(light.shape))


def as_jpeg(pixels, quality=92):
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def blind_psnr(result, truth, rim=20, gain=False):
    """PSNR at the best sub-pixel shift, without a rim: a found PSF leaves the position open.

    With `gain`, also at the best brightness, since Köhler's captures differ in exposure.
    """
    result = result / 255 if result.dtype == np.uint8 else result.clip(0, 1)
    result, truth = (np.atleast_3d(picture).astype(np.float32) for picture in (result, truth))
    taper = np.outer(*(np.hanning(size) for size in truth.shape[:2]))
    greys = (picture.mean(axis=2) for picture in (truth, result))
    details = [taper * (grey - ndimage.gaussian_filter(grey, 8)) for grey in greys]
    rough = phase_cross_correlation(*details, upsample_factor=4, normalization=None)[0]
    wanted = truth[rim:-rim, rim:-rim]

    def decibels_of_error(shift):
        whole = np.floor(shift).astype(int)
        down, across = (shift - whole).astype(np.float32)
        moved = np.roll(result, whole, (0, 1))[rim - 1 : -rim, rim - 1 : -rim]
        moved = moved[1:] + down * (moved[:-1] - moved[1:])
        moved = moved[:, 1:] + across * (moved[:, :-1] - moved[:, 1:])
        if gain:
            moved *= np.sum(moved * wanted) / np.sum(moved**2)
        return 10 * np.log10(np.mean((moved - wanted) ** 2) + 1e-30)

    search = {"initial_simplex": rough + 0.4 * np.eye(3, 2, -1), "maxfev": 30}
    return -float(
        optimize.minimize(decibels_of_error, rough, method="Nelder-Mead", options=search).fun
    )
