"""A learned prior: three small U-Nets, each correcting the scene from two fits to the data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.restoration.learned import runtime
from tensor_restore.restoration.opencv import box_mean

STAGES = 3
# The planes of memory that one stage hands to the next.
WIDTH = 32
# The fits take the scene's error to be this large: a gentle one, and a hard one.
SPREADS = 0.025, 0.1
# These scale the two fits and the data to about 1.
HINT_GAINS = (40, 16, 10)
# Those are then bounded by this.
HINT_LIMIT = 5
# This scales the scene's detail to about 1.
DETAIL_GAIN = 10
# The noise is given as the log of its ratio to this.
USUAL_NOISE = 0.007
STEP = 0.05
# The network has seen no less noise than this.
_LEAST_NOISE = 0.0015
# It has seen no values outside these.
_SHOWN = (-0.1, 1.1)
_RIM = 8

Fit = Callable[[Array, list[float]], list[Array]]
"""From a plane Z and couplings ρ to each X that minimises ‖A∗X − C‖² + ρ‖X − Z‖²."""


@dataclass(frozen=True)
class Display:
    """How values are shown to a network, with white at 1; and their `noise` as shown."""

    in_light: bool
    noise: float
    gain: float = 1.0
    offset: float = 0.0

    def shown(self, values: Array) -> Array:
        return to_stored(values) if self.in_light else self.gain * values + self.offset

    def undone(self, shown: Array) -> Array:
        return to_linear(shown) if self.in_light else (shown - self.offset) / self.gain


@dataclass(frozen=True)
class LearnedPrior:
    """For one (H, W) plane on a torus. It is `trusting` of a PSF that is said to be exact."""

    noise: float
    in_light: bool
    trusting: bool

    def improve(self, scene: Array, seen: Array, fit: Fit, views: int = 1) -> Array:
        """`seen` is the blurred plane. With `in_light`, both are light.

        The network errs differently on each of up to four turned `views`, so their mean is better.
        """

        def in_view(turns: int) -> Array:
            # The shift changes which pixels share a cell, which a turn of an even torus does not.
            shift = divmod(turns, 2)

            def turned(plane: Array) -> Array:
                return np.rot90(np.roll(plane, shift, (0, 1)), turns)

            def upright(plane: Array) -> Array:
                return np.roll(np.rot90(plane, -turns), np.negative(shift), (0, 1))

            def turned_fit(plane: Array, couplings: list[float]) -> list[Array]:
                return list(map(turned, fit(upright(plane), couplings)))

            return upright(self._staged(turned(scene), turned(seen), turned_fit))

        return np.asarray(np.mean([in_view(turns) for turns in (0, 3, 2, 1)[:views]], axis=0))

    def _staged(self, scene: Array, seen: Array, fit: Fit) -> Array:
        display = self.display(seen)
        noise = display.noise
        given = np.log(noise / USUAL_NOISE), self.trusting - 0.5, self.in_light - 0.5
        rims = [(_RIM, _RIM + -size % 4) for size in scene.shape]
        inside = tuple(slice(_RIM, _RIM + size) for size in scene.shape)

        def shown(plane: Array) -> Array:
            return in_cells(np.pad(display.shown(plane), rims, "wrap"))

        cells, data = shown(scene), shown(seen)
        planes, memory = (np.zeros((count, *cells.shape[1:]), np.float32) for count in (20, WIDTH))
        planes[17:20], hints = np.reshape(given, (3, 1, 1)), planes[:12].reshape(3, *cells.shape)
        for stage in range(STAGES):
            fits = fit(scene, [(noise / spread) ** 2 for spread in SPREADS])
            for hint, other, scale in zip(
                hints, (*map(shown, fits), data), HINT_GAINS, strict=True
            ):
                bound(np.multiply(other - cells, scale, out=hint))
            tone = box_mean(cells.mean(axis=0), 3)
            planes[12:16], planes[16] = DETAIL_GAIN * (cells - tone), 3 * tone - 1.5
            answers, memory = runtime.run(f"prior_{stage}", planes, memory)
            gates = answers[:12].reshape(hints.shape)
            cells += STEP * (np.einsum("kchw,kchw->chw", gates, hints) / 2 + answers[12:])
            scene = display.undone(from_cells(cells)[inside])
        return scene

    def display(self, seen: Array) -> Display:
        """It makes a dim or an unbounded plane look like a picture."""
        least, most = float(seen.min()), float(seen.max())
        if self.in_light or (self.noise >= _LEAST_NOISE and _SHOWN[0] < least <= most < _SHOWN[1]):
            return Display(self.in_light, max(self.noise, _LEAST_NOISE))
        gain = min(max(USUAL_NOISE / self.noise, 1), 1 / max(most - least, 1e-12))
        offset = float(np.clip(0, -gain * least, 1 - gain * most))
        return Display(False, max(gain * self.noise, _LEAST_NOISE), gain, offset)


def bound(hints: Array) -> None:
    """In place: h / (1 + |h| / `HINT_LIMIT`)."""
    hints /= 1 + abs(hints) / HINT_LIMIT


def in_cells(plane: Array) -> Array:
    """The four pixels of each 2×2 cell, as planes of half the size."""
    return np.stack([plane[row::2, column::2] for row, column in np.ndindex(2, 2)])


def from_cells(cells: Array) -> Array:
    return (
        cells.reshape(2, 2, *cells.shape[1:]).transpose(2, 0, 3, 1).reshape(2 * cells.shape[1], -1)
    )
