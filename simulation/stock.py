"""The photos and fonts that scenes are made of. Fitting and scoring share none."""

import functools
import zlib
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from simulation import camera, drawn
from simulation.data import DATA, photos

_FONTS = """DejaVuSans DejaVuSans-Bold DejaVuSans-Oblique DejaVuSansMono DejaVuSerif STIXGeneral
STIXGeneralBol cmr10 cmss10 cmtt10""".split()
_HELD_OUT_EVERY = 10
_BOTH = drawn.prose, drawn.log, drawn.table, drawn.screen, drawn.chart, drawn.pattern, drawn.tiles


@dataclass(frozen=True)
class Stock:
    """Without `fonts`, print is set in Pillow's own."""

    photos: list
    fonts: list
    drawings: tuple

    def photo(self, rng, size):
        """A view with some detail in it: mostly a wide one, and at most at its own scale."""
        whole = self.photos[rng.integers(len(self.photos))]
        widest = max(np.divide(size, whole.shape[:2]))
        scale = widest * max(1, 1 / widest) ** rng.random() ** 2
        span = np.minimum(np.int32(np.divide(size, scale)), whole.shape[:2])
        corners = rng.integers(0, whole.shape[:2] - span + 1, (3, 2))
        parts = [whole[top:, left:][: span[0], : span[1]] for top, left in corners]
        part = max(parts, key=lambda part: cv2.Laplacian(part[::2, ::2, 1].copy(), 3).std())
        filters = Image.Resampling.LANCZOS, Image.Resampling.BICUBIC, Image.Resampling.BOX
        view = np.asarray(Image.fromarray(part).resize(size[::-1], rng.choice(filters))) / 255
        return view[:, :: rng.choice([1, -1])]


def _read(files):
    return [np.asarray(Image.open(file).convert("RGB")) for file in files]


def training_files():
    return sorted(DATA.glob("training/*/*.jpg")) if DATA else []


def finished():
    """The finished pictures that nothing is trained on."""
    trained = {file.name for file in training_files()}
    files = sorted(DATA.glob("sharp/*.jpg")) if DATA else []
    return _read(file for file in files if file.name not in trained)


def is_held_out(file):
    """By its name alone, so that adding or removing other photos cannot change its side."""
    return zlib.crc32(file.name.encode()) % _HELD_OUT_EVERY == 0


@functools.cache
def for_fitting(held_out=False):
    """About one photo in ten is `held_out`, to tell whether a run of training has helped."""
    folder = Path(find_spec("matplotlib").origin).parent / "mpl-data/fonts/ttf"
    fonts = [str(folder / f"{name}.ttf") for name in _FONTS]
    files = (file for file in training_files() if is_held_out(file) == held_out)
    return Stock(_read(files), fonts, (*_BOTH, drawn.pixel_art, drawn.leaves))


@functools.cache
def for_scoring():
    crisp = (photo for name, photo in photos().items() if name != "retina.jpg")
    large = [camera.to_bytes(photo) for photo in crisp if min(photo.shape[:2]) >= 300]
    unseen = drawn.code, drawn.bricks, drawn.maze, drawn.slide
    return Stock(finished() + large, [], _BOTH + unseen)
