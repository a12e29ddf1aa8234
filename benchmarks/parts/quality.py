"""`auto`, with and without `--refine`, against filters that are tuned on the truth."""

import io
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import peers, tables
from benchmarks.measure import goal, heading, mean_goal, row, sampled
from simulation import camera
from simulation.clips import read_clip, write_h264
from simulation.data import DATA, levin_captures, photos
from simulation.scores import aligned_psnr, psnr_as_stored
from simulation.workers import workers
from tensor_restore import restore

SIGMAS, NOISES = (1, 1.7, 2.5, 3.5), (0.003, 0.01, 0.02)


def _draws():
    """Every photo at every σ, with the noise levels dealt round."""
    rng = np.random.default_rng(0)
    draws = (
        (scene, sigma, NOISES[(first + second) % 3], first + 2 * second, rng)
        for first, scene in enumerate(photos().values())
        for second, sigma in enumerate(SIGMAS)
    )
    return sampled(draws, 25)


def _scores(case):
    observed, psf, score, ours = case
    picture = observed / 255 if observed.dtype == np.uint8 else observed
    tuned = peers.tuned_wiener(picture.astype(np.float32), psf.astype(np.float32), score)
    others = (peers.richardson_lucy, peers.unsupervised_wiener)
    slow = [score(peer(picture, psf)) for peer in others]
    return [score(observed), *slow, score(tuned), score(ours(False)), score(ours(True))]


def _in_memory(observed, psf, refine):
    return restore(observed, psf, refine=refine).image


def _stills(jpeg):
    for scene, sigma, noise, turn, rng in _draws():
        psf = camera.gaussian(sigma)
        truth, observed = camera.captured(scene, psf, noise, rng)
        if jpeg:
            quality = (70, 78, 85, 90, 95)[turn % 5]
            Image.fromarray(observed).save(file := io.BytesIO(), "JPEG", quality=quality)
            observed = np.asarray(Image.open(file))
        score = partial(psnr_as_stored, truth=truth)
        yield observed, psf, score, partial(_in_memory, observed, psf)


def _through_files(source, sigma, shape, refine):
    options, output = ["--sigma", sigma, "--lossless"], source.with_suffix(".mkv")
    tables.command("restore", source, "-o", output, *options, *(["--refine"] if refine else []))
    return read_clip(output, shape)[[-3]]


def _clips(scratch):
    """A predicted frame of each clip is scored; ours goes from file to file."""
    for index, (scene, sigma, noise, turn, rng) in enumerate(_draws()):
        psf, source = camera.gaussian(sigma), scratch / f"{index}.mp4"
        truths, clip = camera.filmed(scene, psf, noise, rng)
        write_h264(source, clip, (18, 20, 21, 22, 23)[turn % 5])
        observed = read_clip(source, clip.shape)[[-3]]
        score = partial(psnr_as_stored, truth=truths[[-3]])
        yield observed, psf, score, partial(_through_files, source, sigma, clip.shape)


def _shakes():
    for truth, observed, psf in sampled(levin_captures(), 5):
        score = partial(aligned_psnr, truth=truth)
        yield observed, psf, score, partial(_in_memory, observed, psf)


def run(scratch):
    with workers() as pool:
        _beside_peers(scratch, pool)
        _widths(pool)
    if DATA:
        _real_photos(Path("results/real_blur"))


def _beside_peers(scratch, pool):
    kinds = {"PNG": (_stills(False), 0.2), "JPEG": (_stills(True), -0.3)}
    kinds["H.264"] = _clips(scratch), -0.3
    if DATA:
        kinds["Real camera shake"] = _shakes(), 0
    peers_shown = "Richardson–Lucy", "Unsupervised Wiener", "Tuned Wiener"
    heading("Mean PSNR, dB", "Input", "Cases", "As given", *peers_shown, "`auto`", "`--refine`")
    found = {}
    for name, (inputs, _) in kinds.items():
        found[name] = np.array(list(pool.map(_scores, inputs)))
        row(name, len(found[name]), *found[name].mean(axis=0).tolist())
    if DATA:
        kinds["… its last eight"] = kinds["Real camera shake"]
        found["… its last eight"] = np.array_split(found["Real camera shake"], 2)[1]
    gains = "`auto` − tuned Wiener", "Least gain on the input", "`--refine` − tuned Wiener"
    heading("Margins, dB", "Input", *gains, "`--refine` − `auto`")
    for name, table in found.items():
        given, _, _, tuned, auto, refined = table.T
        over_tuned, over_auto = float(np.mean(refined - tuned)), float(np.mean(refined - auto))
        row(
            name,
            mean_goal(f"{name} quality", np.mean(auto - tuned), kinds[name][1]),
            goal(f"{name} worst case", np.min(auto - given), 0),
            mean_goal("refine on PNG", over_tuned, 0.6) if name == "PNG" else over_tuned,
            over_auto if name == "PNG" else mean_goal(f"refine on {name}", over_auto, -0.2),
        )


def _real_photos(folder):
    """These have no truth to score against."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, psf in (("text_defocus", "disc:9.5"), ("text_motion", "motion:31,94")):
        source = DATA / f"real_blur/{name}.jpg"
        tables.command("restore", source, "-o", folder / f"{name}.png", "--psf", psf)
    print(f"\nLook at the two real photos in {folder}/: their text should be legible.")


def _found(pixels):
    """Its σ, or 0 if no Gaussian is found; and the picture."""
    found = restore(pixels)
    return found.sigma or 0, found.image


def _widths(pool):
    sigmas, truths, inputs = zip(
        *(
            (sigma, *camera.captured(scene, camera.gaussian(sigma), noise, rng))
            for scene, sigma, noise, _, rng in _draws()
        ),
        strict=True,
    )
    columns = "Cases", "Within 25 %", "Median error, %", "Gain, dB", "Least gain"
    found, results = zip(*pool.map(_found, inputs), strict=True)
    errors = 100 * abs(np.divide(found, sigmas) - 1)
    gains = [
        psnr_as_stored(result, truth) - psnr_as_stored(seen, truth)
        for result, seen, truth in zip(results, inputs, truths, strict=True)
    ]
    median = mean_goal("median σ", np.median(errors), most=10)
    near = mean_goal("σ within 25 %", np.sum(errors <= 25), len(errors))
    least = goal("found σ: worst case", min(gains), -0.1)
    heading("Estimated σ", *columns)
    row(len(errors), near, median, mean_goal("found σ", np.mean(gains), 2.5), least)
    originals = map(camera.to_bytes, sampled(photos().values(), 6))
    sharp = [found.psf is None for found in pool.map(restore, originals)]
    print(f"\n{sum(sharp)} of the {len(sharp)} originals are left alone.")
