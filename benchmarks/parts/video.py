"""Long clips, and 1080p against ffmpeg's `deconvolve`."""

import re
import subprocess
from functools import partial

import imageio_ffmpeg
import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks import measure
from benchmarks.measure import (
    COMMAND,
    cost,
    goal,
    heading,
    in_turns,
    median_in_turns,
    row,
    wall_time,
)
from simulation import camera
from simulation.clips import ffmpeg
from simulation.data import mosaic

ENCODER = ("-pix_fmt", "yuv420p", "-crf", 17, "-preset", "veryfast")


def write_scenes(scratch):
    """Sharp and blurred, for the camera to pan across."""
    scene = mosaic(1200, 2500)
    for name, picture in (("sharp", scene), ("soft", ndimage.gaussian_filter(scene, (2, 2, 0)))):
        Image.fromarray(camera.to_bytes(picture)).save(scratch / f"{name}.png")


def filmed(scratch, name, size, frames):
    path = scratch / f"{name}-{size[1]}-{frames}.mp4"
    pan = f"loop=-1:1,crop={size[0]}:{size[1]}:x=mod(2*n\\,500):y=50,format=yuv420p"
    grain, quality = (",noise=c0s=3:c0f=t", 12) if name == "soft" else ("", 0)
    options = "-frames:v", frames, "-crf", quality, "-preset", "veryfast"
    ffmpeg("-i", scratch / f"{name}.png", "-vf", pan + grain, *options, path)
    return path


def restoring(source, output, *more):
    options = "--crf", 17, "--preset", "veryfast", "--overwrite", "--quiet"
    return [*COMMAND, "restore", source, "-o", output, *options, *more]


def transcoding(source, output):
    return [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y", "-i", source, *ENCODER, output]


def _psnr(path, truth):
    line = [
        imageio_ffmpeg.get_ffmpeg_exe(),
        "-i",
        path,
        "-i",
        truth,
        "-lavfi",
        "psnr",
        "-f",
        "null",
        "-",
    ]
    log = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    return float(re.search(r"average:([\d.]+)", log)[1])


def _deconvolve(source, psf, output, noise, planes=7):
    graph = f"[0][1]deconvolve=planes={planes}:impulse=first:noise={noise}"
    inputs = "-v", "error", "-y", "-i", source, "-i", psf
    return [imageio_ffmpeg.get_ffmpeg_exe(), *inputs, "-lavfi", graph, *ENCODER, output]


def _spot(height, width, sigma):
    offsets = np.indices((height, width)) - np.array([height // 2, width // 2])[:, None, None]
    return camera.to_bytes(np.exp(-0.5 * (offsets**2).sum(axis=0) / sigma**2)).tobytes()


def run(scratch):
    write_scenes(scratch)
    output = scratch / "out.mp4"
    _against_ffmpeg(scratch, output)
    if measure.quick:
        return
    _against_the_encoder(scratch, output)
    heading("Ten times the frames (640×360, 60 and 600)", "Method", "Time", "Memory", "1080p, GB")
    short, long = (filmed(scratch, "soft", (640, 360), frames) for frames in (60, 600))
    large = filmed(scratch, "soft", (1920, 1080), 60)
    for method in ("auto", "ggkb"):
        lines = [
            restoring(x, output, "--sigma", 2, "--method", method) for x in (short, long, large)
        ]
        few, many = in_turns(*(partial(cost, line) for line in lines[:2]))
        big = cost(lines[2])
        row(
            f"`{method}`",
            goal(f"{method} time growth", many.seconds / few.seconds, most=11),
            goal(f"{method} memory growth", many.gigabytes / few.gigabytes, most=1.2),
            goal(f"{method} 1080p memory", big.gigabytes, most=1),
        )


def _against_the_encoder(scratch, output):
    """Sharp frames cost the encoder more than soft ones, so the limit is to transcode those."""
    ours = restoring(filmed(scratch, "soft", (1920, 1080), 240), output, "--sigma", 2)
    lines = ours, transcoding(output, scratch / "again.mp4")
    seconds, limit = median_in_turns(*(partial(wall_time, line) for line in lines))
    heading("240 frames of 1080p, seconds", "`--sigma 2`", "Transcoding its result", "Ratio")
    row(seconds, limit, goal("1080p beside the encoder", seconds / limit, most=1.4))


def _against_ffmpeg(scratch, output):
    source, truth = (filmed(scratch, name, (1920, 1080), 60) for name in ("soft", "sharp"))
    # The filter wants the PSF as a frame of the video's own size and format.
    psf, spots = scratch / "psf.y4m", _spot(1080, 1920, 2) + 2 * _spot(540, 960, 1)
    ffmpeg("-f", "rawvideo", "-s", "1920x1080", "-i", "-", psf, data=spots)

    def score(line):
        cost(line, memory=False)
        return _psnr(output, truth)

    def tuned(planes):
        lines = (_deconvolve(source, psf, output, n, planes) for n in (3e-3, 1e-3, 1e-2))
        return next(lines) if measure.quick else max(lines, key=score)

    copy = transcoding(source, output)
    lines = copy, tuned(7), tuned(1), restoring(source, output, "--sigma", 2)
    seconds = median_in_turns(*(partial(wall_time, line) for line in lines))
    plain, peer, luma, ours = zip(seconds, map(score, lines), strict=True)
    heading("60 frames of 1080p, file to file", "", "Seconds", "Speed-up", "PSNR, dB")
    row("Plain transcode", plain[0], peer[0] / plain[0], plain[1])
    row("ffmpeg `deconvolve`, tuned", peer[0], 1.0, peer[1])
    row("… on the luma plane only", luma[0], peer[0] / luma[0], luma[1])
    speed = peer[0] / ours[0]
    row("`auto`", ours[0], speed, goal("1080p quality", ours[1], round(max(peer[1], luma[1]), 2)))
