"""A scene, a blur and a camera make a `Shot`."""

from dataclasses import dataclass

import cv2
import numpy as np

from simulation import camera, drawn

BLURS = {"shake": 0.45, "line": 0.08, "disc": 0.24, "gaussian": 0.23}


@dataclass(frozen=True)
class Shot:
    """`seen` is 8-bit. `psf` is None if it is best left alone; `truth` is sharp all over."""

    kind: str
    blur: str
    truth: np.ndarray
    seen: np.ndarray
    psf: np.ndarray | None
    linear: bool


def log_uniform(rng, least, most):
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def _tremor(length, rng):
    """A path that turns and lingers more than `camera.hand_shake` does."""
    speed = cv2.GaussianBlur(rng.standard_normal((400, 2)), (1, 0), 1, sigmaY=rng.uniform(10, 50))
    path = (speed + rng.normal(0, speed.std() / 2, 2)).cumsum(axis=0)
    path = (path - path.mean(axis=0)) * length / np.ptp(path, axis=0).max()
    return _traced(path, log_uniform(rng, 0.3, 2))


def _traced(path, width):
    reach = int(abs(path).max()) + 3
    pixels = np.arange(-reach, reach + 1)
    down, across = (np.exp(-((pixels[:, None] - line) ** 2) / width) for line in path.T)
    psf = (down / down.sum(axis=0)) @ (across / across.sum(axis=0)).T
    return psf / psf.sum()


def psf_of(blur, rng, scale=1.0):
    if blur == "gaussian":
        return camera.gaussian(scale * log_uniform(rng, 1, 3.2))
    if blur == "disc":
        return camera.disc(scale * log_uniform(rng, 2, 8))
    length = scale * log_uniform(rng, 7, 32)
    if blur == "line":
        turn = rng.uniform(0, np.pi) if rng.random() < 0.7 else 0
        return _traced(
            np.linspace(-0.5, 0.5, 200)[:, None] * length * [np.sin(turn), np.cos(turn)], 0.4
        )
    return camera.hand_shake(length, rng) if rng.random() < 0.6 else _tremor(length, rng)


def convolved(scene, psf):
    return cv2.filter2D(scene, -1, psf[::-1, ::-1].copy(), borderType=cv2.BORDER_REFLECT)


def page(stock, rng, size):
    """Print under uneven light, at a slant, and now and then on a desk."""
    maker = drawn.table if rng.random() < 0.15 else drawn.prose
    extra = {} if maker is drawn.table else {"dark": 0.05, "heights": (13, 40)}
    sheet = rng.uniform(0.08, 0.25) + rng.uniform(0.5, 0.7) * maker(stock, rng, size, **extra)
    if rng.random() < 0.6:
        middle, zoom = np.divide(size[::-1], 2), rng.uniform(0.8, 1.2)
        pose = cv2.getRotationMatrix2D(middle, rng.normal(0, 5), zoom)
        desk = stock.photo(rng, size).copy() if rng.random() < 0.3 else None
        border = cv2.BORDER_REFLECT if desk is None else cv2.BORDER_TRANSPARENT
        sheet = cv2.warpAffine(sheet, pose, size[::-1], desk, cv2.INTER_CUBIC, border)
    lighting = cv2.resize(rng.uniform(0.6, 1, (2, 2)), size[::-1])[..., None]
    return camera.to_light(sheet.clip(0, 1)) * lighting * rng.uniform(0.9, 1, 3)


def night(stock, rng, size, signs=False):
    """A dim scene with lamps far above white, and lit windows that are not points.

    `signs` are large, and their clipped outlines stay sharp under any blur.
    """
    light = camera.to_light(stock.photo(rng, size)) * log_uniform(rng, 0.04, 0.3)
    for _ in range(int(log_uniform(rng, 4, 50))):
        top, left = rng.integers(8, np.subtract(size, 8))
        window = rng.random() < 0.2
        down, across = rng.integers(4, 30, 2) if window else [rng.integers(1, 7)] * 2
        power = log_uniform(rng, 0.3, 3) if window else log_uniform(rng, 3, 60)
        tint = 1, rng.uniform(0.55, 1), rng.uniform(0.25, 1)
        light[top : top + down, left : left + across] = power * np.array(tint)
    if signs:
        glaring = np.zeros((*size, 3), np.float32)
        for _ in range(rng.integers(1, 7)):
            start, end = (tuple(place.tolist()) for place in rng.integers(0, size[::-1], (2, 2)))
            tint = (
                log_uniform(rng, 2, 60) * rng.permutation([1, *rng.uniform(0.1, 1, 2)])
            ).tolist()
            width, shape = int(log_uniform(rng, 2, 26)), rng.integers(3)
            if shape == 0:
                cv2.line(glaring, start, end, tint, width // 2 + 1)
            elif shape == 1:
                cv2.circle(glaring, start, width, tint, -1)
            else:
                letters = np.zeros(size, np.uint8)
                cv2.putText(
                    letters, "Open Bar 24"[width % 6 :], start, 0, rng.uniform(1, 3), 255, 2
                )
                glaring[letters > 127] = tint
        light = light * log_uniform(rng, 1, 6) + glaring
        light += rng.uniform(0, 0.04) * cv2.GaussianBlur(
            np.float32(light), (0, 0), rng.uniform(3, 15)
        )
    return light


def street(stock, rng, size):
    if rng.random() < 0.25:
        return glints(stock, rng, size)
    return night(stock, rng, size, rng.random() < 0.6)


def glints(stock, rng, size):
    """Rows and clusters of faint points in the dark. Shaken, they look like a sharp drawing."""
    light = camera.to_light(stock.photo(rng, size)) * log_uniform(rng, 0.01, 0.15)
    points = np.zeros(size, np.float32)
    for _ in range(rng.integers(4, 25)):
        count, power = int(log_uniform(rng, 1, 30)), log_uniform(rng, 1, 25)
        row = np.arange(count)[:, None] * rng.normal(0, (2, 6))
        places = rng.integers(0, size) + row + rng.normal(0, log_uniform(rng, 0.3, 20), (count, 2))
        points[tuple(np.int32(places % size).T)] = power * rng.uniform(0.2, 1, count)
    points = cv2.GaussianBlur(points, (0, 0), rng.uniform(0.4, 0.9))
    return light + points[..., None] * rng.uniform(0.7, 1, 3)


def sky(stock, rng, size):
    """Stars, a few of them clipped."""
    light = np.zeros(size)
    count = int(log_uniform(rng, 1e-4, 4e-3) * light.size) + 8
    powers = log_uniform(rng, 0.05, 1) * (1 + rng.pareto(1.1, count))
    np.add.at(light, tuple(rng.integers(0, size, (count, 2)).T), powers)
    light = cv2.GaussianBlur(light, (0, 0), rng.uniform(0.5, 0.8)) + log_uniform(rng, 0.002, 0.03)
    return light[..., None].repeat(3, 2)


def light_of(kind, stock, rng, size):
    if kind in ("page", "night", "glints", "sky"):
        return {"page": page, "night": street, "glints": glints, "sky": sky}[kind](stock, rng, size)
    if kind in ("photo", "shallow"):
        light = camera.to_light(stock.photo(rng, size))
        return light * (log_uniform(rng, 0.3, 2.5) if rng.random() < 0.35 else 1)
    return camera.to_light({one.__name__: one for one in stock.drawings}[kind](stock, rng, size))


def _subject(rng, size):
    """Each pixel's share of a subject: a wavy oval, or a band of the ground."""
    down, across = np.ix_(*(np.linspace(-1, 1, side) + rng.normal(0, 0.2) for side in size))
    if rng.random() < 0.25:
        return np.clip(2.5 - abs(down + 0 * across) / rng.uniform(0.12, 0.3), 0, 1)[..., None]
    wave = 1 + 0.15 * np.sin(rng.integers(2, 7) * np.arctan2(down, across))
    inside = np.hypot(down / rng.uniform(0.25, 0.8), across / rng.uniform(0.25, 0.7)) < wave
    return cv2.GaussianBlur(np.float32(inside), (0, 0), 1)[..., None]


def _unevenly(light, psf, rng):
    """Under a PSF that turns and grows a little from one side to the other, as real ones do."""
    padded, views = np.pad(psf, len(psf) // 4), []
    turn, growth = rng.normal(0, 6), rng.normal(0, 0.08)
    for side in (-1, 1):
        pose = cv2.getRotationMatrix2D((len(padded) // 2,) * 2, side * turn, 1 + side * growth)
        moved = cv2.warpAffine(padded, pose, padded.shape)
        views.append(convolved(light, moved / moved.sum()))
    return views[0] + np.linspace(0, 1, light.shape[1])[:, None] * (views[1] - views[0])


def shot(stock, seed, kind, blur, size, scale=1.0, plain=False):
    """`blur` is one of `BLURS`, or "none". A `plain` camera has sRGB's curve, and one PSF."""
    rng = np.random.default_rng(seed)
    light = np.float32(light_of(kind, stock, rng, size))
    by_camera = kind in ("photo", "shallow", "page", "night", "glints", "sky")
    if kind == "photo" and rng.random() < 0.2:
        light = light.mean(axis=2, keepdims=True).repeat(3, 2)
    linear = kind in ("night", "glints", "sky") or rng.random() < (
        0.8 if by_camera and blur != "gaussian" else 0.3
    )
    scene = light if linear else camera.to_stored(light.clip(0, 1))
    psf, blurred = None if blur == "none" else psf_of(blur, rng, scale), scene
    if kind == "shallow":
        ground = convolved(
            scene, psf_of(rng.choice(["disc", "disc", "gaussian", "line"]), rng, scale)
        )
        blurred = ground + _subject(rng, size) * (scene - ground)
    elif psf is not None:
        uneven = by_camera and not plain and rng.random() < 0.3
        blurred = _unevenly(scene, psf, rng) if uneven else convolved(scene, psf)
    truth, stored = (x.clip(0, 1) for x in (scene, blurred))
    truth, stored = (camera.to_stored(x) if linear else x for x in (truth, stored))
    noisy = by_camera or rng.random() < (0.25 if psf is None else 0.6)
    level = log_uniform(rng, 0.002, 0.012) * (1.6 if kind == "night" else 1) * noisy
    level *= 4 if rng.random() < 0.06 and not plain else 1
    noise = level * rng.standard_normal((*size, rng.choice([1, 3])), np.float32)
    if by_camera and not plain and rng.random() < 0.4:  # A camera's own finish.
        punch = rng.uniform(0, 0.1)
        truth, stored = (x - punch * np.sin(2 * np.pi * x) for x in (truth, stored))
        noise = 2 * np.atleast_3d(cv2.GaussianBlur(noise, (0, 0), rng.uniform(0.5, 1)))
        stored = stored + rng.uniform(0, 0.6) * (stored - cv2.GaussianBlur(stored, (0, 0), 1))
    seen = camera.to_bytes(stored + noise)
    if rng.random() < (0.65 if by_camera else 0.35):
        seen = camera.as_jpeg(seen, int(rng.integers(70, 98)))
    return Shot(kind, blur, np.float32(truth), seen, psf, bool(linear))


def any_shot(stock, seed, blurred, size, scale=1.0, plain=False):
    """Half of the sharp ones are drawn or repeating, and a quarter of the blurred ones."""
    rng = np.random.default_rng([seed, 1])
    if rng.random() < (0.25 if blurred else 0.52):
        kind = rng.choice([one.__name__ for one in stock.drawings])
    elif blurred:
        kind = rng.choice(["photo", "page", "night", "sky"], p=[0.6, 0.2, 0.16, 0.04])
    else:
        kind = rng.choice(
            ["photo", "shallow", "page", "night", "sky"], p=[0.42, 0.34, 0.1, 0.1, 0.04]
        )
    blur = rng.choice(list(BLURS), p=list(BLURS.values())) if blurred else "none"
    return shot(stock, seed, str(kind), str(blur), size, scale, plain)
