"""Time and memory on large photos."""

import json

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.restoration import wiener

from benchmarks import cases
from benchmarks.measure import COMMAND, best_time, cost, goal, heading, row


def _photo(scratch, height, width):
    tile = next(iter(cases.photos().values())).astype(np.float32)
    scene = np.pad(tile, [(0, height), (0, width), (0, 0)], "symmetric")[:height, :width]
    soft = ndimage.gaussian_filter(scene, (2, 2, 0))
    soft += 0.01 * np.random.default_rng(0).standard_normal(soft.shape, np.float32)
    Image.fromarray(cases.to_bytes(soft)).save(scratch / "in.png", compress_level=1)
    return soft


def _restore(scratch, *more, repeats=3):
    """(solve_time, peak GB) of the whole command."""
    line = [*COMMAND, "restore", scratch / "in.png", "-o", scratch / "out.png", "--sigma", 2]
    line += ["--json", "--overwrite", *more]
    times = [json.loads(cost(line, memory=False).output)["solve_time"] for _ in range(repeats)]
    return min(times), cost(line).gigabytes


def run(scratch):
    soft, psf = _photo(scratch, 3000, 4000), cases.gaussian(2).astype(np.float32)
    planes = [np.ascontiguousarray(plane) for plane in soft.transpose(2, 0, 1)]
    peer = best_time(lambda: [wiener(plane, psf, 0.01) for plane in planes])
    heading("12 MP RGB, σ = 2", "", "`solve_time`, s", "Target", "Peak GB")
    row("`wiener` on each float32 channel", peer, "", "")
    seconds, peak = _restore(scratch)
    speed = goal("12 MP time", peer / seconds, 1)
    row("`auto`", seconds, f"speed-up {speed}", goal("12 MP memory", peak, most=1.5))
    seconds, peak = _restore(scratch, "--refine", repeats=1)
    pace = goal("refine time", seconds / 12, most=3)
    row("`--refine`", seconds, f"s per MP {pace}", goal("refine memory", peak, most=2))
    costs = []
    for height, width in ((866, 1155), (2739, 3651)):
        _photo(scratch, height, width)
        costs.append(_restore(scratch))
    heading("10 MP over 1 MP", "Time", "Memory")
    growth = zip(("time growth", "memory growth"), np.divide(costs[1], costs[0]), strict=True)
    row(*(goal(name, ratio, most=13) for name, ratio in growth))
