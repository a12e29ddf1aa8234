"""Inputs of the kinds that give deblurring trouble.

Each maker returns the truth, then the input.
"""

import cv2
import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from simulation import camera, drawn, stock
from simulation.shots import convolved
from simulation.shots import night as night_scene


def soft(scene, sigma, rng):
    blurred = ndimage.gaussian_filter(scene, sigma, axes=(0, 1))
    return camera.to_bytes(blurred + 0.004 * rng.standard_normal(scene.shape))


def lamps(scene, rng):
    """A dim scene with small lamps far above white, out of focus by 5 pixels."""
    light = camera.to_light(scene) / 4
    count = light[..., 0].size // 9000
    for top, left in rng.integers(12, np.subtract(scene.shape[:2], 12), (count, 2)):
        light[top : top + 3, left : left + 3] = rng.uniform(8, 30) * np.array([1, 0.85, 0.6])
    return camera.to_stored(light.clip(0, 1)), camera.as_jpeg(
        camera.exposed(light, camera.disc(5), rng)
    )


def cutout(scene, rng):
    """RGBA, black where it is transparent; the truth is NaN there."""
    down, across = np.ix_(*(np.linspace(-1, 1, size) for size in scene.shape[:2]))
    shown = (np.hypot(down, across) < 0.7 + 0.15 * np.cos(5 * np.arctan2(down, across)))[..., None]
    return np.where(shown, scene, np.nan), np.dstack(
        [soft(scene, 2, rng) * shown, np.uint8(255) * shown]
    )


def wedges(scene, rng, degrees=10, ground=0):
    page = ndimage.rotate(np.ones(scene.shape[:2], bool), degrees, reshape=False, order=0)[
        ..., None
    ]
    return np.where(page, scene, ground / 255), np.where(
        page, soft(scene, 2, rng), np.uint8(ground)
    )


def sharp_subject(scene, rng):
    """Only the input, since it is its own truth: an oval of the scene stays in focus."""
    down, across = np.ix_(*(np.linspace(-1, 1, size) for size in scene.shape[:2]))
    shift = rng.uniform(-0.25, 0.25, 2)
    oval = np.hypot(down - shift[0], across - shift[1]) < rng.uniform(0.35, 0.6)
    share = ndimage.gaussian_filter(oval.astype(float), 1.5)[..., None]
    ground = camera.exposed(camera.to_light(scene), camera.disc(rng.uniform(4, 10)), rng, 0) / 255
    return camera.as_jpeg(camera.to_bytes(share * scene + (1 - share) * ground))


def stamped(pixels, text="2031-05-06 07:08:09", place=(8, 6)):
    picture = Image.fromarray(pixels)
    ImageDraw.Draw(picture).text(
        place, text, "white", font_size=20, stroke_width=1, stroke_fill="black"
    )
    return np.asarray(picture)


def clock(scene, rng):
    return stamped(camera.to_bytes(scene)) / 255, stamped(soft(scene, 2, rng))


def _page(rng, psf):
    """Print 15 pixels high, lit from one side."""
    sheet = drawn.prose(stock.for_scoring(), rng, (420, 560), 0, (15.5, 15.6)).mean(2)
    sheet = (sheet - sheet.min()) / np.ptp(sheet)
    light = (camera.to_light(0.15 + 0.7 * sheet) * np.linspace(0.7, 1, 560))[..., None].repeat(3, 2)
    return camera.to_stored(light), camera.as_jpeg(camera.exposed(light, psf, rng))


def page_shaken(rng):
    return _page(rng, camera.hand_shake(17, rng))


def page_defocused(rng):
    return _page(rng, camera.disc(4))


def softened_screen(rng):
    make = rng.choice([drawn.screen, drawn.log, drawn.table, drawn.prose, drawn.chart])
    scene = make(stock.for_scoring(), rng, (420, 560))
    return scene, soft(scene, rng.uniform(1, 2), rng)


def night(rng):
    """Dark and noisy, with lamps that 25 pixels of shake draw out."""
    light = night_scene(stock.for_scoring(), rng, (400, 600))
    seen = camera.exposed(light, camera.hand_shake(25, rng), rng, 0.008)
    return camera.to_stored(light.clip(0, 1)), camera.as_jpeg(seen, 90)


def _by_camera(light, rng):
    stored = camera.to_stored(light.clip(0, 1)) + rng.normal(0, 0.004, light.shape)
    return camera.as_jpeg(camera.to_bytes(stored))


def _by_size(scene, rng, make, sizes):
    """Each pixel under the PSF of its own size, by way of a dozen sizes."""
    steps, light = np.linspace(sizes.min(), sizes.max(), 12), np.float32(camera.to_light(scene))
    shares = np.maximum(1 - abs(sizes - steps[:, None, None]) / (steps[1] - steps[0]), 0)
    pairs = zip(shares[..., None], steps, strict=True)
    return scene, _by_camera(
        sum(share * convolved(light, make(size)) for share, size in pairs), rng
    )


def tilt(scene, rng):
    """Out of focus by a radius that grows from 2 to 7, from any side."""
    along = np.indices(scene.shape[:2])[rng.integers(2)] * rng.choice([1, -1])
    return _by_size(scene, rng, camera.disc, 2 + 5 * (along - along.min()) / np.ptp(along))


def corners(scene, rng, middle=1.0, growth=1.6):
    """σ is `middle` in the middle, and more by `growth` in the corners."""
    away = np.hypot(*np.ix_(*(np.arange(size) - size / 2 for size in scene.shape[:2]))) ** 2
    return _by_size(scene, rng, camera.gaussian, middle + growth * away / away.max())


def _posed(picture, down, across, degrees=0):
    size = picture.shape[1::-1]
    pose = cv2.getRotationMatrix2D(np.divide(size, 2), degrees, 1) + np.outer(
        [across, down], [0, 0, 1]
    )
    return cv2.warpAffine(picture, pose, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)


def roll(scene, rng):
    """The hand moves 8 pixels down and 12 across, and turns by 2 degrees."""
    path = (3 * rng.standard_normal(3) + rng.standard_normal((60, 3)).cumsum(axis=0)).cumsum(axis=0)
    path, light = (
        (path - path.mean(axis=0)) / np.ptp(path, axis=0),
        np.float32(camera.to_light(scene)),
    )
    return scene, _by_camera(
        sum(_posed(light, *pose) for pose in path * (8, 12, 2)) / len(path), rng
    )


def mover(scene, rng, length=17):
    """A subject moves `length` pixels before a sharp ground. Also gives where it is."""
    down, across = np.ix_(*(np.linspace(-1, 1, size) for size in scene.shape[:2]))
    where = np.hypot(down / 0.6, across / 0.45) < 1 + 0.1 * np.sin(5 * np.arctan2(down, across))
    cover, turn = np.float32(where[..., None].repeat(3, 2)), rng.uniform(-0.5, 0.5)
    light = np.float32(camera.to_light(scene))

    def view(time):
        step = time * np.sin(turn), time * np.cos(turn)
        return _posed(light * cover, *step) + light[::-1, ::-1] * (1 - _posed(cover, *step))

    seen = _by_camera(
        np.mean([view(time) for time in np.linspace(-length / 2, length / 2, 35)], axis=0), rng
    )
    return camera.to_stored(view(0).clip(0, 1)), seen, where


def stars(rng, size=256, blur=1.5):
    """Some stars are clipped."""
    sky, count = np.full((size, size), 700.0), size**2 // 260
    np.add.at(
        sky, tuple(rng.integers(6, size - 6, (2, count))), 9000 * (1 + rng.pareto(1.1, count))
    )
    sky[size // 3, size // 2] = 4e6
    sky = ndimage.gaussian_filter(sky, 0.7)
    counts = rng.poisson(ndimage.gaussian_filter(sky, blur))
    return sky.clip(0, 65535), counts.clip(0, 65535).astype(np.uint16)


def two_channels(scene):
    """The truth of a (Z, C, H, W) stack with one bright channel and one dim."""
    planes = (np.roll(scene[:160, 120:280], 4 * z, axis=1) for z in range(4))
    return np.array([[150 + 35000 * plane[..., 0], 15 + 250 * plane[..., 2]] for plane in planes])


def pan(scene, count):
    """Views that drift and turn, 16 pixels in from each edge."""
    moved = (ndimage.shift(scene, (0.4 * t, -0.5 * t, 0), order=1) for t in range(count))
    turned = (
        ndimage.rotate(view, 0.07 * t, reshape=False, order=1) for t, view in enumerate(moved)
    )
    return np.array([view[16:-16, 16:-16] for view in turned])


def shots(scene, rng, length=12):
    """Three views of a scene: with σ = 2.5, sharp, and with σ = 1.3."""
    truth = np.concatenate(
        [pan(view, length) for view in (scene, scene[::-1], scene[:, ::-1, ::-1])]
    )
    sigmas = np.repeat([2.5, 0, 1.3], length)
    return truth, np.array(
        [soft(frame, sigma, rng) for frame, sigma in zip(truth, sigmas, strict=True)]
    )


def shaken(frames, rng):
    return np.array(
        [
            camera.exposed(camera.to_light(f), camera.hand_shake(rng.uniform(1, 15), rng), rng)
            for f in frames
        ]
    )


def hand_held(scene, rng, count=20):
    truth = pan(scene, count)
    return truth, shaken(truth, rng)


def passer_by(scene, rng, count=16):
    """Hand-held, with an oval of other texture that crosses the view at 9 pixels a frame."""
    truth = pan(scene, count)
    height, width = truth.shape[1] // 2, truth.shape[2] // 4
    oval = (np.hypot(*np.ix_(np.linspace(-1, 1, height), np.linspace(-1, 1, width))) < 1)[..., None]
    for time, frame in enumerate(truth):
        behind = frame[height // 2 :][:height, 9 * time :][:, :width]
        behind[:] = np.where(oval, scene[::-1, :, ::-1][height:, width:][:height, :width], behind)
    return truth, shaken(truth, rng)
