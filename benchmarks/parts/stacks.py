"""Volumes and star fields, against scikit-image's Richardson–Lucy."""

import itertools
import json
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage, signal
from skimage.restoration import richardson_lucy

from benchmarks import measure, tables
from benchmarks.measure import (
    COMMAND,
    cost,
    cost_of_call,
    goal,
    heading,
    in_turns,
    mean_goal,
    row,
    sampled,
)
from simulation import field, specimens
from simulation.data import DATA, photos
from tensor_restore import gaussian_psf, restore

_TIMED_STEPS = 5
PSFS = {
    "Gaussian": gaussian_psf((2.5, 1.4, 1.4)).astype(np.float32),
    "widefield": specimens.widefield((21, 31, 31)),
}


def _psnr(volume, truth):
    return float(10 * np.log10(truth.max() ** 2 / np.mean((volume - truth) ** 2)))


def _correlation(volume, truth):
    return float(np.corrcoef(volume.ravel(), truth.ravel())[0, 1])


def _best_richardson_lucy(counts, psf, score, most=300):
    """Its best score against the truth, and the steps that it took.

    Mirrored padding spares it its own edges.
    """
    pads = [(size,) * 2 for size in psf.shape]
    inside = tuple(
        slice(pad, pad + size) for (pad, _), size in zip(pads, counts.shape, strict=True)
    )
    data = np.pad(counts, pads, "symmetric")
    # scikit-image's own iteration, unrolled to score every step.
    estimate, best = np.full_like(data, 0.5), (-np.inf, 0)
    for step in range(1, most + 1):
        blurred = signal.fftconvolve(estimate, psf, "same") + 1e-12
        estimate *= signal.fftconvolve(data / blurred, np.flip(psf), "same")
        best = max(best, (score(estimate[inside]), step))
        if step > best[1] + 5:
            break
    return best


def run(scratch):
    columns = "PSF", "Peak counts", "As given", "Richardson–Lucy at its best", "Ours", "Lead"
    heading("Simulated volumes of 32×80×80, dB", "Specimen", *columns)
    rng = np.random.default_rng(100)
    for specimen in (specimens.shells, specimens.filaments):
        leads = []
        for (name, psf), peak in sampled(itertools.product(PSFS.items(), (60, 600)), 3):
            truth, counts = specimens.recorded(specimen((32, 80, 80), rng), psf, peak, rng)
            peer = _best_richardson_lucy(counts, psf, lambda x, truth=truth: _psnr(x, truth))[0]
            ours = _psnr(restore(counts, psf, noise="poisson").image, truth)
            leads.append(ours - peer)
            lead = mean_goal(f"{specimen.__name__}, {name}, {peak}", leads[-1], 0)
            row(specimen.__name__, name, peak, _psnr(counts, truth), peer, ours, lead)
        row("… mean", "", "", "", "", "", mean_goal(specimen.__name__, np.mean(leads), 0.5))
    if DATA and not measure.quick:
        _real(scratch)
    _field(scratch)
    if not measure.quick:
        _large(scratch, np.random.default_rng(100))


def _real(scratch):
    truth, data, kernel = (
        DATA / f"microscopy/bars_{name}.tif" for name in ("actual", "data", "kernel")
    )
    tables.command("restore", data, "-o", scratch / "bars.tif", "--psf", kernel)
    truth, data, kernel, ours = map(tifffile.imread, (truth, data, kernel, scratch / "bars.tif"))
    peer = _best_richardson_lucy(
        data, kernel[1:, 1:, 1:] / kernel.sum(), lambda x: _correlation(x, truth)
    )
    heading("Hollow bars: correlation with the truth", "As given", "Richardson–Lucy", "Ours")
    row(_correlation(data, truth), peer[0], goal("bars", _correlation(ours, truth), 0.73))
    folder = Path("results/stacks")
    folder.mkdir(parents=True, exist_ok=True)
    optics = "--psf", "widefield:1.45,1.512,461", "--voxel", "0.3,0.13,0.13"
    outputs = "-o", folder / "dapi.tif", "--plot", folder / "dapi.png"
    tables.command("restore", DATA / "microscopy/dapi.tif", *outputs, *optics)
    print(f"\nLook at the real stack in {folder}/dapi.png.")


def _field(scratch):
    rng = np.random.default_rng(1)
    heading("Skies and hyperstacks", "Case", "Gain, dB")
    truth, counts = field.stars(rng)
    for name, options in (("Stars, no options", {}), ("Stars, σ given", {"sigma": 1.5})):
        ours = restore(counts.astype(np.float32), **options).image.clip(0, 65535)
        row(name, goal(name, _psnr(ours, truth) - _psnr(counts, truth), 3))
    truth = field.two_channels(photos()["astronaut.png"])
    counts = rng.poisson(ndimage.gaussian_filter(truth, 1.5, axes=(2, 3))).astype(np.uint16)
    tifffile.imwrite(scratch / "hyper.tif", counts, imagej=True, metadata={"axes": "ZCYX"})
    tables.command("restore", scratch / "hyper.tif", "-o", scratch / "out.tif", "--sigma", 1.5)
    ours = tifffile.imread(scratch / "out.tif")
    for channel, name in enumerate(("Bright channel", "Dim channel")):
        before, after = (_psnr(volume[:, channel], truth[:, channel]) for volume in (counts, ours))
        row(name, goal(name, after - before, 0))


def _large(scratch, rng):
    psf = PSFS["widefield"]
    truth, counts = specimens.recorded(specimens.shells((64, 512, 512), rng), psf, 200, rng)
    np.save(scratch / "psf.npy", psf)
    tifffile.imwrite(scratch / "large.tif", counts)
    # Its best is found on a part, and its time from a few steps, or this would take ten minutes.
    part = np.s_[:, :128, :128]
    best, steps = _best_richardson_lucy(counts[part], psf, lambda x: _psnr(x, truth[part]))
    line = [*COMMAND, "restore", scratch / "large.tif", "-o", scratch / "large-out.tif"]
    line += ["--psf", scratch / "psf.npy", "--noise", "poisson", "--overwrite", "--json", "-q"]
    few_steps, ours = in_turns(
        lambda: cost_of_call(lambda: richardson_lucy(counts, psf, _TIMED_STEPS, clip=False)),
        lambda: cost(line),
    )
    peer = few_steps.seconds / _TIMED_STEPS * steps
    quality = _psnr(tifffile.imread(scratch / "large-out.tif")[part], truth[part])
    heading("Shells of 64×512×512", "", "Steps", "dB", "Seconds", "Speed-up", "Memory, in volumes")
    row("`richardson_lucy` at its best", steps, best, peer, 1.0, "")
    row(
        "Ours, file to file",
        json.loads(ours.output)["iterations"],
        goal("volume quality", quality, round(best, 2)),
        ours.seconds,
        goal("volume speed", peer / ours.seconds, 5),
        goal("volume memory", 1e9 * ours.gigabytes / counts.nbytes, most=12),
    )
