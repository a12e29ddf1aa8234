"""`--refine` on the Set12 task, and beside total variation."""

import time
from functools import partial

import numpy as np
from PIL import Image

from benchmarks import peers, tables
from benchmarks.measure import goal, heading, mean_goal, median_time, row, sampled
from simulation import camera, stock
from simulation.data import DATA, levin_captures, photos, shrunk
from simulation.scores import psnr_as_stored
from simulation.workers import workers
from tensor_restore import restore


def run(scratch):
    rng = np.random.default_rng(0)
    first = list(photos().values())[:2]
    few = [(scene.mean(axis=2)[:256, :256], camera.gaussian(2)) for scene in first]
    with workers() as pool:
        if DATA:
            kernels = [psf for _, _, psf in levin_captures()[:8]]
            paths = sorted((DATA / "set12").glob("*.png"))
            scenes = [np.asarray(Image.open(path).convert("L")) / 255 for path in paths]
            _set12(scenes, kernels, rng, pool)
            few += zip(scenes[:2], kernels[:2], strict=True)
        _colour_shake(scratch, pool)
    columns = "TV, dB", "`--refine`, dB", "TV, s", "`--refine`, s"
    heading("Beside total variation at the best of three weights", "Case", *columns)
    for index, (scene, psf) in sampled(enumerate(few), 4):
        truth, observed = camera.captured(scene, psf, 0.01, rng)
        started = time.perf_counter()
        weights = (3e-4, 7e-4, 1.5e-3)
        best = max(
            psnr_as_stored(peers.total_variation(observed / 255, psf, w), truth) for w in weights
        )
        seconds = (time.perf_counter() - started) / len(weights)
        ours = partial(restore, observed, psf, refine=True)
        name = "Gaussian" if index < 2 else "Camera shake"
        score = mean_goal(f"{name} {index}", psnr_as_stored(ours().image, truth), round(best, 2))
        row(name, best, score, seconds, median_time(ours))


def _set12_scores(case):
    shape, psf, truth, observed = case
    tuned = peers.tuned_wiener(observed / 255, psf, partial(psnr_as_stored, truth=truth))
    auto, refined = (restore(observed, psf, refine=r).image for r in (False, True))
    # The rim is counted from the edge of the scene, which is larger than the frame.
    inside = tuple(
        slice(30 - size // 2, whole - 30 - size // 2)
        for size, whole in zip(psf.shape, shape, strict=True)
    )
    scores = [psnr_as_stored(picture, truth) for picture in (tuned, auto, refined)]
    return [*scores, psnr_as_stored(refined[inside], truth[inside])]


def _set12(scenes, kernels, rng, pool):
    captures = (
        (scene.shape, psf, *camera.captured(scene, psf, 0.01, rng))
        for turn, scene in sampled(enumerate(scenes), 3)
        for psf in sampled(kernels[turn % 8 :] + kernels[: turn % 8], 4)
    )
    found = list(pool.map(_set12_scores, captures))
    tuned, auto, refined, inside = np.mean(found, axis=0).tolist()
    columns = "Tuned Wiener", "`auto`", "`--refine`", "Gain", "`--refine` without a 30 px rim"
    heading("Set12 with Levin's kernels and 1 % noise, dB", "Cases", *columns)
    gain = mean_goal("refine on Set12", refined - tuned, 3)
    row(len(found), tuned, auto, refined, gain, mean_goal("Set12 without the rim", inside, 31.3))


def _lead(scratch, case):
    """With `--refine`: the learned prior's lead over the classical one, in dB."""
    index, scene, psf, seen = case
    source, kernel, output = (scratch / f"{index}.{ending}" for ending in ("jpg", "npy", "png"))
    Image.fromarray(seen).save(source, quality=90)
    np.save(kernel, psf)

    def score(*options):
        given = "--psf", kernel, "--refine", "--light", "linear"
        tables.command("restore", source, "-o", output, *given, *options)
        return psnr_as_stored(np.asarray(Image.open(output)), scene)

    return score() - score("--no-learned")


def _colour_shake(scratch, pool):
    rng, shaken = np.random.default_rng(1), []
    for index, photo in enumerate(stock.for_scoring().photos):
        scene = shrunk(Image.fromarray(photo), 512)
        psf = camera.hand_shake(rng.uniform(10, 32), rng)
        shaken.append((index, scene, psf, camera.exposed(camera.to_light(scene), psf, rng, 0.01)))
    leads = list(pool.map(partial(_lead, scratch), sampled(shaken, 7)))
    heading("Colour under shake: `--refine` over `--no-learned`, dB", "Cases", "Mean", "Least")
    mean = mean_goal("colour shake", np.mean(leads), 0.7)
    row(len(leads), mean, goal("colour shake worst case", min(leads), 0))
