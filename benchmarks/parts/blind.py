"""Photos restored with no options: what they gain, what they risk, and what that costs."""

import itertools
import json
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.restoration import wiener

from benchmarks import measure, peers, tables
from benchmarks.measure import (
    COMMAND,
    cost,
    goal,
    heading,
    mean_goal,
    median_in_turns,
    median_time,
    row,
    sampled,
    wall_time,
)
from simulation import camera, field, stock
from simulation.data import DATA, levin_captures, mosaic, photos, shrunk
from simulation.scores import blind_psnr, psnr_as_stored
from simulation.workers import workers
from tensor_restore import restore

_MOST_LOSS = 0.3


def _restored(source, output, *options):
    """The command's result as pixels, and its report."""
    report = output.with_suffix(".json")
    tables.command("restore", source, "-o", output, "--report", report, *options)
    return np.asarray(Image.open(output)), json.loads(report.read_text())


def _kind(report):
    return (report["psf"] or {}).get("kind", "none")


def _levin(scratch):
    for index, (truth, observed, _) in enumerate(levin_captures()):
        Image.fromarray(camera.to_bytes(observed)).save(source := scratch / f"levin{index}.png")
        yield source, partial(blind_psnr, truth=truth)


def _koehler():
    for scene in (1, 2):
        truth = np.asarray(Image.open(DATA / f"koehler/GroundTruth{scene}.jpg")) / 255
        score = partial(blind_psnr, truth=truth, rim=50, gain=True)
        for shake in range(1, 13):
            yield DATA / f"koehler/Blurry{scene}_{shake}.png", score


def _simulated(stem, scenes):
    """Each photo once shaken and once out of focus, in linear light, as JPEG 92."""
    rng, sources = np.random.default_rng(7), (Path(f"{stem}{n}.jpg") for n in itertools.count())
    for scene in scenes:
        for psf in (camera.hand_shake(rng.uniform(9, 30), rng), camera.disc(rng.uniform(2.5, 8))):
            pixels = camera.exposed(camera.to_light(scene), psf, rng)
            Image.fromarray(pixels).save(source := next(sources), quality=92)
            yield source, partial(blind_psnr, truth=scene)


def _pages(scratch):
    for seed in range(8):
        truth, seen = (field.page_shaken, field.page_defocused)[seed % 2](
            np.random.default_rng([seed, 21])
        )
        Image.fromarray(seen).save(source := scratch / f"page{seed}.png")
        yield source, partial(blind_psnr, truth=truth)


def _scores(scratch, classical, case):
    """As given; restored; and with the same PSF under the `classical` prior. Then the report."""
    source, score = case
    output, psf = scratch / f"{source.stem}.out.png", scratch / f"{source.stem}.npy"
    result, report = _restored(source, output, "--save-psf", psf)
    results = [np.asarray(Image.open(source)), result, result]
    if classical and report["learned"]:
        options = "--psf", psf, "--light", report["light"], "--no-learned"
        seen, whole = results[0] / 255, _restored(source, output, *options)[0] / 255
        # A given PSF makes all of the change, so it is cut to the share that the found one made.
        results[2] = seen + report["share"] * (whole - seen)
    return [score(one) for one in results[: 2 + classical]], report


def run(scratch):
    with workers() as pool:
        _with_truth(scratch, pool)
        _field(scratch)
        _sharp_subjects(pool)
        if DATA:
            _finished_photos(scratch, pool)
            _beside_total_variation(pool)
    _speed(scratch)


def _with_truth(scratch, pool):
    # The inputs; the least mean, the least gain, and the least lead over the classical prior.
    finished = (shrunk(Image.fromarray(one), 640) for one in stock.finished())
    sets = {
        "Simulated": (_simulated(scratch / "photo", photos().values()), None, 4, 0.5),
        "Pages": (_pages(scratch), None, 3, 1.5),
    }
    if DATA:
        sets |= {
            "Simulated, finished photos": (
                _simulated(scratch / "finished", finished),
                None,
                4,
                0.5,
            ),
            "Levin": (_levin(scratch), 33, None, 0.3),
            "Köhler": (_koehler(), None, 5, None),
        }
    columns = "Cases", "As given", "Restored", "Gain", "Least gain", "Over `--no-learned`", "Found"
    heading("No options, mean PSNR in dB", "Set", *columns)
    for name, (inputs, least_mean, least_gain, least_lead) in sets.items():
        outcomes = pool.map(partial(_scores, scratch, bool(least_lead)), sampled(inputs, 13))
        scores, reports = zip(*outcomes, strict=True)
        before, after, *classical = np.transpose(scores)
        gain, kinds = float(np.mean(after - before)), map(_kind, reports)
        measure.outcomes += [
            (name in ("Levin", "Köhler"), one["confidence"], change)
            for one, change in zip(reports, after - before, strict=True)
            if one["made_by"]
        ]
        row(
            name,
            len(scores),
            before.mean(),
            mean_goal(name, after.mean(), least_mean) if least_mean else after.mean(),
            mean_goal(name, gain, least_gain) if least_gain else gain,
            goal(f"{name} worst case", np.min(after - before), -_MOST_LOSS),
            mean_goal(f"{name}: prior", np.mean(after - classical), least_lead)
            if least_lead
            else "",
            ", ".join(f"{count} {kind}" for kind, count in Counter(kinds).most_common()),
        )


def _field(scratch):
    heading("Pixels that are not plain scene", "Case", "Options", "Gain, dB")
    scene, rng = photos()["astronaut.png"], np.random.default_rng(3)
    for make, options, least in (
        (field.lamps, ("--psf", "disc:5"), 4),
        (field.cutout, ("--sigma", "2"), 2.5),
        (field.wedges, ("--sigma", "2"), 2.5),
        (field.clock, (), 2.5),
    ):
        truth, observed = make(scene, rng)
        Image.fromarray(observed).save(scratch / "in.png")
        result = _restored(scratch / "in.png", scratch / "out.png", *options)[0]
        before, after = (np.nanmean((x[..., :3] / 255 - truth) ** 2) for x in (observed, result))
        gain = goal(make.__name__, 10 * np.log10(before / after), least)
        row(make.__name__, " ".join(options) or "none", gain)


def _sharp_subjects(pool):
    rng = np.random.default_rng(9)
    pictures = [field.sharp_subject(scene, rng) for scene in sampled(photos().values(), 4)]
    spared = sum(found.psf is None for found in pool.map(restore, pictures))
    heading("A sharp subject on a background out of focus", "Cases", "Untouched")
    row(len(pictures), mean_goal("sharp subjects untouched", spared, len(pictures)))


def _distance(scratch, source):
    result, given = _restored(source, scratch / source.name)[0], np.asarray(Image.open(source))
    return np.inf if (result == given).all() else psnr_as_stored(result, given / 255)


def _finished_photos(scratch, pool):
    sources = sampled(sorted((DATA / "sharp").glob("*.jpg")), 9)
    distances = list(pool.map(partial(_distance, scratch), sources))
    heading("Finished pictures", "Cases", "Untouched, %", "Least PSNR from the input")
    untouched = goal("sharp untouched", 100 * np.isinf(distances).mean(), 80)
    row(len(distances), untouched, goal("sharp unharmed", min(distances), 35))


def _with_true_psf(capture):
    truth, observed, psf = capture
    ours = restore(observed, psf, refine=True).image
    tried = (peers.ten_steps_of_total_variation(observed, psf, w) for w in (3e-4, 1e-3, 3e-3))
    return [blind_psnr(picture, truth) for picture in (ours, *tried)]


def _beside_total_variation(pool):
    scores = list(pool.map(_with_true_psf, sampled(levin_captures(), 8)))
    ours, *others = np.mean(scores, axis=0).tolist()
    heading("Levin with the true PSFs, dB", "Total variation, best weight", "`--refine`")
    row(max(others), goal("refine on real captures", ours, round(max(others), 2)))


def _speed(scratch):
    columns = "Found", "Seconds", "In calls of `wiener` on each channel", "Peak GB"
    heading("A JPEG, file to file", "Photo", *columns)
    large, psf = mosaic(3000, 4000).astype(np.float32), camera.gaussian(2).astype(np.float32)
    for name, scene, shake, most in (
        ("Shaken, 12 MP", large, 30, 10),
        ("Sharp, 12 MP", large, 0, 3),
        ("Shaken, 0.4 MP", large[:540, :740], 20, 100),
    ):
        rng, planes = np.random.default_rng(5), list(scene.transpose(2, 0, 1).copy())
        pixels = camera.to_bytes(scene)
        if shake:
            pixels = camera.exposed(camera.to_light(scene), camera.hand_shake(shake, rng), rng)
        unit = partial(median_time, lambda planes=planes: [wiener(p, psf, 0.01) for p in planes], 2)
        Image.fromarray(pixels).save(scratch / "in.jpg", quality=92)
        line = [*COMMAND, "restore", scratch / "in.jpg", "-o", scratch / "out.jpg"]
        line += ["--overwrite", "--json", "--quiet"]
        spent = cost(line)
        if measure.quick:
            peer, ours = unit(), spent.seconds
        else:
            peer, ours = median_in_turns(unit, partial(wall_time, line))
        pace = goal(f"{name}: time", ours / peer, most=most)
        peak = goal(f"{name}: memory", spent.gigabytes, most=2.5)
        row(name, _kind(json.loads(spent.output)), ours, pace, peak)
