"""Timing, memory, and the table in which every part reports."""

import itertools
import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import psutil

from tensor_restore.cores import set_share

COMMAND = [sys.executable, "-m", "tensor_restore"]
missed = []
quick = False  # Whether only a sample of each set is run.


def sampled(items, every):
    """All of `items`, or in a quick run one in `every`."""
    return itertools.islice(items, 0, None, every if quick else 1)


def workers():
    """A process for each core, since the small cases of a set cannot use more than one each."""
    return ProcessPoolExecutor(None, multiprocessing.get_context("spawn"), set_share, (1,))


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells):
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def goal(name, value, least=None, most=None):
    """The cell for a figure that has a target; a miss is remembered for the exit code."""
    met = (least is None or value >= least) and (most is None or value <= most)
    if not met:
        missed.append(name)
    target = f"≥ {least:g}" if most is None else f"≤ {most:g}"
    return f"{value:.2f} ({target}{'' if met else ', MISSED'})"


def mean_goal(name, value, least=None, most=None):
    """As `goal`, for a figure of a whole set, which a sample cannot be held to."""
    return float(value) if quick else goal(name, value, least, most)


def best_time(work, repeats=3):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def best_in_turns(*timers, rounds=3):
    """Each timer's least result. In turns, so that a slow spell of the machine falls on all."""
    results = [[timer() for timer in timers] for _ in range(1 if quick else rounds)]
    return [min(column) for column in zip(*results, strict=True)]


@dataclass
class Cost:
    seconds: float
    gigabytes: float
    output: bytes


def cost(command, cores=None, memory=True):
    """Wall time, and the peak of resident memory summed over the process and its children."""
    pin = cores and (lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores]))
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.PIPE, preexec_fn=pin)
    while True:
        try:
            output = process.communicate(timeout=0.01 if memory else None)[0]
            break
        except subprocess.TimeoutExpired:
            peak = max(peak, _resident(process))
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - started, peak / 1e9, output)


def wall_time(command, cores=None):
    return cost(command, cores, memory=False).seconds


def _resident(process):
    try:
        # A child that has not yet become ffmpeg still shares its parent's pages.
        children = [c for c in process.children(recursive=True) if c.exe() != process.exe()]
        return sum(member.memory_info().rss for member in [process, *children])
    except psutil.Error:
        return 0
