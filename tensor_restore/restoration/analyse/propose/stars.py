"""A star field shows its own PSF: every star is a copy of it."""

from dataclasses import dataclass

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.operators.channels import centred
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.operators.fourier.slabs import PlaneConvolution
from tensor_restore.operators.kernels import normalised, trimmed
from tensor_restore.psfs.gaussian import Gaussian, gaussian_psf
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.analyse.propose.moffat import fitted_moffat
from tensor_restore.restoration.opencv import local_peak, smoothed
from tensor_restore.restoration.solve.richardson_lucy import RichardsonLucy
from tensor_restore.restoration.spectrum.sky import STAR_CORE, pixel_noise, scatter, sky_level
from tensor_restore.settings.psf import Psf

FWHM = 2.355  # Over σ.
# No stars are sought in a frame with a side of fewer pixels.
_SMALLEST_FRAME = 48
# They are sought in a middle part of at most this many pixels.
_LARGEST_PART = 1024
_BRIGHT = 25  # Times the noise: a star that can show its shape.
_MOST_LIT = 0.4  # The share of a star field that stands out from its sky.
# A field of stars has at least this many that are alike.
_FEWEST_STARS = 5
# Only this many are measured, the brightest.
_MOST_STARS = 150
# Before a nebula, a star stands out from its fine structure by this many times the scatter.
_OUTSTANDING = 8
# A photo has such peaks too, so before a nebula it takes this many like stars.
_FEWEST_ON_A_GLOW = 10
# Like shapes over this range of brightness are points. Cells or drawn dots are all as bright.
_RANGE_OF_POINTS = 2.0
# A star's stamp reaches this many times its σ.
REACH_PER_SIGMA = 4.5
# What has a wider σ than this many pixels is no star.
_WIDEST_SIGMA = 8
# This share of the bright peaks must be like their median shape.
_ALIKE_SHARE = 0.3
# A peak is like it if it differs by less than this share.
_ALIKE = 0.2
_UNCLIPPED = 0.9  # Of the brightest pixel, where that is a flat top.
_SHARP_SIGMA = 1.0  # A star this narrow has next to nothing to gain.
_GOOD_FIT = 0.03  # A formula stands for the stars' shape if it misses by less than this share.
# A core of the usual σ is taken out of a star in this many steps. A wider one needs more.
_UNSMOOTHING_STEPS = 16
# A core reaches at least this many pixels.
_CORE_REACH = 3


@dataclass(frozen=True)
class StarField:
    """`psf` takes a star of `STAR_CORE` to those that are seen; it is None if they are sharp."""

    psf: Psf | None
    stars: int
    width: float  # The full width at half maximum, in pixels.
    are_points: bool  # Whether their shape is the blur's beyond doubt, and not their own.


def star_field(frame: Array) -> StarField | None:
    """None unless the (H, W, C) frame is a sky with enough like stars."""
    if min(frame.shape[:2]) < _SMALLEST_FRAME:
        return None
    part = frame[centred(frame.shape[:2], [min(size, _LARGEST_PART) for size in frame.shape[:2]])]
    # Most pictures have no dark sky, which this tells at little cost.
    thinned = part[::3, ::3].mean(axis=2, dtype=np.float32)
    if thinned.max() - np.median(thinned) >= _BRIGHT * scatter(thinned):
        light, places = bright_stars(part, _MOST_STARS)
        if len(places) >= _FEWEST_STARS and (found := _measured(light, places)):
            return found
    light, places = _stars_on_a_glow(part)
    found = _measured(light, places) if len(places) >= _FEWEST_ON_A_GLOW else None
    return found if found and found.are_points and found.stars >= _FEWEST_ON_A_GLOW else None


def _stars_on_a_glow(part: Array) -> tuple[Array, Array]:
    """As `bright_stars`, where a nebula leaves no dark sky."""
    plane = part.mean(axis=2, dtype=np.float32)
    detail = smoothed(plane, 1) - smoothed(plane, 4)
    least = max(_OUTSTANDING * scatter(detail[::3, ::3]), _BRIGHT * pixel_noise(plane))
    peaks = (detail == local_peak(detail, 5)) & (detail > least)
    # A photo's edges stand out too, but on their dark side as much as on their bright one.
    if np.count_nonzero(peaks) < _FEWEST_ON_A_GLOW or -detail.min() > detail.max() / 2:
        return plane, np.zeros((0, 2), int)
    return plane - sky_level(plane), _brightest_unclipped(part, peaks, detail, _MOST_STARS)


def bright_stars(part: Array, most: int) -> tuple[Array, Array]:
    """The light above the sky, and the places of its brightest unclipped peaks."""
    plane = part.mean(axis=2, dtype=np.float32)
    light = plane - sky_level(plane)
    noise = max(scatter(light), 1e-6 * float(light.max()))
    if np.mean(light > 4 * noise) > _MOST_LIT:
        return light, np.zeros((0, 2), int)
    smooth = late.ndimage.gaussian_filter(light, 0.7)
    peaks = (smooth == late.ndimage.maximum_filter(smooth, 5)) & (smooth > _BRIGHT * noise)
    return light, _brightest_unclipped(part, peaks, smooth, most)


def _brightest_unclipped(part: Array, peaks: Array, heights: Array, most: int) -> Array:
    brightest = part.max(axis=2)
    if np.count_nonzero(brightest == brightest.max()) > 1:
        peaks &= late.ndimage.maximum_filter(brightest, 3) < _UNCLIPPED * brightest.max()
    return np.asarray(np.argwhere(peaks)[np.argsort(-heights[peaks], kind="stable")[:most]])


def _first_sigma(light: Array, places: Array) -> float:
    """From how far above half its peak a star reaches."""
    reach, areas = 2 * _WIDEST_SIGMA, []
    for row, column in places:
        near = light[
            max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1
        ]
        labels = late.ndimage.label(near > light[row, column] / 2)[0]
        areas.append(np.count_nonzero(labels == labels[min(row, reach), min(column, reach)]))
    return float(np.sqrt(np.quantile(areas, 0.4) / (2 * np.pi * np.log(2))))


def stamp(light: Array, place: Array, sigma: float, reach: int) -> Array | None:
    """A star, centred to a fraction of a pixel, with a sum of 1 over its core."""
    rim = reach + 2
    if min(place) < rim or min(np.subtract(light.shape, place)) <= rim:
        return None
    near = light[place[0] - rim : place[0] + rim + 1, place[1] - rim : place[1] + rim + 1]
    offsets, centre = np.indices(near.shape) - rim, np.zeros(2)
    for _ in range(6):
        window = np.exp(-np.sum((offsets - centre[:, None, None]) ** 2, axis=0) / (2 * sigma**2))
        centre = np.sum(offsets * near * window, axis=(1, 2)) / np.sum(near * window)
    if not abs(centre).max() < 2:
        return None
    centred = late.ndimage.shift(near, -centre, mode="nearest")[2:-2, 2:-2]
    return np.asarray(centred / np.sum(near * window))


def _measured(light: Array, places: Array) -> StarField | None:
    sigma = max(_first_sigma(light, places), 0.5)
    if sigma > _WIDEST_SIGMA:
        return None
    reach = int(np.ceil(REACH_PER_SIGMA * sigma))
    stamps = np.array(
        [s for place in places if (s := stamp(light, place, sigma, reach)) is not None]
    )
    if len(stamps) < _FEWEST_STARS:
        return None
    # The median passes over neighbours; then doubles and galaxies are left out.
    usual = np.median(stamps, axis=0)
    core = usual > 0.1 * usual.max()
    unlike = np.linalg.norm((stamps - usual)[:, core], axis=1) / np.linalg.norm(usual[core])
    alike = stamps[unlike < _ALIKE]
    if len(alike) < max(_FEWEST_STARS, _ALIKE_SHARE * len(stamps)):
        return None
    shape = without_sky(np.median(alike, axis=0))
    widths = (sigma * np.geomspace(0.7, 1.4, 71)).tolist()
    errors = [np.linalg.norm(gaussian_psf(width, reach) - shape) for width in widths]
    sigma = widths[int(np.argmin(errors))]
    psf: Psf | None = None
    if sigma > _SHARP_SIGMA:
        # The median of so many stars is known only this well.
        doubt = float(np.median(np.linalg.norm(alike - usual, axis=(1, 2))) / np.linalg.norm(usual))
        winged = fitted_moffat(np.median(alike, axis=0), sigma)
        if winged and winged[1] < _GOOD_FIT + 2 * doubt / len(alike) ** 0.5:
            psf = Sampled(winged[0])
        elif min(errors) < _GOOD_FIT * np.linalg.norm(shape):
            psf = Gaussian.of(round((sigma**2 - STAR_CORE**2) ** 0.5, 2))
        else:
            psf = less_core(shape)
    faint, bright = np.quantile(light[tuple(places.T)], [0.1, 0.95])
    return StarField(psf, len(alike), FWHM * sigma, bool(bright > _RANGE_OF_POINTS * faint))


def without_sky(shape: Array) -> Array:
    """A star's stamp as a round PSF, less the level of its corners."""
    inside = np.hypot(*(np.indices(shape.shape) - len(shape) // 2)) <= len(shape) // 2
    return normalised(np.where(inside, shape - np.median(shape[~inside]), 0).clip(0))


def less_core(shape: Array, sigma: float = STAR_CORE) -> Psf:
    """The PSF that, smoothed by `sigma`, gives `shape`: by Richardson–Lucy."""
    reach = max(_CORE_REACH, round(3 * sigma))
    seen = np.pad(shape, reach)[None].astype(np.float32)
    core = PlaneConvolution(TorusBlur(gaussian_psf(sigma, reach), seen.shape[1:]), 1)
    run = RichardsonLucy(core, seen.copy(), lambda _, model: seen / (abs(model) + 1e-7) - 1, 1, 0)
    for _ in range(round(_UNSMOOTHING_STEPS * (sigma / STAR_CORE) ** 2)):
        run.advance()
    return Sampled(trimmed(normalised(run.scene[0])))
