"""The pictures on which the product is tried, so that its blend and its gain can be learned."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from simulation import camera, drawn, field, films, shots, stock
from simulation.roll.finish import smoothed
from simulation.roll.pictures import EVENTS, film_frame, picture
from simulation.stills import photo_of
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.referee.look import BLURRED, MEANT
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import Settings

_FIRST_SEED = 3_000_000
_FIRST_MEANT_SEED = 3_200_000
_SMALLEST, _SMALL, _LARGER, _LARGE = (176, 256), (256, 320), (320, 448), (640, 800)
_SURE = 0.7  # A chance.
_OF_A_PHOTO = field.roll, field.mover, field.roll, field.mover, field.corners, field.tilt


class Case(NamedTuple):
    """What is `seen`, in bytes. One that needs nothing has no `truth`.

    One with a `psf` is solved with that, in linear light, whatever the look says.
    """

    seen: np.ndarray
    truth: np.ndarray | None = None
    psf: Psf | None = None


def _event(rng, kinds):
    shares = {event: share for event, (share, kind) in EVENTS.items() if kind in kinds}
    return str(rng.choice(list(shares), p=np.divide(list(shares.values()), sum(shares.values()))))


def blurred(seed, held_out):
    """Of ten, six are of any kind and two are plain photos."""
    rng, photos = np.random.default_rng([seed, 45]), stock.for_fitting(held_out)
    turn, place = divmod(seed, 10)
    if place < 2:
        make = _OF_A_PHOTO[(2 * turn + place) % len(_OF_A_PHOTO)]
        truth, seen = make(photos.photo(rng, _LARGER), rng)[:2]
        return Case(seen, truth)
    if place == 2:
        made = film_frame(photos, _FIRST_SEED + seed, _SMALL)
    elif place == 3:
        made = shots.any_shot(photos, _FIRST_SEED + seed, True, _SMALL, plain=True)
    else:
        made = picture(photos, _FIRST_SEED + seed, _SMALL, _event(rng, BLURRED))
    return Case(made.seen, made.truth)


def soft(seed, held_out):
    """A plain photo under a Gaussian. Users often have these."""
    rng = np.random.default_rng([seed, 47])
    scene = stock.for_fitting(held_out).photo(rng, _SMALLEST if seed % 2 else _SMALL)
    psf = camera.gaussian(shots.log_uniform(rng, 0.9, 3.8))
    truth, seen = camera.captured(scene, psf, shots.log_uniform(rng, 0.002, 0.02), rng)
    return Case(seen, truth)


def doubtful(seed, held_out):
    """A slightly soft photo; None if the look is sure of it."""
    rng = np.random.default_rng([seed, 43])
    scene = stock.for_fitting(held_out).photo(rng, _SMALL)
    psf = camera.gaussian(rng.uniform(0.8, 1.3))
    truth, seen = camera.captured(scene, psf, rng.uniform(0.002, 0.01), rng)
    is_doubtful = photo_of(seen, Settings()).picture.kinds["round"] < _SURE
    return Case(seen, truth) if is_doubtful else None


def close_up(seed, held_out):
    """What a soft lens sees of a figure that moves on a plain ground.

    None unless it looks shaken all over, though no one PSF fits its limbs.
    """
    rng, size = np.random.default_rng([seed, 48]), np.add(_SMALL, 2 * films.MARGIN).tolist()
    ground = smoothed(np.float32(stock.for_fitting(held_out).photo(rng, tuple(size))), 2.0)
    ground += rng.uniform(0.6, 0.95) * (ground.mean(axis=(0, 1)) - ground)
    speeds = shots.log_uniform(rng, 4, 20), shots.log_uniform(rng, 14, 50)
    (truth,), (seen,) = films.clip(ground, rng, 1, *speeds, instants=int(rng.choice([9, 17])))
    lens, contrast = rng.uniform(0.6, 1.5), rng.uniform(0.6, 0.95) / np.ptp(truth.mean(axis=2))
    truth, seen = (
        (0.5 + contrast * (smoothed(one, lens) - truth.mean())).clip(0, 1)
        for one in (truth, seen / 255)
    )
    seen = camera.as_jpeg(camera.to_bytes(seen), int(rng.integers(85, 98)))
    looks_shaken = photo_of(seen, Settings()).picture.kinds["shaken"] > _SURE
    return Case(seen, truth) if looks_shaken else None


def wide(seed, held_out):
    """A larger photo under a long shake or a turn."""
    rng, photos = np.random.default_rng([seed, 44]), stock.for_fitting(held_out)
    if seed % 2:
        scale = rng.uniform(2.5, 4.5)
        made = picture(photos, 4_970_000 + seed, (480, 480), "shake", "photo", scale=scale)
        return Case(made.seen, made.truth)
    truth, seen = field.roll(photos.photo(rng, (384, 512)), rng)
    return Case(seen, truth)


def plain(seed, held_out):
    """Any scene under one PSF, by a camera that adds nothing of its own."""
    shot = shots.any_shot(stock.for_fitting(held_out), 3_400_000 + seed, True, _LARGER, plain=True)
    return Case(shot.seen, shot.truth)


def small_print(seed, held_out):
    """A shaken page of close lines. The restorer can fail on it, and be sure that it has not."""
    rng = np.random.default_rng([seed, 55])
    sheet = drawn.prose(stock.for_fitting(held_out), rng, _SMALL, 0, (11, 19))
    scene = rng.uniform(0.1, 0.25) + rng.uniform(0.55, 0.7) * (sheet - sheet.min()) / np.ptp(sheet)
    light = camera.to_light(scene) * np.linspace(*rng.uniform(0.6, 1, 2), _SMALL[1])[:, None]
    seen = camera.exposed(light, camera.hand_shake(rng.uniform(11, 24), rng), rng)
    return Case(camera.as_jpeg(seen, int(rng.integers(85, 98))), camera.to_stored(light))


def patched(seed, held_out):
    """A photo under one PSF, but for some parts that stayed sharp. These ring in a solve."""
    rng = np.random.default_rng([seed, 54])
    scene = stock.for_fitting(held_out).photo(rng, _LARGER)
    psf = Disc(rng.uniform(2, 7)) if seed % 3 else Sampled(shots.psf_of("shake", rng))
    seen = camera.exposed(camera.to_light(scene), psf.kernel(), rng)
    for _ in range(rng.integers(1, 4)):
        sides = np.int32(shots.log_uniform(rng, 30, 220) * rng.uniform(0.7, 1.4, 2))
        top, left = rng.integers(0, _LARGER - sides)
        patch = np.s_[top : top + sides[0], left : left + sides[1]]
        seen[patch] = camera.to_bytes(scene[patch])
    return Case(seen, scene, psf)


def large(seed, held_out):
    """A photo of up to half a megapixel, under a long shake or a blur that varies over it."""
    rng, photos = np.random.default_rng([seed, 49]), stock.for_fitting(held_out)
    if seed % 2:
        event, scale = "turn" if seed % 8 == 1 else "shake", rng.uniform(1.5, 4.5)
        made = picture(photos, 4_980_000 + seed, (704, 704), event, "photo", scale=scale)
        return Case(made.seen, made.truth)
    make = (field.tilt, field.corners, field.roll)[seed // 2 % 3]
    truth, seen = make(photos.photo(rng, (400, 600)), rng)
    return Case(seen, truth)


def meant(seed, held_out):
    """A scene that needs nothing."""
    rng, photos = np.random.default_rng([seed, 46]), stock.for_fitting(held_out)
    if seed % 4:
        made = picture(photos, _FIRST_MEANT_SEED + seed, _SMALL, _event(rng, MEANT))
        return Case(made.seen)
    shot = shots.any_shot(photos, _FIRST_MEANT_SEED + seed, False, _LARGER)
    return Case(shot.seen)


def subject(seed, held_out):
    """A sharp subject whose ground is out of focus, or streaked by a pan."""
    photos = stock.for_fitting(held_out)
    shot = shots.shot(photos, _FIRST_MEANT_SEED + 100_000 + seed, "shallow", "none", _SMALL)
    return Case(shot.seen)


def finished(seed, held_out):
    """Much of a real photo, at about its own size. No simulation has its depth of field."""
    rng, photos = np.random.default_rng([seed, 53]), stock.for_fitting(held_out).photos
    whole = Image.fromarray(photos[rng.integers(len(photos))])
    size = np.multiply(whole.size, rng.uniform(0.4, 1.3)).astype(int)
    pixels = np.asarray(whole.resize(size.tolist(), Image.Resampling.LANCZOS))
    room = np.maximum(np.subtract(pixels.shape[:2], _LARGE), 0)
    top, left = (room * rng.beta(3, 3, 2)).astype(int)
    view = pixels[top:, left:][: _LARGE[0], : _LARGE[1]]
    return Case(camera.as_jpeg(view, int(rng.integers(80, 98))))
