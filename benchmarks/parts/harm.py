"""A thousand pictures of every simulated kind, blurred and not: does any come back worse?

Nothing was trained on their photos, and nothing is tuned on their seeds.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import measure
from benchmarks.measure import goal, heading, mean_goal, row, sampled
from benchmarks.parts.trust import restored
from simulation import stock
from simulation.roll.pictures import film_frame, picture
from simulation.scores import blind_gain, loss_if_meant
from simulation.workers import workers

_CASES = 1000
_FIRST_SEED = 9_000_000
_SIZE = 256, 320
_FIGURE_EVERY = 20  # One picture in so many is a frame of a film, in which a figure moves.
_BLURRED = "round", "shaken", "moved"
_SLIGHT_LOSS = 0.3  # dB.
_PLAIN_LOSS = 1.0
_SHOWN = 10


@dataclass(frozen=True)
class _Outcome:
    name: str
    event: str
    is_blurred: bool
    gain: float
    confidence: float
    sheet: np.ndarray | None


def _outcome(scratch, seed):
    make = film_frame if seed % _FIGURE_EVERY == 1 else picture
    made = make(stock.for_scoring(), seed, _SIZE)
    result, report = restored(scratch, seed, made.seen)
    is_blurred = made.kind in _BLURRED
    gain = (
        blind_gain(result, made.seen, made.truth)
        if is_blurred
        else -loss_if_meant(result, made.seen)
    )
    sheet = np.hstack([made.seen, result]) if gain < 0 else None
    name = f"{seed}, {made.scene}, {made.event}"
    return _Outcome(name, made.event, is_blurred, float(gain), report["confidence"], sheet)


def run(scratch):
    with workers() as pool:
        seeds = sampled(range(_FIRST_SEED, _FIRST_SEED + _CASES), 25)
        outcomes = list(pool.map(partial(_outcome, scratch), seeds))
    measure.outcomes += [(False, one.confidence, one.gain) for one in outcomes if one.gain]
    _table(outcomes)
    _worst(outcomes, Path("results/harm"))


def _table(outcomes):
    columns = "Cases", "Mean gain, dB", "Lose over 0.3 dB", "Lose over 1 dB", "Least gain"
    heading("No options", "What happened", *columns)
    groups = defaultdict(list)
    for one in outcomes:
        groups[one.event].append(one.gain)
    for event, gains in sorted(groups.items()):
        row(event, len(gains), np.mean(gains), *_losers(gains), min(gains))
    gains = [one.gain for one in outcomes]
    slight, plain = _losers(gains)
    blurred = mean_goal("blurred", np.mean([x.gain for x in outcomes if x.is_blurred]), 3)
    losers = goal("slight losses", slight, most=3), goal("plain losses", plain, most=0)
    row("All; the mean is of the blurred", len(gains), blurred, *losers, min(gains))


def _losers(gains):
    return [sum(gain < -loss for gain in gains) for loss in (_SLIGHT_LOSS, _PLAIN_LOSS)]


def _worst(outcomes, folder):
    folder.mkdir(parents=True, exist_ok=True)
    heading(f"The worst: look at {folder}/", "Seed, scene and event", "Gain, dB", "Confidence")
    for place, one in enumerate(sorted(outcomes, key=lambda one: one.gain)[:_SHOWN], 1):
        if one.sheet is not None:
            row(one.name, one.gain, one.confidence)
            Image.fromarray(one.sheet).save(folder / f"{place}.png")
