"""How near a result is to its truth."""

import cv2
import numpy as np
from scipy import ndimage, optimize
from skimage.registration import phase_cross_correlation

from simulation.camera import to_bytes

# What was not blurred is its own truth, so any change would be a loss without end. It counts as
# being this many dB from the scene, as a good JPEG is.
_AS_TAKEN = 38.0


def psnr_as_stored(picture, truth):
    """Of the picture as an 8-bit file would hold it."""
    stored = picture if picture.dtype == np.uint8 else to_bytes(picture)
    return float(-10 * np.log10(np.mean((stored / 255 - truth) ** 2)))


def aligned_psnr(picture, truth):
    """Levin's captures are offset: the best whole-pixel shift within ±5, without a 20 px rim."""
    picture = picture / 255 if picture.dtype == np.uint8 else np.clip(picture, 0, 1)
    height, width = truth.shape
    errors = (
        np.mean((picture[y : height - 40 + y, x : width - 40 + x] - truth[20:-20, 20:-20]) ** 2)
        for y in range(15, 26)
        for x in range(15, 26)
    )
    return float(-10 * np.log10(min(errors)))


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


def best_psnr(picture, truth):
    """Where a pattern repeats, the search for a shift may stray; so no shift is tried too."""
    inside = np.s_[20:-20, 20:-20]
    return max(blind_psnr(picture, truth), psnr_as_stored(picture[inside], truth[inside]))


def blind_gain(result, seen, truth):
    """In dB, of one 8-bit picture over another, each at its best shift."""
    if np.array_equal(result, seen):
        return 0.0
    return best_psnr(result, truth) - best_psnr(seen, truth)


def luma(picture):
    """(..., H, W) with white at 1, from RGB in bytes or in floats."""
    return np.float32(picture @ [0.299, 0.587, 0.114] / (255 if picture.dtype == np.uint8 else 1))


def film_psnr(result, truth, rim=16, gain=False):
    """Of two lumas, after a smooth warp onto the truth: blur does not say which instant it shows.

    With `gain`, the mean brightness is matched first.
    """
    result, inside = result.clip(0, 1), np.s_[rim:-rim, rim:-rim]
    if gain:
        result = result * (truth[inside].mean() / result[inside].mean())
    errors = (np.mean((one - truth)[inside] ** 2) for one in (result, _laid_on(truth, result)))
    return float(-10 * np.log10(min(errors) + 1e-12))


def film_gains(frames, results, truth):
    """In dB, for each of these lumas."""
    each = zip(frames, results, truth, strict=True)
    return np.array([film_psnr(new, true) - film_psnr(old, true) for old, new, true in each])


def flicker(frames, truth, rim=16):
    """The RMS error of the change from one luma to the next, along the truth's motion."""
    errors = [_laid_on(true, one) - true for one, true in zip(frames, truth, strict=True)]
    jumps = [
        errors[n] - _warped(errors[n + 1], _flow(truth[n], truth[n + 1]))
        for n in range(len(errors) - 1)
    ]
    return float(np.sqrt(np.mean(np.square(jumps)[:, rim:-rim, rim:-rim])))


def _flow(first, second):
    finder = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    return finder.calc(to_bytes(first), to_bytes(second), None)


def _warped(plane, flow):
    rows, columns = np.indices(plane.shape, np.float32)
    sources = columns + flow[..., 0], rows + flow[..., 1]
    return cv2.remap(plane, *sources, cv2.INTER_LANCZOS4, None, cv2.BORDER_REFLECT)


def _laid_on(truth, result):
    coarse = [cv2.GaussianBlur(one, (0, 0), 2) for one in (truth, result)]
    flow = _flow(*coarse)
    edges = np.sum(np.square(np.gradient(coarse[0])), axis=0) + np.float32(1e-7)
    *sums, total = (
        cv2.GaussianBlur(edges * one, (0, 0), 24) for one in (flow[..., 0], flow[..., 1], 1)
    )
    return _warped(result, np.dstack(sums) / total[..., None])


def loss_if_meant(result, seen):
    """In dB, for 8-bit pictures of which `seen` needed no change."""
    error = np.mean((result / 255 - seen / 255) ** 2)
    return float(10 * np.log10(1 + error * 10 ** (_AS_TAKEN / 10)))
