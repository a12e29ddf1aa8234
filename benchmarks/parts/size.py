"""Time and memory on large photos."""

import json
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.restoration import wiener

from benchmarks import measure
from benchmarks.measure import COMMAND, cost, goal, heading, median_in_turns, median_time, row
from simulation import camera
from simulation.data import photos


def _photo(scratch, height, width):
    tile = next(iter(photos().values())).astype(np.float32)
    scene = np.pad(tile, [(0, height), (0, width), (0, 0)], "symmetric")[:height, :width]
    soft = ndimage.gaussian_filter(scene, (2, 2, 0))
    soft += 0.01 * np.random.default_rng(0).standard_normal(soft.shape, np.float32)
    path = scratch / f"{height}.png"
    Image.fromarray(camera.to_bytes(soft)).save(path, compress_level=1)
    options = "-o", scratch / "out.png", "--sigma", 2, "--json", "--overwrite"
    return soft, [*COMMAND, "restore", path, *options]


def _solve_time(line):
    return json.loads(cost(line, memory=False).output)["solve_time"]


def run(scratch):
    (soft, line), psf = _photo(scratch, 3000, 4000), camera.gaussian(2).astype(np.float32)
    planes = [np.ascontiguousarray(plane) for plane in soft.transpose(2, 0, 1)]
    peer, seconds = median_in_turns(
        lambda: median_time(lambda: [wiener(plane, psf, 0.01) for plane in planes], 1),
        partial(_solve_time, line),
    )
    heading("12 MP RGB, σ = 2", "", "`solve_time`, s", "Target", "Peak GB")
    row("`wiener` on each float32 channel", peer, "", "")
    speed, peak = goal("12 MP time", peer / seconds, 1), cost(line).gigabytes
    row("`auto`", seconds, f"speed-up {speed}", goal("12 MP memory", peak, most=1.5))
    if measure.quick:
        return
    seconds, peak = _solve_time([*line, "--refine"]), cost([*line, "--refine"]).gigabytes
    pace = goal("refine time", seconds / 12, most=3)
    row("`--refine`", seconds, f"s per MP {pace}", goal("refine memory", peak, most=2))
    lines = [_photo(scratch, *shape)[1] for shape in ((866, 1155), (2739, 3651))]
    small, large = median_in_turns(*(partial(_solve_time, line) for line in lines))
    memory = cost(lines[1]).gigabytes / cost(lines[0]).gigabytes
    heading("10 MP over 1 MP", "Time", "Memory")
    row(goal("time growth", large / small, most=13), goal("memory growth", memory, most=13))
