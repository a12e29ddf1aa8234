"""Folders of small images."""

import shutil
from functools import partial

import numpy as np
from PIL import Image

from benchmarks.measure import COMMAND, goal, heading, median_in_turns, row, wall_time
from simulation import camera
from simulation.data import photos

_TIMED_ALONE = 10  # One file in so many gets a command of its own.


def _folder(path, count):
    path.mkdir()
    rng, scenes = np.random.default_rng(0), list(photos().values())
    for index in range(count):
        scene = scenes[index % len(scenes)][:256, :256]
        Image.fromarray(camera.captured(scene, camera.gaussian(2), 0.01, rng)[1]).save(
            path / f"{index}.png"
        )
    return path


def run(scratch):
    few, many, output = (
        _folder(scratch / "few", 200),
        _folder(scratch / "many", 2000),
        scratch / "out",
    )

    def seconds(folder, jobs):
        shutil.rmtree(output, ignore_errors=True)
        line = [*COMMAND, "restore", folder, "-o", output, "--sigma", 2, "--jobs", jobs, "--quiet"]
        return wall_time(line, cores=jobs)

    one, two, large = median_in_turns(
        partial(seconds, few, 1), partial(seconds, few, 2), partial(seconds, many, 2)
    )
    each = (
        [*COMMAND, "restore", file, "-o", scratch / file.name, "--sigma", 2, "-q"]
        for file in sorted(few.iterdir())[::_TIMED_ALONE]
    )
    loop = _TIMED_ALONE * sum(map(wall_time, each))
    heading("200 images of 240×240", "", "Seconds", "Over `--jobs 2`")
    row("`--jobs 2`", two, 1.0)
    row("`--jobs 1` on one core", one, goal("two jobs", one / two, 1.6))
    row("A command for each file", loop, loop / two)
    row("2,000 images, `--jobs 2`", large, goal("2,000 files", large / two, most=11))
