"""`--refine` on the Set12 task, and beside total variation."""

import time
from functools import partial

import numpy as np
from PIL import Image

from benchmarks import camera, cases, peers
from benchmarks.generated import stock
from benchmarks.measure import best_time, goal, heading, mean_goal, row, sampled
from tensor_restore import restore


def run(scratch):
    rng = np.random.default_rng(0)
    photos = list(cases.photos().values())
    few = [(scene.mean(axis=2)[:256, :256], cases.gaussian(2)) for scene in photos[:2]]
    if cases.DATA:
        kernels = [psf for _, _, psf in cases.levin_captures()[:8]]
        paths = sorted((cases.DATA / "set12").glob("*.png"))
        scenes = [np.asarray(Image.open(path).convert("L")) / 255 for path in paths]
        _set12(scenes, kernels, rng)
        few += zip(scenes[:2], kernels[:2], strict=True)
    _colour_shake(np.random.default_rng(1))
    columns = "TV, dB", "`--refine`, dB", "TV, s", "`--refine`, s"
    heading("Beside total variation at the best of three weights", "Case", *columns)
    for index, (scene, psf) in sampled(enumerate(few), 4):
        truth, observed = cases.captured(scene, psf, 0.01, rng)
        started = time.perf_counter()
        weights = (3e-4, 7e-4, 1.5e-3)
        best = max(
            cases.psnr(peers.total_variation(observed / 255, psf, w), truth) for w in weights
        )
        seconds = (time.perf_counter() - started) / len(weights)
        ours = partial(restore, observed, psf, refine=True)
        name = "Gaussian" if index < 2 else "Camera shake"
        row(name, best, cases.psnr(ours().image, truth), seconds, best_time(ours))


def _set12(scenes, kernels, rng):
    found = []
    for turn, scene in sampled(enumerate(scenes), 3):
        for psf in sampled(kernels[turn % 8 :] + kernels[: turn % 8], 4):
            truth, observed = cases.captured(scene, psf, 0.01, rng)
            tuned = peers.tuned_wiener(observed / 255, psf, partial(cases.psnr, truth=truth))
            auto, refined = (restore(observed, psf, refine=r).image for r in (False, True))
            # The rim is counted from the edge of the scene, which is larger than the frame.
            inside = tuple(
                slice(30 - size // 2, whole - 30 - size // 2)
                for size, whole in zip(psf.shape, scene.shape, strict=True)
            )
            scores = [cases.psnr(picture, truth) for picture in (tuned, auto, refined)]
            found.append([*scores, cases.psnr(refined[inside], truth[inside])])
    tuned, auto, refined, inside = np.mean(found, axis=0).tolist()
    columns = "Tuned Wiener", "`auto`", "`--refine`", "Gain", "`--refine` without a 30 px rim"
    heading("Set12 with Levin's kernels and 1 % noise, dB", "Cases", *columns)
    gain = mean_goal("refine on Set12", refined - tuned, 3)
    row(len(found), tuned, auto, refined, gain, mean_goal("Set12 without the rim", inside, 31.3))


def _colour_shake(rng):
    leads = []
    for photo in sampled(stock.for_scoring().photos, 5):
        scene = cases.shrunk(Image.fromarray(photo), 512)
        psf = camera.hand_shake(rng.uniform(10, 32), rng)
        seen = camera.as_jpeg(camera.exposed(camera.to_light(scene), psf, rng, 0.01), 90)
        learned, classical = (
            cases.psnr(restore(seen, psf, refine=True, light="linear", learned=one).image, scene)
            for one in (True, False)
        )
        leads.append(learned - classical)
    heading(
        "Colour under shake: `--refine` over `--refine --no-learned`, dB", "Cases", "Mean", "Least"
    )
    row(
        len(leads),
        mean_goal("colour shake", np.mean(leads), 0.7),
        goal("colour shake worst case", min(leads), 0),
    )
