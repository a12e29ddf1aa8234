"""Real films with a truth: what each frame gains, and whether the result flickers."""

from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import measure, tables
from benchmarks.measure import goal, heading, row
from simulation.clips import ffmpeg, read_clip, shape_of
from simulation.data import DATA
from simulation.scores import film_gains, flicker, luma

_MOST_LOSS = 0.3
_STREETS = ("street_1.blur", "street_1.sharp"), ("street_2.blur", "street_2.sharp")
_PEOPLE = ("ball.blur", "ball.sharp"), ("ball.half", "ball.sharp")
# Each set's clips and truths, the CRF at which they are first saved, the options, and the goal.
_SETS = {
    "Streets": (_STREETS, None, (), 6.8),
    "Streets, in H.264 at CRF 20": (_STREETS, 20, (), 3.5),
    "People who move": (_PEOPLE, None, (), 0.8),
    "Streets, with `--effort best`": (_STREETS, None, ("--effort", "best"), 8.5),
}


def run(scratch):
    if DATA is None:
        return
    folder = Path("results/footage")
    folder.mkdir(parents=True, exist_ok=True)
    columns = "Mean gain, dB", "Worst frame", "Flicker over the input's"
    heading(f"Real films: look at {folder}/", "Set", *columns)
    for number, (name, (pairs, crf, options, least)) in enumerate(_SETS.items()):
        if measure.quick and (crf or options):
            continue
        outputs = [folder / f"{number}-{clip}.mp4" for clip, _ in pairs]
        each = [
            _scores(_source(clip, crf, scratch), DATA / f"film/{truth}.mp4", output, options)
            for (clip, truth), output in zip(pairs, outputs, strict=True)
        ]
        gains, flickers = zip(*each, strict=True)
        row(
            name,
            goal(name, np.mean([one.mean() for one in gains]), least),
            goal(f"{name}: worst frame", min(one.min() for one in gains), -_MOST_LOSS),
            goal(f"{name}: flicker", max(flickers), most=1),
        )


def _source(clip, crf, scratch):
    original, compressed = DATA / f"film/{clip}.mp4", scratch / f"{clip}.mp4"
    if crf is None:
        return original
    ffmpeg("-i", original, "-pix_fmt", "yuv420p", "-crf", crf, compressed)
    return compressed


def _scores(source, truth, output, options):
    """The gain of each frame in dB; and the result's flicker over the input's."""
    tables.command("restore", source, "-o", output, *options)
    before, after, truth = (read_clip(one, shape_of(source)) for one in (source, output, truth))
    middle = len(truth) // 2
    Image.fromarray(np.hstack([before[middle], after[middle]])).save(output.with_suffix(".png"))
    before, after, truth = map(luma, (before, after, truth))
    return film_gains(before, after, truth), flicker(after, truth) / flicker(before, truth)
