"""Makes the README's pictures with the real command: python -m docs.make_picture"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from simulation import films
from simulation.clips import read_clip, write_h264

HERE = Path(__file__).resolve().parent
SAMPLES = HERE.parent / "sample_data"
_FRAMES = 14


def restore(source, output):
    line = [sys.executable, "-m", "tensor_restore", "restore", source, "-o", output]
    subprocess.run(line, check=True)


def side_by_side(before, after):
    return Image.fromarray(np.hstack([before, np.full_like(before[:, :8], 255), after]))


def photo(folder):
    paths = SAMPLES / "shaken.jpg", folder / "after.png"
    restore(*paths)
    pair = side_by_side(*(np.asarray(Image.open(path)) for path in paths))
    pair.save(HERE / "before-after.jpg", quality=90)


def film(folder):
    scene = np.asarray(Image.open(SAMPLES / "coffee.png"))[:, 40:560] / 255
    frames = films.clip(scene, np.random.default_rng(1), _FRAMES, shake=12)[1]
    paths = folder / "before.mp4", folder / "after.mp4"
    write_h264(paths[0], frames, 17)
    restore(*paths)
    first, *rest = map(side_by_side, *(read_clip(path, frames.shape) for path in paths))
    first.save(HERE / "film.webp", save_all=True, append_images=rest, duration=160, quality=75)


with tempfile.TemporaryDirectory() as scratch:
    photo(Path(scratch))
    film(Path(scratch))
