"""Timing, memory, and the table in which every part reports."""

import itertools
import os
import statistics
import subprocess
import sys
import time
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import psutil

from simulation.data import DATA

COMMAND = [sys.executable, "-m", "tensor_restore"]
_BANDS = 0, 0.8, 0.95, 1
FLOORS = tomllib.loads(Path(__file__).with_name("floors.toml").read_text("utf-8"))
part, figures, failed = "", {}, []  # What is running; what it has measured; and what fell short.
outcomes = []  # Of each changed picture: whether its blur is real, its confidence, and its gain.
quick = False  # Whether only a sample of each set is run.


def sampled(items, every):
    """All of `items`, or in a quick run one in `every`."""
    return itertools.islice(items, 0, None, every if quick else 1)


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells):
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def goal(name, value, least=None, most=None):
    """The cell for a figure, beside its floor and its goal. Only the floor decides the exit code.

    For a cost, which has a `most`, the floor is the highest figure that passes.
    """
    floor, sign = FLOORS.get(part, {}).get(name), 1 if most is None else -1
    wanted = least if most is None else most
    figures.setdefault(part, {})[name] = round(float(value), 3)
    if floor is None or not sign * value >= sign * floor:
        failed.append(f"{part}: {name}")
        verdict = "NO FLOOR" if floor is None else f"FAILS its floor of {floor:g}"
    else:
        verdict = f"floor {floor:g}"
    reached = "" if sign * value >= sign * wanted else ", not met"
    return f"{value:.2f} ({verdict}; goal {wanted:g}{reached})"


def mean_goal(name, value, least=None, most=None):
    """As `goal`, for a figure of a whole set, which a sample cannot be held to."""
    return float(value) if quick or DATA is None else goal(name, value, least, most)


def confidence_table():
    heading("Confidence", "Blur", "Said", "Cases", "Mean confidence", "Better, %", "Least gain")
    for real, (least, most) in itertools.product((False, True), itertools.pairwise(_BANDS)):
        if own := [one[1:] for one in outcomes if one[0] == real and least < one[1] <= most]:
            said, gains = np.transpose(own)
            cells = len(own), said.mean(), 100 * np.mean(gains > 0), gains.min()
            row("Real" if real else "Simulated", f"{least} to {most}", *cells)


@dataclass
class Cost:
    seconds: float
    gigabytes: float = 0.0
    output: bytes = b""


def in_turns(*runs, rounds=3):
    """Each of `runs` gives a `Cost`. Returns each one's of median time, with its highest peak.

    They run in turns, so that a slow spell of the machine falls on all.
    """
    results = [[run() for run in runs] for _ in range(1 if quick else rounds)]
    return [
        replace(
            sorted(own, key=lambda one: one.seconds)[len(own) // 2],
            gigabytes=max(one.gigabytes for one in own),
        )
        for own in zip(*results, strict=True)
    ]


def median_in_turns(*timers):
    """As `in_turns`, for functions that give seconds."""
    runs = (lambda timer=timer: Cost(timer()) for timer in timers)
    return [one.seconds for one in in_turns(*runs)]


def cost_of_call(work):
    started = time.perf_counter()
    work()
    return Cost(time.perf_counter() - started)


def median_time(work, repeats=3):
    return statistics.median(cost_of_call(work).seconds for _ in range(repeats))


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
