"""Time and memory on large photos."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.restoration import wiener

from benchmarks import measure
from benchmarks.measure import COMMAND, cost, cost_of_call, goal, heading, in_turns, row
from simulation import camera
from simulation.data import photos

_REFINE_GOAL = 18  # About 3 s a megapixel, where the peer takes 2 s for twelve.


def _photo(scratch, height, width):
    tile = next(iter(photos().values())).astype(np.float32)
    scene = np.pad(tile, [(0, height), (0, width), (0, 0)], "symmetric")[:height, :width]
    soft = ndimage.gaussian_filter(scene, (2, 2, 0))
    soft += 0.01 * np.random.default_rng(0).standard_normal(soft.shape, np.float32)
    path = scratch / f"{height}.png"
    Image.fromarray(camera.to_bytes(soft)).save(path, compress_level=1)
    options = "-o", scratch / "out.png", "--sigma", 2, "--json", "--overwrite"
    return soft, [*COMMAND, "restore", path, *options]


def _solve_cost(line):
    """Its seconds are those of the solve alone, and its memory is the whole command's."""
    spent = cost(line)
    return replace(spent, seconds=json.loads(spent.output)["solve_time"])


def run(scratch):
    (soft, line), psf = _photo(scratch, 3000, 4000), camera.gaussian(2).astype(np.float32)
    planes = [np.ascontiguousarray(plane) for plane in soft.transpose(2, 0, 1)]
    lines = [line] if measure.quick else [line, [*line, "--refine"]]
    peer, plain, *refined = in_turns(
        lambda: cost_of_call(lambda: [wiener(plane, psf, 0.01) for plane in planes]),
        *(partial(_solve_cost, one) for one in lines),
    )
    heading("12 MP RGB, σ = 2", "", "`solve_time`, s", "Target", "Peak GB")
    row("`wiener` on each float32 channel", peer.seconds, "", "")
    speed = goal("12 MP time", peer.seconds / plain.seconds, 1)
    peak = goal("12 MP memory", plain.gigabytes, most=1.5)
    row("`auto`", plain.seconds, f"speed-up {speed}", peak)
    for spent in refined:
        pace = goal("refine time", spent.seconds / peer.seconds, most=_REFINE_GOAL)
        peak = goal("refine memory", spent.gigabytes, most=2)
        row("`--refine`", spent.seconds, f"times the peer's {pace}", peak)
    if not measure.quick:
        _growth(scratch)


def _growth(scratch):
    lines = [_photo(scratch, *shape)[1] for shape in ((866, 1155), (2739, 3651))]
    small, large = in_turns(*(partial(_solve_cost, line) for line in lines))
    heading("10 MP over 1 MP", "Time", "Memory")
    row(
        goal("time growth", large.seconds / small.seconds, most=13),
        goal("memory growth", large.gigabytes / small.gigabytes, most=13),
    )
