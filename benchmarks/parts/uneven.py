"""Real photos whose blur differs from place to place. Nothing is trained or tuned on them."""

from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw

from benchmarks import measure
from benchmarks.measure import goal, heading, mean_goal, row, sampled
from benchmarks.parts.trust import restored
from simulation import camera, field, stock
from simulation.data import DATA, photos
from simulation.roll.pictures import picture
from simulation.scores import blind_gain, psnr_as_stored
from simulation.stills import photo_of
from simulation.workers import workers
from tensor_restore.restoration.analyse.photo import with_candidates
from tensor_restore.restoration.learned.tiles import restore_in_tiles
from tensor_restore.restoration.opencv import enlarged
from tensor_restore.restoration.restorers.network import drawn
from tensor_restore.restoration.restorers.results import every_result
from tensor_restore.restoration.select.blend import Blend
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import DEFAULT_MEMORY, Settings

_SCENES = "coffee.png", "astronaut.png", "chelsea.png", "rocket.jpg", "motorcycle_left.png"
# The mean gain in dB that is wanted with no options, and of the restorer alone.
_GOALS = {"street": (3.4, 3.6), "depth": (0, 1.4), "mover": (2.5, 2.5), "roll": (2.5, 1.7)}
_SIMULATED, _EVENTS = ("mover", "roll"), ("shake", "turn", "disc", "turn", "movers", "slant")
_WAYS = "The exact result", "The restorer's", "The one-figure rule", "The referee"
_ONE_FIGURE = 0.15  # The rule takes the exact result from this likelihood on.
_MOST_LOSS, _SHOWN = 0.1, 640
_WITHOUT_TRUTH = "uneven/night uneven/phone uneven/movers uneven/meant shaken real_blur".split()


def _read(path):
    return np.asarray(Image.open(path).convert("RGB"))


def _pairs(kind):
    if kind in _SIMULATED:
        scenes = map(photos().get, _SCENES)
        make = getattr(field, kind)
        return [make(one, np.random.default_rng([n, 29]))[:2] for n, one in enumerate(scenes)]
    files = sorted(DATA.glob(f"uneven/{kind}/*.blur.png")) if DATA else []
    return [(_read(str(one).replace(".blur.", ".sharp.")) / 255, _read(one)) for one in files]


def _gains(scratch, kind, case):
    """With no options, forced, and of the restorer alone; then the confidence of the first."""
    number, (truth, seen) = case
    result, report = restored(scratch, f"{kind}{number}", seen)
    forced = restored(scratch, f"{kind}{number}", seen, "--force")[0] if kind == "depth" else None
    gains = []
    for one in (result, forced, restore_in_tiles(seen / 255, DEFAULT_MEMORY).scene):
        if one is None or kind in _SIMULATED:
            gains.append(np.nan if one is None else blind_gain(one, seen, truth))
        else:  # Real pairs are scored where they lie.
            gains.append(psnr_as_stored(one, truth) - psnr_as_stored(seen, truth))
    return *gains, report["confidence"]


def _by_each_way(seed):
    """The gains of the exact result, the restorer's, the rule's choice, and the referee's blend."""
    event = _EVENTS[seed % len(_EVENTS)]
    made = picture(stock.for_scoring(), 7_000_000 + seed, (320, 448), event, "photo")
    photo = with_candidates(photo_of(made.seen, Settings()))
    exact = [one for one in every_result(photo, Stopwatch()) if one.candidate]
    results = [*exact, drawn(photo)]
    rows, width = slice(0, len(made.seen)), made.seen.shape[1]
    first, last = (
        enlarged(one.change, one.factor, rows, width, cv2.INTER_CUBIC)
        for one in (results[0], results[-1])
    )
    scenes = [made.seen + first * bool(exact), made.seen + last]
    scenes.append(scenes[not (exact and exact[0].candidate.likelihood >= _ONE_FIGURE)])
    scenes.append(Blend.of(photo, results).applied(made.seen, results))
    return [blind_gain(camera.to_bytes(one / 255), made.seen, made.truth) for one in scenes]


def _referee(pool):
    gains = np.array(list(pool.map(_by_each_way, sampled(range(24), 7))))
    heading("Which result to take, gain in dB", "By", "Mean", "Least")
    for name, own in zip(_WAYS, gains.T, strict=True):
        row(name, own.mean(), own.min())
    row(
        "The referee's lead", mean_goal("referee over the rule", np.diff(gains)[:, 2].mean(), 0), ""
    )


def _before_and_after(scratch, path):
    seen = _read(path)
    result, report = restored(scratch, path.stem, seen)
    pair = Image.fromarray(np.hstack([seen, result]))
    pair.thumbnail((2 * _SHOWN, 2 * _SHOWN))
    caption = f"{path.name}: {report['verdict']}, {report['psf']['kind']}"
    ImageDraw.Draw(pair).text((8, 6), caption, "yellow", stroke_width=1, stroke_fill="black")
    return np.pad(pair, [(0, 4), (0, 2 * _SHOWN - pair.width), (0, 0)])


def run(scratch):
    columns = "Cases", "No options", "Least gain", "The restorer alone"
    heading("Uneven blur, gain in dB", "Set", *columns)
    with workers() as pool:
        for kind, (wanted, alone) in _GOALS.items():
            if pairs := list(sampled(enumerate(_pairs(kind)), 5)):
                found = list(pool.map(partial(_gains, scratch, kind), pairs))
                ours, forced, tiles, said = np.transpose(found)
                real = kind not in _SIMULATED
                measure.outcomes += [(real, *one) for one in zip(said, ours, strict=True) if one[1]]
                least = goal(f"{kind} worst case", ours.min(), -_MOST_LOSS)
                tiles = mean_goal(f"{kind}: the restorer alone", tiles.mean(), alone)
                row(kind, len(ours), mean_goal(kind, ours.mean(), wanted), least, tiles)
                if kind == "depth":
                    least = goal("forced worst case", forced.min(), 0)
                    row("… forced", len(ours), mean_goal("forced", forced.mean(), alone), least, "")
        _referee(pool)
        if DATA and not measure.quick:
            (folder := Path("results/uneven")).mkdir(parents=True, exist_ok=True)
            for name in _WITHOUT_TRUTH:
                files = sorted(DATA.glob(f"{name}/*.*g"))  # PNG and JPEG.
                rows = pool.map(partial(_before_and_after, scratch), files)
                sheet = Image.fromarray(np.vstack(list(rows)))
                sheet.save(folder / f"{Path(name).name}.jpg", quality=92)
            print(f"\nLook at the sheets of before and after in {folder}/.")
