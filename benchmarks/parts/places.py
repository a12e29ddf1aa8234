"""Blur that varies over the frame, with no options or with a region."""

import json
from functools import partial

import cv2
import numpy as np
from PIL import Image, ImageOps
from skimage.restoration import wiener

from benchmarks import measure
from benchmarks.measure import (
    COMMAND,
    Cost,
    cost,
    goal,
    heading,
    in_turns,
    mean_goal,
    median_time,
    row,
    sampled,
)
from benchmarks.parts.trust import restored
from simulation import camera, field, stock
from simulation.data import mosaic
from simulation.scores import blind_gain
from simulation.workers import workers

_SIZE, _BOX_MARGIN = (600, 400), 15
_TARGETS = {"tilt": 3, "corners": 2.7, "roll": 3, "mover": 2.7, "mover in a box": 2.7}


def _case(scratch, kind, seed):
    rng, name, options = np.random.default_rng([seed, 19]), f"{kind}{seed}", ()
    photo = Image.fromarray(stock.for_scoring().photos[seed])
    size = np.multiply(_SIZE, min(1, *np.divide(photo.size, _SIZE))).astype(int)  # Never enlarged.
    scene = np.asarray(ImageOps.fit(photo, tuple(size.tolist()), Image.Resampling.LANCZOS)) / 255
    truth, seen, *where = getattr(field, kind.split()[0])(scene, rng)
    if kind == "mover":
        Image.fromarray(where[0]).save(mask := scratch / f"{name}.where.png")
        options = "--region", mask
    elif where:
        box = cv2.boundingRect(np.uint8(where[0])) + _BOX_MARGIN * np.array([-1, -1, 2, 2])
        options = "--region", ",".join(map(str, box))
    result, report = restored(scratch, name, seen, *options)
    return blind_gain(result, seen, truth), report["psf"]["kind"] == "field"


def run(scratch):
    heading("Blur that varies", "Case", "Scenes", "Given a field", "Mean gain, dB", "Least gain")
    with workers() as pool:
        for kind, least in _TARGETS.items():
            seeds = sampled(range(len(stock.for_scoring().photos)), 14)
            gains, fields = np.transpose(list(pool.map(partial(_case, scratch, kind), seeds)))
            worst = goal(f"{kind} worst case", gains.min(), 0)
            row(kind, len(gains), int(fields.sum()), mean_goal(kind, gains.mean(), least), worst)
    if not measure.quick:
        _speed(scratch)


def _speed(scratch):
    scene, psf = mosaic(3000, 4000).astype(np.float32), camera.gaussian(2).astype(np.float32)
    Image.fromarray(field.tilt(scene, np.random.default_rng(0))[1]).save(
        scratch / "in.jpg", quality=95
    )
    planes = list(scene.transpose(2, 0, 1).copy())
    line = [*COMMAND, "restore", scratch / "in.jpg", "-o", scratch / "out.jpg"]
    peer, spent = in_turns(
        lambda: Cost(median_time(lambda: [wiener(plane, psf, 0.01) for plane in planes], 2)),
        lambda: cost([*line, "--overwrite", "--json", "-q"]),
    )
    heading("A tilt at 12 MP, file to file", "Found", "Seconds", "In calls of `wiener`", "Peak GB")
    pace, peak = (
        goal("field: time", spent.seconds / peer.seconds, most=25),
        goal("field: memory", spent.gigabytes, most=2.5),
    )
    row(json.loads(spent.output)["psf"]["kind"], spent.seconds, pace, peak)
