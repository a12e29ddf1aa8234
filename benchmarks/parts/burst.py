"""A burst that is merged, against its shots restored alone."""

from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import measure, tables
from benchmarks.measure import COMMAND, Cost, cost, goal, heading, in_turns, row, sampled, wall_time
from simulation import films
from simulation.data import DATA, mosaic, photos
from simulation.scores import film_psnr, luma
from tensor_restore import restore

_SHAKES = 1, 2, 4, 5, 6, 7
_SHOTS = 8
_LARGE = 3000, 4000


def run(scratch):
    if DATA:
        _shaken(scratch, Path("results/burst"))
    _noisy()
    if not measure.quick:
        _large(scratch)


def _read(path):
    return luma(np.asarray(Image.open(path).convert("RGB")))


def _shaken(scratch, folder):
    folder.mkdir(parents=True, exist_ok=True)
    columns = "The best as given", "The best restored alone", "Merged", "Lead"
    heading(f"Six of Köhler's shakes, dB: look at {folder}/", "Scene", *columns)
    leads = []
    for scene in sampled((1, 2), 2):
        shots = [DATA / f"koehler/Blurry{scene}_{shake}.png" for shake in _SHAKES]
        alone, merged = [scratch / one.name for one in shots], folder / f"koehler_{scene}.png"
        for shot, output in zip(shots, alone, strict=True):
            tables.command("restore", shot, "-o", output)
        tables.command("restore", *shots, "--merge", "-o", merged)
        truth = _read(DATA / f"koehler/GroundTruth{scene}.jpg")
        scores = [
            max(film_psnr(_read(one), truth, rim=50, gain=True) for one in paths)
            for paths in (shots, alone, [merged])
        ]
        leads.append(scores[2] - scores[1])
        row(scene, *scores, goal(f"Köhler {scene}", leads[-1], 0))
    row("Mean", "", "", "", measure.mean_goal("Köhler", np.mean(leads), 1))


def _noisy():
    heading("Eight simulated shots in low light", "Scene", "Gain over the best shot, dB")
    for seed, name in enumerate(("coffee.png", "astronaut.png", "chelsea.png")):
        truth, shots = films.burst(photos()[name], np.random.default_rng(seed), _SHOTS, noise=0.03)
        result = restore(shots, merge=True)
        before, after = (
            film_psnr(luma(one), luma(truth[result.best]))
            for one in (shots[result.best], result.image)
        )
        row(name, goal(f"noise on {name}", after - before, 5))


def _large(scratch):
    scene = mosaic(*np.add(_LARGE, 2 * films.MARGIN)).astype(np.float32)
    paths = [scratch / f"shot_{number}.jpg" for number in range(_SHOTS)]
    for seed, path in enumerate(paths):
        (shot,) = films.burst(scene, np.random.default_rng(seed), 1, shake=30)[1]
        Image.fromarray(shot).save(path, quality=92)
    restoring = [*COMMAND, "restore", "-o", scratch / "out.jpg", "--overwrite", "--quiet"]
    alone, merged = in_turns(
        lambda: Cost(sum(wall_time([*restoring, path]) for path in paths)),
        lambda: cost([*restoring, *paths, "--merge"]),
    )
    heading("Eight shaken shots of 12 MP", "Seconds", "Over restoring each alone", "Peak GB")
    ratio = goal("12 MP time", merged.seconds / alone.seconds, most=1)
    row(merged.seconds, ratio, goal("12 MP memory", merged.gigabytes, most=4))
