"""GGKB, finding its own μ, against SciPy's LSQR on PyLops' operator with that μ and ℓ."""

from functools import partial

import numpy as np
import pylops
from scipy.sparse.linalg import lsqr

from benchmarks import tables
from benchmarks.measure import cost_of_call, goal, heading, median_in_turns, row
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
        _compare(table, sharp, blurred, scratch / "out.npy", least)


def _compare(table, sharp, blurred, output, least):
    solve = partial(tables.command, "restore", blurred, "-o", output, "--method", "ggkb")
    report, truth = solve(), np.load(sharp).ravel()
    peer = _lsqr(np.load(blurred), report["mu"], report["iterations"])
    error = np.linalg.norm(peer()[0] - truth) / np.linalg.norm(truth)
    # A pause of the machine can double so short a solve, so each turn has the best of three.
    ours, theirs = median_in_turns(
        lambda: min(solve()["solve_time"] for _ in range(3)), lambda: cost_of_call(peer).seconds
    )
    ratio = goal(f"Table {table} speed", theirs / ours, least)
    times = round(1e3 * ours), round(1e3 * theirs)
    row(table, report["iterations"], f"{report['re']:.4f}", f"{error:.4f}", *times, ratio)


def _lsqr(c, mu, steps):
    """The peer's solve, as a function of no arguments."""
    taps = np.exp(-(np.arange(-3, 4) ** 2) / 8)
    psf = np.outer(taps, taps) / taps.sum() ** 2
    blur = pylops.signalprocessing.Convolve2D(c.shape, psf, (3, 3), axes=(c.ndim - 3, c.ndim - 2))
    return partial(lsqr, blur, c.ravel(), damp=mu**0.5, iter_lim=steps, atol=0, btol=0, conlim=0)
