"""`--refine` on the Set12 task, and beside total variation."""

import subprocess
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

_OLDER_RELEASE = "e9c5139"  # 1.1.0, the last without a learned prior.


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


def _shaken(scratch, release, case):
    """With `--refine`: the PSNR; that under the classical prior; and that of the older release."""
    index, scene, psf, seen = case
    source, kernel, output = (scratch / f"{index}.{ending}" for ending in ("jpg", "npy", "png"))
    Image.fromarray(seen).save(source, quality=90)
    np.save(kernel, psf)

    def score(*options, folder=None):
        given = "--psf", kernel, "--refine", "--light", "linear"
        tables.command("restore", source, "-o", output, *given, *options, folder=folder)
        return psnr_as_stored(np.asarray(Image.open(output)), scene)

    return score(), score("--no-learned"), score(folder=release) if release else np.nan


def _older_release(folder):
    """Its package in `folder`, or None where the project's history is not at hand."""
    line = "git", "archive", _OLDER_RELEASE, "tensor_restore"
    try:
        archive = subprocess.run(line, cwd=tables.ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def _colour_shake(scratch, pool):
    rng, shaken = np.random.default_rng(1), []
    for index, photo in enumerate(stock.for_scoring().photos):
        scene = shrunk(Image.fromarray(photo), 512)
        psf = camera.hand_shake(rng.uniform(10, 32), rng)
        shaken.append((index, scene, psf, camera.exposed(camera.to_light(scene), psf, rng, 0.01)))
    release = _older_release(scratch / "release")
    scores = pool.map(partial(_shaken, scratch, release), sampled(shaken, 7))
    ours, classical, older = np.transpose(list(scores))
    heading("Colour under shake: the lead of `--refine`, dB", "Over", "Cases", "Mean", "Least")
    row("`--no-learned`", len(ours), np.mean(ours - classical), np.min(ours - classical))
    if release:
        mean = mean_goal("colour shake", np.mean(ours - older), 0.7)
        row("Release 1.1.0", len(ours), mean, goal("colour shake worst case", min(ours - older), 0))
