"""Generated pictures of every kind, restored with no options: is each better, or untouched?

The photos, the font and four kinds of drawing took no part in training.
"""

import json
import sys
from collections import defaultdict
from functools import partial

import numpy as np
from PIL import Image

from benchmarks import measure
from benchmarks.measure import goal, heading, mean_goal, row, sampled
from simulation import camera, field, shots, stock
from simulation.scores import blind_gain, psnr_as_stored
from simulation.workers import workers
from tensor_restore.cli.main import main

_CASES, _FIRST_SEED, _SIZE = 300, 5_000_000, (360, 480)
_MOST_LOSS, _NEAREST, _WORTHWHILE = 0.3, 38, 1


def restored(scratch, name, pixels, *options):
    """The command's result for a PNG file, and its report."""
    source, output = scratch / f"{name}.png", scratch / f"{name}.out.png"
    Image.fromarray(pixels).save(source, compress_level=1)
    words = "restore", source, "-o", output, "--overwrite", "--quiet", *options
    sys.argv[1:] = map(str, words)  # In this process: starting one takes as long as the work.
    try:
        main()
    except SystemExit as ended:
        if ended.code:
            raise
    return np.asarray(Image.open(output)), json.loads(output.with_suffix(".png.json").read_text())


def _sharp(scratch, seed):
    shot = shots.any_shot(stock.for_scoring(), seed, False, _SIZE)
    result, report = restored(scratch, seed, shot.seen)
    distance = (
        np.inf if np.array_equal(result, shot.seen) else psnr_as_stored(result, shot.seen / 255)
    )
    return shot.kind, distance, report["verdict"] == "sharp", report["confidence"]


def _blurred(scratch, seed):
    shot = shots.any_shot(stock.for_scoring(), seed, True, _SIZE, plain=True)
    result, report = restored(scratch, seed, shot.seen)
    said = report["verdict"] == "sharp", report["confidence"]
    return shot.kind, blind_gain(result, shot.seen, shot.truth), *said


def _of_the_field(scratch, make, seed):
    truth, seen = make(np.random.default_rng(seed))
    return blind_gain(restored(scratch, seed, seen)[0], seen, truth)


def _light(scratch, seed):
    """The PSNR with `--light auto`, less that with the right light."""
    rng, linear = np.random.default_rng(seed), seed % 2
    scene, psf = stock.for_scoring().photo(rng, (300, 300)), shots.psf_of("shake", rng)
    scene = scene.mean(axis=2, keepdims=True) if seed % 4 < 2 else scene
    blurred = np.atleast_3d(shots.convolved(camera.to_light(scene) if linear else scene, psf))
    blurred = camera.to_stored(blurred) if linear else blurred
    seen = camera.to_bytes(blurred + rng.choice([0.004, 0.01]) * rng.standard_normal(scene.shape))
    np.save(scratch / f"{seed}.npy", psf)
    given = partial(restored, scratch, seed, seen.squeeze(), "--psf", scratch / f"{seed}.npy")
    auto, right = (
        psnr_as_stored(given("--refine", "--light", light)[0], scene.squeeze())
        for light in ("auto", "linear" if linear else "stored")
    )
    return linear, auto - right


def _by_kind(outcomes):
    groups = defaultdict(list)
    for kind, *figures in outcomes:
        drawn = kind not in ("photo", "shallow", "page", "night", "sky")
        for name in ("Drawn or repeating" if drawn else kind.title(), "All"):
            groups[name].append(figures)
    return [(name, *np.transpose(groups[name])) for name in sorted(groups, reverse=True)]


def run(scratch):
    def each(work, first, count, every=25):
        seeds = range(_FIRST_SEED + first, _FIRST_SEED + first + count)
        return list(pool.map(work, sampled(seeds, every)))

    with workers() as pool:
        _sharp_table(each(partial(_sharp, scratch), 0, _CASES))
        _blurred_table(each(partial(_blurred, scratch), 1000, _CASES))
        heading("Print and night, no options", "Case", "Seeds", "Mean gain, dB", "Least gain")
        for make, least in (
            (field.page_shaken, 4),
            (field.page_defocused, 3),
            (field.softened_screen, 2),
            (field.night, 1),
        ):
            gains, name = each(partial(_of_the_field, scratch, make), 2000, 12, 12), make.__name__
            worst = goal(f"{name} worst case", min(gains), -_MOST_LOSS)
            row(name, len(gains), mean_goal(name, np.mean(gains), least), worst)
        heading("`--light auto` less the right light, dB", "Blurred in", "Cases", "Mean", "Least")
        linear, losses = np.transpose(each(partial(_light, scratch), 3000, 80, 21))
        for name, own in (("Stored values", losses[linear == 0]), ("Light", losses[linear == 1])):
            row(name, len(own), mean_goal(f"--light auto on {name}", own.mean(), -0.1), own.min())


def _sharp_table(outcomes):
    columns = "Cases", "Called sharp, %", "Untouched, %", "Least PSNR from the input"
    heading("Sharp pictures", "Kind", *columns)
    measure.outcomes += [(False, one[3], -np.inf) for one in outcomes if np.isfinite(one[1])]
    for name, distances, called_sharp, _ in _by_kind(outcomes):
        untouched = mean_goal(f"sharp, {name}: untouched", 100 * np.isinf(distances).mean(), 99)
        least = goal("sharp: unharmed", distances.min(), _NEAREST) if name == "All" else ""
        row(name, len(distances), 100 * called_sharp.mean(), untouched, least or distances.min())


def _blurred_table(outcomes):
    columns = "Cases", "Called sharp, %", "Mean gain, dB", "Gain 1 dB or more, %", "Least gain"
    heading("Blurred pictures", "Kind", *columns)
    measure.outcomes += [(False, one[3], one[1]) for one in outcomes if one[1]]
    for name, gains, called_sharp, _ in _by_kind(outcomes):
        better, least = 100 * np.mean(gains >= _WORTHWHILE), gains.min()
        if name == "All":
            better = mean_goal("blurred: better", better, 90)
            least = goal("blurred: unharmed", least, -_MOST_LOSS)
        gain = mean_goal(f"blurred, {name}: gain", gains.mean(), 5)
        row(name, len(gains), 100 * called_sharp.mean(), gain, better, least)
