"""Pictures beside their truth, with no search: what the appraisal learns from."""

import numpy as np

from simulation import camera, field, shots, stock
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.restoration.blind.appraisal import picture_figures, subject_figures
from tensor_restore.restoration.blind.evidence.picture import Evidence
from training.decision import trials

BLURRED, SHARP, SUBJECT = range(3)
_WAYS = {"shallow": 0.27, "sharp": 0.2, "blurred": 0.36, "soft": 0.11, "varying": 0.06}


def dwelling(rng):
    """A real hand lingers, and a real lens is a little soft. Together they look like a Gaussian."""
    scene = stock.for_fitting().photo(rng, tuple(rng.integers(280, 440, 2).tolist()))
    light = shots.convolved(camera.to_light(scene), camera.gaussian(rng.uniform(0.3, 0.9)))
    psf = camera.hand_shake(shots.log_uniform(rng, 7, 32), rng)
    psf[np.unravel_index(psf.argmax(), psf.shape)] += shots.log_uniform(rng, 0.1, 1.5)
    psf = shots.convolved(np.pad(psf, 3), camera.gaussian(0.6))
    psf /= psf.sum()
    seen = camera.exposed(light, psf, rng, shots.log_uniform(rng, 0.002, 0.01))
    seen = camera.as_jpeg(seen, int(rng.integers(85, 98))) if rng.random() < 0.5 else seen
    truth = np.float32(camera.to_stored(light))
    return shots.Shot("photo", "shake", truth, seen, psf, True)


def varying(rng, shares=None):
    make = rng.choice([field.tilt, field.corners, field.roll], p=shares)
    scene = stock.for_fitting().photo(rng, tuple(rng.integers((280, 400), (400, 560)).tolist()))
    truth, seen = make(scene, rng)
    return shots.Shot("photo", make.__name__, np.float32(truth), seen, np.ones((1, 1)), True)


def _row(shot, seed):
    """Its figures, and its class."""
    picture = Evidence(trials.pyramids(shot, seed % 5 > 0)[0])
    figures = np.r_[picture_figures(picture), subject_figures(picture.finest_reading)]
    if shot.psf is not None:
        return figures, BLURRED
    return figures, SUBJECT if shot.kind == "shallow" else SHARP


def any_row(seed):
    rng, photos = np.random.default_rng([seed, 15]), stock.for_fitting()
    zoom = rng.choice([0.4, 1, 2.2], p=[0.07, 0.9, 0.03])
    size, scale = tuple(np.int32(zoom * rng.integers(230, 480, 2)).tolist()), zoom ** rng.random()
    way = rng.choice(list(_WAYS), p=list(_WAYS.values()))
    if way == "shallow":
        shot = shots.shot(photos, seed, "shallow", "none", size, scale)
    elif way == "soft":
        blur = rng.choice(["gaussian", "disc"])
        shot = shots.shot(photos, seed, "photo", blur, size, 0.92 * scale, rng.random() < 0.5)
    elif way == "varying":
        shot = varying(rng)
    else:
        shot = shots.any_shot(photos, seed, way == "blurred", size, scale)
    return _row(shot, seed)


def finished_row(seed):
    """Most of a photo at its own scale, where it is softer than in any shrunk view; or blurred."""
    rng, photos = np.random.default_rng([seed, 17]), stock.for_fitting().photos
    whole = photos[seed // 2 % len(photos)]
    height, width = np.int32(np.multiply(whole.shape[:2], rng.uniform(0.6, 0.9, 2)))
    top, left = rng.integers(0, np.subtract(whole.shape[:2], (height, width)))
    scene = np.rot90(whole[top : top + height, left : left + width], rng.integers(4)).copy()
    seen, psf = scene, None
    if seed % 2:
        psf = shots.psf_of(rng.choice(list(shots.BLURS)), rng, 1.3)
        soft = to_stored(shots.convolved(to_linear(scene / np.float32(255)), psf).clip(0))
        noise = shots.log_uniform(rng, 0.002, 0.01) * rng.standard_normal(scene.shape, np.float32)
        seen = camera.as_jpeg(camera.to_bytes(soft + noise), int(rng.integers(80, 98)))
    return _row(shots.Shot("photo", "any", scene, seen, psf, True), seed)


def deceptive_row(seed):
    """Shakes that leave something sharp: where the hand lingered, or the outline of a lamp."""
    rng = np.random.default_rng([seed, 16])
    if rng.random() < 0.45:
        return _row(dwelling(rng), seed)
    size, scale = tuple(rng.integers(280, 480, 2).tolist()), rng.uniform(1, 2)
    return _row(shots.shot(stock.for_fitting(), seed, "night", "shake", size, scale), seed)
