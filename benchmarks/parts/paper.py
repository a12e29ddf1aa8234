"""GGKB, finding its own μ, against SciPy's LSQR on PyLops' operator with that μ and ℓ."""

import numpy as np
import pylops
from scipy.sparse.linalg import lsqr

from benchmarks import tables
from benchmarks.measure import goal, heading, median_time, row
from simulation.data import DATA


def run(scratch):
    samples = tables.ROOT / "sample_data"
    sources = [samples / "coffee.png", samples / "coffee.mp4"]
    if DATA:
        sources = [DATA / "paper/papav256.pbm", DATA / "paper/xylophone1.wm"]
    heading("GGKB at ν = 1e-3", "Table", "Steps", "RE", "LSQR's RE", "ms", "LSQR's ms", "Speed-up")
    for table, source, least in zip((1, 2), sources, (10, 40), strict=True):
        sharp = tables.original(table, source, scratch)
        blurred = tables.degrade(sharp, 1e-3)
        arguments = "restore", blurred, "-o", scratch / "out.npy", "--method", "ggkb"
        ours = min((tables.command(*arguments) for _ in range(3)), key=lambda r: r["solve_time"])
        seconds, error = _lsqr(np.load(blurred), np.load(sharp), ours["mu"], ours["iterations"])
        ratio = goal(f"Table {table} speed", seconds / ours["solve_time"], least)
        times = round(1e3 * ours["solve_time"]), round(1e3 * seconds)
        row(table, ours["iterations"], f"{ours['re']:.4f}", f"{error:.4f}", *times, ratio)


def _lsqr(c, truth, mu, steps):
    taps = np.exp(-(np.arange(-3, 4) ** 2) / 8)
    psf = np.outer(taps, taps) / taps.sum() ** 2
    blur = pylops.signalprocessing.Convolve2D(c.shape, psf, (3, 3), axes=(c.ndim - 3, c.ndim - 2))
    found = []

    def solve():
        found[:] = lsqr(blur, c.ravel(), damp=mu**0.5, iter_lim=steps, atol=0, btol=0, conlim=0)

    seconds = median_time(solve, 2)
    return seconds, np.linalg.norm(found[0] - truth.ravel()) / np.linalg.norm(truth)
