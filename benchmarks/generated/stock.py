"""The photos and fonts that scenes are made of. Fitting and scoring share none."""

import functools
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from benchmarks import cases
from benchmarks.generated import drawn

_FONTS = """DejaVuSans DejaVuSans-Bold DejaVuSans-Oblique DejaVuSansMono DejaVuSerif STIXGeneral
STIXGeneralBol cmr10 cmss10 cmtt10""".split()
_HELD_OUT_EVERY = 5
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


def finished(held_out):
    files = sorted(cases.DATA.glob("sharp/*.jpg")) if cases.DATA else []
    chosen = (f for index, f in enumerate(files) if (index % _HELD_OUT_EVERY == 2) == held_out)
    return [np.asarray(Image.open(file).convert("RGB")) for file in chosen]


@functools.cache
def for_fitting():
    folder = Path(find_spec("matplotlib").origin).parent / "mpl-data/fonts/ttf"
    fonts = [str(folder / f"{name}.ttf") for name in _FONTS]
    return Stock(finished(False), fonts, (*_BOTH, drawn.pixel_art, drawn.leaves))


@functools.cache
def for_scoring():
    crisp = (photo for name, photo in cases.photos().items() if name != "retina.jpg")
    photos = [cases.to_bytes(photo) for photo in crisp if min(photo.shape[:2]) >= 300]
    unseen = drawn.code, drawn.bricks, drawn.maze, drawn.slide
    return Stock(finished(True) + photos, [], _BOTH + unseen)
