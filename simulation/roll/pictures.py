"""A scene, what happened to it, and a finish make a `Picture`."""

from dataclasses import dataclass

import cv2
import numpy as np

from simulation import camera, drawn, films, shots, soft, streaks
from simulation.roll import blurs, finish
from simulation.roll.blurs import Layer
from simulation.shots import convolved, log_uniform

# What can happen to a scene: how often it does, and what the picture then is.
EVENTS = {
    "nothing": (0.23, "sharp"),
    "shallow focus": (0.11, "subject"),
    "redaction": (0.02, "subject"),
    "soft scene": (0.06, "natural"),
    "enlarging": (0.015, "natural"),
    "gaussian": (0.09, "round"),
    "disc": (0.09, "round"),
    "slant": (0.045, "round"),
    "shake": (0.12, "shaken"),
    "line": (0.02, "shaken"),
    "turn": (0.11, "shaken"),
    "movers": (0.09, "moved"),
}
_SCENES = {"photo": 0.48, "page": 0.09, "night": 0.09, "sky": 0.02, "drawn": 0.18, "streaked": 0.14}
_STEADY_CAMERA = 3.5  # Pixels a frame. Less leaves the background sharp, to the eye.
_TRIES, _ENOUGH_DETAIL, _FURRED = 4, 0.035, 0.15


@dataclass(frozen=True)
class Picture:
    """`seen` is 8-bit, and `truth` sharp wherever the scene is. `psf` is the blur's, if it has one.

    `twin` is `seen` as it would be had the other of light and stored values been blurred.
    """

    event: str
    scene: str
    truth: np.ndarray
    seen: np.ndarray
    layers: list[Layer]
    linear: bool
    psf: np.ndarray | None = None
    twin: np.ndarray | None = None

    @property
    def kind(self):
        return EVENTS[self.event][1]


def _detail(light):
    """The height of its finest steps. A view that has none is no truth."""
    grey = np.sqrt(light[..., light.shape[2] // 2].clip(0, 1))
    return np.quantile(abs(grey - finish.smoothed(grey, 1))[::2, ::2], 0.985)


def _furred(light, rng):
    """Fur, grass, grain or ripples lie along a flow, and so look much like a path of blur."""
    size, texture = light.shape[:2], 0
    turn = np.float32(
        rng.uniform(0, np.pi) + rng.uniform(0.1, 1.2) * blurs.lumps(rng, size, rng.integers(3, 9))
    )
    pixels = np.indices(size, np.float32)
    for width in (rng.uniform(0.3, 0.9), rng.uniform(0.9, 2.5)):
        roots = rng.standard_normal(size, np.float32) ** rng.choice([1, 3])
        roots, strands = finish.smoothed(roots, width), 0
        own = turn + np.float32(rng.uniform(0, 0.35)) * blurs.lumps(rng, size, min(size) // 5)
        length = log_uniform(rng, 3, 14)
        for step in np.float32(np.arange(-length, length, 1.2)):
            down, across = pixels[0] + step * np.sin(own), pixels[1] + step * np.cos(own)
            taper = np.float32(1 - abs(step) / length)
            strands = strands + taper * cv2.remap(roots, across, down, cv2.INTER_CUBIC, None, 2)
        texture = (
            texture
            + np.float32(log_uniform(rng, 0.06, 0.35)) * np.tanh(strands / strands.std() / 2) * 2
        )
    # A coat has shading, but no edges of its own that could pass for blurred ones.
    shades = rng.uniform(0.1, 0.5) * blurs.lumps(rng, size, 5) + 0.1 * blurs.lumps(rng, size, 16)
    coat = (light.mean(axis=(0, 1)) + 0.05) * np.exp(np.float32(texture + shades))[..., None]
    cover = (rng.uniform(-0.6, 1.2) + blurs.lumps(rng, size, 5) + 0.3 * texture) * 40
    return light + np.float32(cover.clip(0, 1))[..., None] * (coat - light)


def _light(stock, scene, rng, size, grey):
    if scene == "drawn":
        make = drawn.weave if rng.random() < 0.2 else rng.choice(stock.drawings)
        light = camera.to_light(np.float32(make(stock, rng, size)))
    elif scene == "streaked":
        light = camera.to_light(np.float32(rng.choice(streaks.KINDS)(stock, rng, size)))
    else:
        for _ in range(_TRIES if scene == "photo" else 1):
            if _detail(light := shots.light_of(scene, stock, rng, size)) > _ENOUGH_DETAIL:
                break
    light = np.float32(light).clip(0)
    if scene == "photo":
        light = _furred(light, rng) if rng.random() < _FURRED else light
        light = (
            camera.to_light(1 - camera.to_stored(light.clip(0, 1))) if rng.random() < 0.1 else light
        )
        light = light[..., :: rng.choice([1, -1], p=[0.8, 0.2])] ** np.float32(
            np.exp(rng.normal(0, 0.2))
        )
    light = light @ np.float32(rng.dirichlet([4, 4, 4]))[:, None] if grey else light
    return np.ascontiguousarray(np.rot90(light, 2 * rng.integers(2) * (rng.random() < 0.4)))


def _psf(event, rng, scale):
    psf = shots.psf_of(event, rng, scale * (0.93 if event == "gaussian" else 1))
    if event == "shake" and rng.random() < 0.25:  # A real hand lingers.
        psf = np.pad(psf, 2)
        psf[np.unravel_index(psf.argmax(), psf.shape)] += log_uniform(rng, 0.05, 0.8)
        psf = convolved(psf, camera.gaussian(0.6))
    if event == "disc" and rng.random() < 0.3:  # A real lens's disc is uneven, and its rim soft.
        psf = np.pad(psf, 2) * np.exp(0.2 * blurs.lumps(rng, (len(psf) + 4,) * 2, 5))
        psf = convolved(psf, camera.gaussian(rng.uniform(0.3, 0.4 + len(psf) / 30)))
    return np.float32(psf / psf.sum()).clip(0)


def picture(stock, seed, size, event=None, scene=None, grey=False, scale=None):
    """`scale` multiplies the usual sizes of a blur. What is None is drawn by lot."""
    rng = np.random.default_rng([seed, 31])
    event = event or str(rng.choice(list(EVENTS), p=[share for share, _ in EVENTS.values()]))
    scene = scene or str(rng.choice(list(_SCENES), p=list(_SCENES.values())))
    if event in ("shallow focus", "movers", "slant", "turn") and rng.random() < 0.85:
        scene = "photo" if scene in ("drawn", "sky") else scene
    if event == "redaction" and scene not in ("page", "drawn"):
        scene = rng.choice(["page", "drawn", "drawn", "photo"])
    if event == "soft scene":
        return _soft_scene(stock, rng, size, grey)
    scale = scale or (log_uniform(rng, 1.3, 3.2) if rng.random() < 0.2 else 1)
    by_camera = scene != "drawn" or (event != "nothing" and rng.random() < 0.3)
    in_light = 0.8 if by_camera and event not in ("gaussian", "redaction") else 0.35
    linear = scene in ("night", "sky") or rng.random() < in_light
    made = finish.Finish.of(rng, by_camera, scene == "night")
    own = rng.uniform(0.3, 0.75) * (scene != "drawn" and rng.random() < 0.4)  # A lens's softness.

    def view(linear=linear, light=None):
        light = _light(stock, scene, rng, size, grey) if light is None else light
        return light if linear else camera.to_stored(light.clip(0, 1))

    def stored(values, linear=linear):
        return camera.to_stored(values.clip(0, 1)) if linear else values.clip(0, 1)

    light = _light(stock, scene, rng, size, grey)
    light = finish.smoothed(light, own) if own and EVENTS[event][1] != "round" else light
    truth = view(light=light)
    blurred, truth, layers, psf = _happened(event, truth, view, rng, scale)
    noise_seed, twin = rng.integers(1 << 32), None
    seen = made.recorded(stored(blurred), np.random.default_rng(noise_seed))
    if psf is not None:
        other = stored(np.atleast_3d(convolved(view(not linear, light), psf)), not linear)
        twin = made.recorded(other, np.random.default_rng(noise_seed))
    seen = finish.enlarged(seen, rng) if event == "enlarging" else seen
    truth = np.float32(seen / 255 if event == "nothing" else made.toned(stored(truth)))
    return Picture(event, str(scene), truth, seen, layers, bool(linear), psf, twin)


def film_frame(stock, seed, size, still=False):
    """One frame of a film in which a figure moves its limbs, or is `still`. It has no `layers`."""
    rng = np.random.default_rng([seed, 35])
    scene = stock.photo(rng, tuple(np.add(size, 2 * films.MARGIN).tolist()))
    scene = np.float32(finish.smoothed(np.float32(scene), rng.uniform(0.3, 0.8)))
    speeds = log_uniform(rng, 0.5, 6) * (rng.random() < 0.5), log_uniform(rng, 8, 40)
    speeds, instants = (np.minimum(speeds, 1), 1) if still else (speeds, rng.choice([5, 9, 21]))
    (truth,), (seen,) = films.clip(scene, rng, 1, *speeds, instants=int(instants))
    seen = camera.as_jpeg(seen, int(rng.integers(80, 98))) if rng.random() < 0.5 else seen
    event = "nothing" if still else "turn" if speeds[0] > _STEADY_CAMERA else "movers"
    return Picture(event, "figure", truth, seen, [], True)


def _happened(event, truth, view, rng, scale):
    """What was caught, the truth, the layers, and the one PSF or None."""
    if event in shots.BLURS:
        psf = _psf(event, rng, scale)
        return np.atleast_3d(convolved(truth, psf)), truth, [blurs.layer_of(event, psf)], psf
    blurred, layers = truth, [] if event == "enlarging" else [Layer("sharp")]
    if event == "shallow focus":
        blurred, truth, layers = blurs.shallow(truth, view() if rng.random() < 0.5 else truth, rng)
    elif event == "redaction":
        blurred, layers = blurs.redacted(truth, rng)
    elif event == "slant":
        blurred, layers = blurs.slanted(truth, rng)
    elif event == "turn":
        blurred, layers = blurs.turned(truth, rng, scale**0.6 * log_uniform(rng, 5, 30))
    if event == "movers" or (event == "turn" and rng.random() < 0.3):
        subjects = view() if rng.random() < 0.6 else truth[::-1, ::-1]
        blurred, truth, more = blurs.with_movers(blurred, truth, subjects, rng)
        layers = layers + more
    return blurred, truth, layers, None


def _soft_scene(stock, rng, size, grey):
    make = rng.choice(soft.KINDS)
    scene = np.float32(make(stock, rng, size))
    scene = scene.mean(axis=2, keepdims=True) if grey else scene
    seen = finish.Finish(quality=int(rng.integers(75, 98)) * (rng.random() < 0.3)).recorded(
        scene, rng
    )
    return Picture("soft scene", make.__name__, np.float32(seen / 255), seen, [], False)
