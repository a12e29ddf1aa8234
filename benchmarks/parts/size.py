"""Time and memory on large photos."""

import json
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.restoration import wiener

from benchmarks import measure
from benchmarks.measure import COMMAND, cost, cost_of_call, goal, heading, median_in_turns, row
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


def _solve_time(line):
    """Memory is not watched here, since that takes time from the solve."""
    return json.loads(cost(line, memory=False).output)["solve_time"]


def run(scratch):
    (soft, line), psf = _photo(scratch, 3000, 4000), camera.gaussian(2).astype(np.float32)
    planes = [np.ascontiguousarray(plane) for plane in soft.transpose(2, 0, 1)]

    def beside_the_peer(line):
        return median_in_turns(
            lambda: cost_of_call(lambda: [wiener(plane, psf, 0.01) for plane in planes]).seconds,
            partial(_solve_time, line),
        )

    peer, seconds = beside_the_peer(line)
    heading("12 MP RGB, σ = 2", "", "`solve_time`, s", "Target", "Peak GB")
    row("`wiener` on each float32 channel", peer, "", "")
    speed, peak = goal("12 MP time", peer / seconds, 1), cost(line).gigabytes
    row("`auto`", seconds, f"speed-up {speed}", goal("12 MP memory", peak, most=1.5))
    if measure.quick:
        return
    peer, seconds = beside_the_peer(refining := [*line, "--refine"])
    pace, peak = goal("refine time", seconds / peer, most=_REFINE_GOAL), cost(refining).gigabytes
    row("`--refine`", seconds, f"times the peer's {pace}", goal("refine memory", peak, most=2))
    lines = [_photo(scratch, *shape)[1] for shape in ((866, 1155), (2739, 3651))]
    small, large = median_in_turns(*(partial(_solve_time, line) for line in lines))
    memory = cost(lines[1]).gigabytes / cost(lines[0]).gigabytes
    heading("10 MP over 1 MP", "Time", "Memory")
    row(goal("time growth", large / small, most=13), goal("memory growth", memory, most=13))
