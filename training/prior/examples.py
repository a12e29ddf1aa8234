"""Small scenes, run through a camera on a torus, and started as the product starts a tile."""

from dataclasses import dataclass

import cv2
import numpy as np

from simulation import camera, drawn, shots, stock
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.operators.kernels import on_torus, trimmed
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.solve.edges.tile import Effort, TileSolver

SIDE = 80
KINDS = {"photo": 0.53, "leaves": 0.06, "page": 0.2, "drawn": 0.14, "night": 0.07}
_BLURS = {"shake": 0.5, "line": 0.07, "disc": 0.21, "gaussian": 0.22}
_SCENES, _VIEWS, _SCENE_SIZE = 30, 8, (224, 256)
_TRUSTING = 0.35  # The share of examples whose PSF is said to be exact.


@dataclass(frozen=True)
class Example:
    """`truth` and `start` are stored values. `data` and `lamps` are light if it is `linear`."""

    truth: np.ndarray
    start: np.ndarray
    data: np.ndarray
    lamps: np.ndarray
    psf: np.ndarray
    noise: float
    trusting: bool
    linear: bool


def _scene(photos, kind, rng):
    """Grey light."""
    if kind == "photo":
        size = np.int32(np.multiply(_SCENE_SIZE, rng.uniform(1, 1.6))).tolist()
        stored = np.float32(photos.photo(rng, tuple(size)) @ rng.dirichlet([2, 2, 2]))
        return to_linear(stored ** np.float32(np.exp(rng.normal(0, 0.2))))
    if kind in ("page", "night"):
        light = (shots.page if kind == "page" else shots.street)(photos, rng, _SCENE_SIZE)
        return np.float32(light.mean(axis=2))
    make = drawn.leaves if kind == "leaves" else rng.choice(photos.drawings[:-1])
    return to_linear(np.float32(make(photos, rng, _SCENE_SIZE).mean(axis=2)))


def _view(scene, kind, rng):
    corners = rng.integers(0, np.subtract(scene.shape, SIDE), (3, 2))
    parts = (scene[top : top + SIDE, left : left + SIDE] for top, left in corners)
    light = max(parts, key=lambda part: abs(np.diff(part[::3, ::3] ** 0.5)).mean())
    light = np.rot90(light, rng.integers(4) if kind != "page" or rng.random() < 0.25 else 0)
    if kind in ("photo", "leaves", "drawn") and rng.random() < 0.25:
        light = to_linear(1 - to_stored(light.clip(0, 1)))
    exposure = shots.log_uniform(rng, 0.3, 1.6) if rng.random() < 0.3 and kind != "drawn" else 1
    return np.ascontiguousarray(light * exposure, np.float32)


def _centre(psf):
    return np.indices(psf.shape).reshape(2, -1) @ psf.ravel() / psf.sum()


def as_found(psf, blur, rng):
    """Wrong in the ways that a search's PSF is, but in the same place: a shift is no fault."""
    psf = np.pad(psf, len(psf) // 5 + 2)
    doubt = shots.log_uniform(rng, 0.15, 2.5 if rng.random() < 0.2 else 1)
    turn, growth = doubt * rng.normal(0, 4), np.exp(doubt * rng.normal(0, 0.06))
    growth *= np.exp(doubt * rng.normal(0, 0.12)) if blur == "gaussian" else 1
    pose = cv2.getRotationMatrix2D((len(psf) // 2,) * 2, turn, growth)
    given = psf
    if blur == "shake" or rng.random() < 0.15:
        lumps = cv2.GaussianBlur(rng.standard_normal(psf.shape), (0, 0), rng.uniform(0.3, 2))
        given = given * np.exp(doubt * rng.uniform(0, 0.35) * lumps / lumps.std())
        smoother = cv2.GaussianBlur(given, (0, 0), 0.7)
        given = given + rng.normal(0.1, 0.4) * doubt * (smoother - given)
        given = np.where(given > min(doubt * rng.uniform(0, 0.12), 0.3) * given.max(), given, 0)
    pose[:, 2] += (_centre(psf) - _centre(cv2.warpAffine(given, pose, psf.shape)))[::-1]
    given = cv2.warpAffine(given, pose, psf.shape, flags=cv2.INTER_CUBIC).clip(0)
    return given / given.sum()


def _recorded(stored, kind, trusting, rng):
    """With noise, and now and then a camera's finish and JPEG."""
    level = shots.log_uniform(rng, 0.001, 0.014) * (3 if rng.random() < 0.08 else 1)
    level = rng.uniform(0.006, 0.014) if trusting and rng.random() < 0.4 else level
    noise = level * rng.standard_normal(stored.shape, np.float32)
    if rng.random() < 0.15:
        noise *= np.sqrt(0.3 + 1.4 * (stored if rng.random() < 0.5 else 1 - stored))
    if not trusting and kind != "drawn" and rng.random() < 0.2:
        noise = 2 * cv2.GaussianBlur(noise, (0, 0), rng.uniform(0.5, 1))
        stored = stored + rng.uniform(0, 0.5) * (stored - cv2.GaussianBlur(stored, (0, 0), 1))
    pixels = camera.to_bytes(stored + noise)
    if rng.random() < (0.35 if trusting else 0.65):
        pixels = camera.as_jpeg(pixels, int(rng.triangular(65, 92, 99)))
    return pixels.astype(np.float32) / 255


def _example(light, kind, rng):
    blur, trusting = rng.choice(list(_BLURS), p=list(_BLURS.values())), rng.random() < _TRUSTING
    scale = rng.choice([0.45, 0.8, 1.5], p=[0.1, 0.84, 0.06])
    psf = shots.psf_of(blur, rng, scale)
    share_in_light = 0.3 if kind == "drawn" or blur == "gaussian" else 0.45 if trusting else 0.7
    linear = kind == "night" or rng.random() < share_in_light
    scene = light if linear else to_stored(light.clip(0, 1))
    blurred = TorusBlur(psf, scene.shape).apply(scene[None])[0].clip(0, 1)
    truth, blurred = (to_stored(one) if linear else one for one in (scene.clip(0, 1), blurred))
    if not trusting and rng.random() < 0.15:  # The curve is not sRGB's, or the light is mistaken.
        punch, linear = np.float32(rng.uniform(0, 0.08)), linear != (rng.random() < 0.3)
        truth, blurred = (one - punch * np.sin(2 * np.pi * one) for one in (truth, blurred))
    seen = _recorded(blurred, kind, trusting, rng)
    noise = 0.7 * float((seen - blurred).std()) * shots.log_uniform(rng, 0.85, 1.9)
    least = 0.001 if trusting and rng.random() < 0.5 else 0.005 * rng.uniform(np.ptp(seen), 1.0001)
    noise = max(noise, least, 0.001)
    if rng.random() < (0.15 if trusting else 0.85):
        psf = as_found(psf, blur, rng)
    capture = Capture(clip=1.0, in_light=bool(linear), lamps=kind == "night")
    effort = Effort(0, int(rng.integers(7, 11)), 25 * bool(linear), 0)
    solver = TileSolver(trimmed(psf), capture, noise, effort)
    start = solver.started(capture.decoded(seen)[None], capture.clipped(seen)[None], None)
    lamps = np.zeros_like(seen) if start.lamps is None else start.lamps[0]
    planes = truth, capture.encoded(start.scene[0]), start.term.data[0], lamps
    psf = on_torus(trimmed(psf), seen.shape, np.float32)
    return Example(*map(np.float32, planes), psf, noise, bool(trusting), bool(linear))


def chunk(number, held_out):
    """A few hundred examples in random order. They depend on nothing but the arguments."""
    rng, found = np.random.default_rng([number, 8]), []
    for kind in rng.choice(list(KINDS), _SCENES, p=list(KINDS.values())).tolist():
        scene = _scene(stock.for_fitting(held_out), kind, rng).clip(0)
        found += [_example(_view(scene, kind, rng), kind, rng) for _ in range(_VIEWS)]
    return [found[index] for index in rng.permutation(len(found))]
