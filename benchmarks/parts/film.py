"""Films with no options: what each shot gains, and what long and interrupted runs cost."""

import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import measure, tables
from benchmarks.measure import COMMAND, cost, goal, heading, median_in_turns, row, wall_time
from benchmarks.parts import video
from simulation import field, films
from simulation.clips import ffmpeg, read_clip, write_h264
from simulation.data import mosaic, photos
from simulation.scores import psnr_as_stored

_LONG = 750  # Frames: 30 s.
_SIZE = 1280, 720


def run(scratch):
    _quality(scratch, Path("results/film"))
    if not measure.quick:
        video.write_scenes(scratch)
        _moving(scratch)
        _long(scratch)


def _quality(scratch, folder):
    folder.mkdir(parents=True, exist_ok=True)
    scene, rng = photos()["coffee.png"][:340], np.random.default_rng(2)
    heading(f"No options, gain in dB: look at {folder}/", "Clip", "Mean", "Worst frame")

    def gains(make):
        truth, clip = make(scene, rng)
        source, output = scratch / "in.mp4", folder / f"{make.__name__}.mp4"
        write_h264(source, clip, 17)
        tables.command("restore", source, "-o", output)
        before, after = (read_clip(path, clip.shape) for path in (source, output))
        middle = np.hstack([before[len(clip) // 2], after[len(clip) // 2]])
        Image.fromarray(middle).save(output.with_suffix(".png"))
        frames = zip(before, after, truth, strict=True)
        return np.array(
            [psnr_as_stored(new, true) - psnr_as_stored(old, true) for old, new, true in frames]
        )

    shots = {"Shot with σ = 2.5": 2.5, "Sharp shot": -0.3, "Shot with σ = 1.3": 2.5}
    for (name, least), shot in zip(shots.items(), np.split(gains(field.shots), 3), strict=True):
        row(name, goal(name, shot.mean(), least), shot.min())
    for name, make, least in (
        ("Hand-held", field.hand_held, 3.5),
        ("Hand-held, with a passer-by", field.passer_by, 0),
    ):
        found = gains(make)
        row(name, goal(name, found.mean(), least), goal(f"{name}: worst frame", found.min(), -0.5))


def _filmed(scratch):
    """Two seconds of 720p each, by how their frames were shaken."""
    rng, (width, height) = np.random.default_rng(4), _SIZE
    scene = mosaic(height + 2 * films.MARGIN, width + 2 * films.MARGIN).astype(np.float32)
    views = [scene[:height, left : left + width] for left in (*range(0, 50, 2), *range(50, 0, -2))]
    clips = {
        "Hand-held": films.clip(scene, rng, len(views), shake=12, instants=9)[1],
        "Stabilised": field.shaken(views, rng),
        "Sharp": films.clip(scene, rng, len(views), shake=6, shutter=0, instants=1)[1],
    }
    for name, clip in clips.items():
        write_h264(scratch / f"{name}.mp4", clip, 17)
        yield name, scratch / f"{name}.mp4"


def _moving(scratch):
    output = scratch / "out.mp4"
    heading("2 s of 720p with no options, file to file", "", "Seconds", "Over its transcode")
    for name, clip in _filmed(scratch):
        lines = video.transcoding(clip, output), video.restoring(clip, output)
        plain, ours = median_in_turns(*(partial(wall_time, line) for line in lines))
        row(name, ours, goal(f"{name}: time", ours / plain, most=40))
    # Its streaks stay short, so it is worked on at the largest size.
    nine = "split=3[a][b][c];[a][b][c]hstack=3,split=3[d][e][f];[d][e][f]vstack=3"
    large, options = scratch / "4k.mp4", ("-frames:v", 26, "-preset", "ultrafast", "-crf", 15)
    ffmpeg("-i", scratch / "Hand-held.mp4", "-vf", nine, *options, large)
    peak = cost([*COMMAND, "restore", large, "-o", output, "--overwrite", "--quiet"]).gigabytes
    row("Peak GB for hand-held 4K", "", goal("4K memory", peak, most=4))


def _long(scratch):
    soft, output = video.filmed(scratch, "soft", _SIZE, _LONG), scratch / "out.mp4"
    given = video.restoring(soft, output, "--sigma", 2)
    lines = video.transcoding(soft, output), given, video.restoring(soft, output)
    plain, known, blind = median_in_turns(*(partial(wall_time, line) for line in lines))
    heading("30 s of 720p, file to file", "", "Seconds", "Over", "Ratio")
    row("Plain transcode", plain, "", "")
    row("`--sigma 2`", known, "the transcode", known / plain)
    row("Soft, no options", blind, "`--sigma 2`", goal("blind film", blind / known, most=1.5))
    # Where a kill by the clock lands varies with the machine's load, so take the median of three.
    share, rest = sorted(_resumed(given, output) for _ in range(3))[1]
    row("Resumed after a kill at 75 %", rest, "`--sigma 2`", goal("resume", share, most=0.65))


def _resumed(command, output):
    """What is left after a kill at 75 %: as a share of a whole run, and in seconds."""
    whole = wall_time(command)
    output.unlink()
    with subprocess.Popen(list(map(str, command))) as doomed:
        time.sleep(0.75 * whole)
        doomed.kill()
    rest = wall_time(command)
    return rest / whole, rest
