"""How a scene became a file's numbers, apart from the blur."""

import functools
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import to_linear, to_stored

Scene = Literal["picture", "sky", "measurement"]

_STRIP_ROWS = 256
_CLIPPED_FROM = 0.95  # Noise and JPEG leave a clipped pixel as low as this share of the clip level.


@dataclass(frozen=True, eq=False)
class Capture:
    """`black`, `white` and `clip` are in the file's units; nothing above `clip` was recorded.

    `in_light` says that the curve came after the blur, so that a solve must undo it. `unobserved`
    marks the (H, W) pixels that are not the scene. `lamps` says that some clipped area hides far
    more light than white, and `printed` that it is a page or a screen.
    `noise` is each component's, with white at 1, where a solver needs it.
    """

    white: float = 1.0
    black: float = 0.0
    clip: float = np.inf
    in_light: bool = False
    unobserved: Array | None = None
    lamps: bool = False
    printed: bool = False
    noise: tuple[float, ...] = ()
    scene: Scene = "picture"
    is_still: bool = True
    is_large: bool = False  # Whether time counts for more than the last detail.

    @property
    def span(self) -> float:
        return self.white - self.black

    @property
    def clipped_from(self) -> float:
        return self.black + _CLIPPED_FROM * (self.clip - self.black)

    def decoded(self, values: Array) -> Array:
        """The quantity that was blurred, as float32 with black at 0 and white at 1."""
        if self.in_light and values.dtype.kind == "u" and values.dtype.itemsize <= 2:
            return np.asarray(_table(self.black, self.span, 256**values.dtype.itemsize)[values])
        precision = np.result_type(values, np.float32)
        above = np.subtract(values, self.black, dtype=precision) if self.black else values
        scaled = np.asarray(np.divide(above, self.span, dtype=precision), np.float32)
        return to_linear(scaled) if self.in_light else scaled

    def encoded(self, values: Array) -> Array:
        """The inverse of `decoded`, before rounding."""
        stored = (to_stored(values) if self.in_light else values) * self.span
        return np.asarray(stored + self.black if self.black else stored)

    def clipped(self, values: Array) -> Array:
        least = self.clipped_from
        whole = values.dtype.kind != "f" and least < np.inf
        return np.asarray(values >= (int(least) if whole else least))


def brightness(frame: Array, capture: Capture, linear: bool) -> Array:
    """The mean of an (H, W, C) frame's channels, with white at 1."""
    mean = np.full(frame.shape[2], 1 / frame.shape[2], np.float32)
    strips = range(0, len(frame), _STRIP_ROWS)
    decoded = replace(capture, in_light=linear).decoded
    return np.vstack([decoded(frame[top : top + _STRIP_ROWS]) @ mean for top in strips])


@functools.cache
def _table(black: float, span: float, size: int) -> Array:
    return to_linear(((np.arange(size) - black) / span).astype(np.float32))
