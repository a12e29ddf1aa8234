"""What the gain of a blend is learned from: pictures restored just as the product restores them."""

from typing import NamedTuple

import numpy as np

from simulation import camera, field, films, shots, stock
from simulation.roll.finish import smoothed
from simulation.roll.pictures import EVENTS, film_frame, picture
from simulation.scores import blind_gain
from simulation.stills import photo_of
from tensor_restore.restoration.analyse.photo import searched
from tensor_restore.restoration.referee.look import BLURRED, MEANT
from tensor_restore.restoration.restorers.results import results_for
from tensor_restore.restoration.select.choice import blend_of
from tensor_restore.restoration.select.figures import blend_figures
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings

_FIRST_SEED = 3_000_000
_FIRST_MEANT_SEED = 3_200_000
_SMALLEST, _SMALL, _LARGER = (176, 256), (256, 320), (320, 448)
# Some sorts are more common here than the lot would make them. In full, they would skew the odds.
_SOUGHT_OUT = 0.3
_SURE = 0.7  # A chance.
_OF_A_PHOTO = field.roll, field.mover, field.roll, field.mover, field.corners, field.tilt


class Outcome(NamedTuple):
    """A blend's `figures`; its true `gain` in dB; and which `MEANT` kind it is, or else None.

    It has this `weight` in the odds of each kind.
    """

    figures: np.ndarray
    gain: float
    meant: str | None
    weight: float


def blurred_example(seed, held_out):
    return _outcome(*blurred_picture(seed, held_out))


def soft_example(seed, held_out):
    return _outcome(*soft_picture(seed, held_out), weight=_SOUGHT_OUT)


def doubtful_example(seed, held_out):
    found = doubtful_picture(seed, held_out)
    return found and _outcome(*found, weight=_SOUGHT_OUT)


def close_up_example(seed, held_out):
    found = close_up_picture(seed, held_out)
    return found and _outcome(*found, weight=_SOUGHT_OUT)


def wide_example(seed, held_out):
    return _outcome(*wide_picture(seed, held_out))


def meant_example(seed, held_out):
    seen, kind = meant_picture(seed, held_out)
    return _outcome(seen, None, kind)


def subject_example(seed, held_out):
    return _outcome(subject_picture(seed, held_out), None, "subject", _SOUGHT_OUT)


def _outcome(seen, truth, meant=None, weight=1.0):
    """None if the look alone leaves the picture as it is."""
    photo = searched(photo_of(seen, Settings()))
    if not (results := results_for(photo, Stopwatch())):
        return None
    blend = blend_of(photo, results)
    result = camera.to_bytes(blend.applied(seen, results) / 255)
    gain = 0.0 if meant else blind_gain(result, seen, truth)
    return Outcome(blend_figures(photo, blend), gain, meant, weight)


def _event(rng, kinds):
    shares = {event: share for event, (share, kind) in EVENTS.items() if kind in kinds}
    return str(rng.choice(list(shares), p=np.divide(list(shares.values()), sum(shares.values()))))


def blurred_picture(seed, held_out):
    """What is seen, and its truth. Of ten, six are of any kind and two are plain photos."""
    rng, photos = np.random.default_rng([seed, 45]), stock.for_fitting(held_out)
    turn, place = divmod(seed, 10)
    if place < 2:
        make = _OF_A_PHOTO[(2 * turn + place) % len(_OF_A_PHOTO)]
        truth, seen = make(photos.photo(rng, _LARGER), rng)[:2]
        return seen, truth
    if place == 2:
        made = film_frame(photos, _FIRST_SEED + seed, _SMALL)
    elif place == 3:
        made = shots.any_shot(photos, _FIRST_SEED + seed, True, _SMALL, plain=True)
    else:
        made = picture(photos, _FIRST_SEED + seed, _SMALL, _event(rng, BLURRED))
    return made.seen, made.truth


def soft_picture(seed, held_out):
    """What is seen of a plain photo under a Gaussian, and its truth. Users often have these."""
    rng = np.random.default_rng([seed, 47])
    scene = stock.for_fitting(held_out).photo(rng, _SMALLEST if seed % 2 else _SMALL)
    psf = camera.gaussian(shots.log_uniform(rng, 0.9, 3.8))
    truth, seen = camera.captured(scene, psf, shots.log_uniform(rng, 0.002, 0.02), rng)
    return seen, truth


def doubtful_picture(seed, held_out):
    """What is seen of a slightly soft photo, and its truth; None if the look is sure of it."""
    rng = np.random.default_rng([seed, 43])
    scene = stock.for_fitting(held_out).photo(rng, _SMALL)
    psf = camera.gaussian(rng.uniform(0.8, 1.3))
    truth, seen = camera.captured(scene, psf, rng.uniform(0.002, 0.01), rng)
    return (seen, truth) if photo_of(seen, Settings()).picture.kinds["round"] < _SURE else None


def close_up_picture(seed, held_out):
    """What a soft lens sees of a figure that moves on a plain ground, and its truth.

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
    return (seen, truth) if photo_of(seen, Settings()).picture.kinds["shaken"] > _SURE else None


def wide_picture(seed, held_out):
    """What is seen of a larger photo under a long shake or a turn, and its truth."""
    rng, photos = np.random.default_rng([seed, 44]), stock.for_fitting(held_out)
    if seed % 2:
        scale = rng.uniform(2.5, 4.5)
        made = picture(photos, 4_970_000 + seed, (480, 480), "shake", "photo", scale=scale)
        return made.seen, made.truth
    truth, seen = field.roll(photos.photo(rng, (384, 512)), rng)
    return seen, truth


def meant_picture(seed, held_out):
    """What is seen of a scene that needs nothing, and its kind."""
    rng, photos = np.random.default_rng([seed, 46]), stock.for_fitting(held_out)
    if seed % 4:
        made = picture(photos, _FIRST_MEANT_SEED + seed, _SMALL, _event(rng, MEANT))
        return made.seen, made.kind
    shot = shots.any_shot(photos, _FIRST_MEANT_SEED + seed, False, _LARGER)
    return shot.seen, "subject" if shot.kind == "shallow" else "sharp"


def subject_picture(seed, held_out):
    """What is seen of a sharp subject whose ground is out of focus, or streaked by a pan."""
    photos = stock.for_fitting(held_out)
    return shots.shot(photos, _FIRST_MEANT_SEED + 100_000 + seed, "shallow", "none", _SMALL).seen
