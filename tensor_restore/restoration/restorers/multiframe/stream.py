"""Restores a shot as it streams by: flow, a guess, two sweeps, and the limbs pixel by pixel.

Each stage reads only what the one before made of a few neighbours. So memory does not grow with
the shot, and a frame comes out the same from wherever the stream starts.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components, Shape
from tensor_restore.cores import threaded_map
from tensor_restore.restoration.model import flow as flows
from tensor_restore.restoration.model.planes import (
    STILL,
    change_between,
    planes_of,
    thumbnail_of,
    with_changes,
)
from tensor_restore.restoration.opencv import resized, smoothed
from tensor_restore.restoration.restorers.multiframe import guess
from tensor_restore.restoration.restorers.multiframe.limbs import with_limbs
from tensor_restore.restoration.restorers.multiframe.pixelwise import SHORTEST_STREAK
from tensor_restore.restoration.restorers.multiframe.sweep import Swept, swept
from tensor_restore.restoration.restorers.multiframe.views import (
    REACH,
    View,
    Window,
    nearest,
    windows,
)
from tensor_restore.restoration.values.storyboard import Motion

# The work is done at the size at which the usual streak has this many pixels, ...
_WORKING_STREAK = 12.0
# ... and on no more pixels than this. A frame of over the second number is always reduced a little.
_MOST_PIXELS = 1.5e6
_QUICK_PIXELS = 5e5
_SLIGHTLY = 1.4
# The flow is found on a copy that is this many times smaller again, with at most so many pixels.
_FLOW_FACTOR = 2.0
_MOST_FLOW_PIXELS = 1.2e5
# A frame may be shown this many times in a row before it counts as a scene that stands still.
_MOST_DOUBLES = 3
# What is left of ringing is smoothed over this range of white, and this σ in pixels.
_RINGING = 0.04, 1.5
# `--strength` may make the change this many times. More only draws halos.
_MOST_OVERSHOOT = 1.6
# A photo's restoration is this share of the guess, and is solved on tiles of this side.
_PHOTO = 0.6
_SIDE_OF_BEST = 108

Guesser = Callable[[Array], Array]
"""Takes an (H, W) luma to a restoration of it as a photo."""


@dataclass(frozen=True)
class Multiframe:
    """For one shot. With a `guesser`, each frame's guess is that one's and not the motion's."""

    motion: Motion
    white: float
    threads: int
    strength: float = 1.0
    guesser: Guesser | None = None

    def run(self, frames: Iterable[Components]) -> Iterator[Components]:
        """Floats in the frames' own units; or the frame itself, where nothing changes."""
        waiting = deque[list[Components]]()

        def distinct() -> Iterator[Components]:
            for doubles in _with_doubles(frames, self.white):
                waiting.append(doubles)
                yield doubles[0]

        for changes in self.changes(distinct()):
            for frame in waiting.popleft():
                yield with_changes(frame, changes, self.white) if changes else frame

    def changes(self, frames: Iterable[Components]) -> Iterator[list[Array]]:
        """For each frame, what to add to its planes."""
        each = partial(threaded_map, most=self.threads)
        views = each(self._view, frames)
        views = each(_with_flows, windows(views, 1))
        views = map(_with_path, windows(views, REACH))
        views = each(self._guessed, windows(views, REACH))
        if self.motion.shutter or self.guesser:
            views = each(self._improved, windows(views, REACH))
        return each(self._finished, windows(views, REACH))

    def _factor(self, shape: Shape) -> float:
        pixels = shape[0] * shape[1]
        least = max((pixels / _MOST_PIXELS) ** 0.5, 1)
        if self.guesser:
            return max(least, self.motion.streak / (2 * _WORKING_STREAK))
        quick = _SLIGHTLY if self.motion.shutter and pixels > _QUICK_PIXELS else 1
        return max(least, quick, self.motion.streak / _WORKING_STREAK)

    def _view(self, frame: Components) -> View:
        shape = frame[0].shape[:2]
        most = min(shape) / flows.SMALLEST_SIDE
        working = min(self._factor(shape), most)
        small = min(
            max(_FLOW_FACTOR * working, (math.prod(shape) / _MOST_FLOW_PIXELS) ** 0.5), most
        )
        planes = planes_of(frame, self.white, tuple(round(size / working) for size in shape))
        return View(planes, resized(planes[0], *(round(size / small) for size in shape)), planes[0])

    def _is_shaken(self, window: Window) -> bool:
        """Whether the frame is blurred as a whole. A camera that stood still needs no tiles."""
        streaks = self.motion.shutter * flows.speed_of(window[0].path[::4, ::4])
        moved = np.median(streaks) > SHORTEST_STREAK / 2 or not self.motion.shutter
        return len(window) > 1 and bool(moved)

    def _guessed(self, window: Window) -> View:
        if not self._is_shaken(window):
            return window[0]
        shutter = self.motion.shutter
        scene = guess.from_motion(window, shutter) if shutter else guess.from_the_sharpest(window)
        if self.guesser:  # The two err in different ways.
            scene += _PHOTO * (self.guesser(window[0].luma) - scene)
        return replace(window[0], scene=scene)

    def _swept(self, window: Window, last: bool) -> Swept:
        others = [(window[step], guess.rigid_flow(window, step)) for step in nearest(window)]
        return swept(window[0], others, _SIDE_OF_BEST if self.guesser else guess.SIDE, last)

    def _improved(self, window: Window) -> View:
        shaken = self._is_shaken(window)
        return (
            replace(window[0], scene=self._swept(window, False).planes[0]) if shaken else window[0]
        )

    def _finished(self, window: Window) -> list[Array]:
        own, changes, trust = window[0], [], None
        if self._is_shaken(window):
            found = self._swept(window, True)
            # With no path to go by, a sharp frame's neighbours could only spoil it.
            share, trust = 1.0 if self.motion.shutter else found.blurredness, found.trust
            changes = [
                share * (new - old) for new, old in zip(found.planes, own.planes, strict=True)
            ]
            changes[0] += _without_ringing(own.luma + changes[0], changes[0])
        if self.motion.shutter and len(window) > 1:
            changes = with_limbs(window, self.motion.shutter, changes, trust)
        return [min(self.strength**0.5, _MOST_OVERSHOOT) * one for one in changes]


def _without_ringing(scene: Array, change: Array) -> Array:
    """What to add to `scene`. Where little was changed, there is no ringing to remove."""
    calm = cv2.bilateralFilter(scene, 5, *_RINGING) - scene
    changed = smoothed(change**2, 2)
    return np.asarray(calm * changed / (changed + (_RINGING[0] / 3) ** 2))


def _with_doubles(frames: Iterable[Components], white: float) -> Iterator[list[Components]]:
    """Each frame, with any that only repeat it. They would pass for a halt in the motion."""
    run, shown = list[Components](), np.zeros(0)
    for frame in frames:
        thumbnail = thumbnail_of(frame, white)
        if run and (len(run) == _MOST_DOUBLES or change_between(shown, thumbnail) >= STILL):
            yield run
            run = []
        shown = shown if run else thumbnail
        run.append(frame)
    if run:
        yield run


def _with_flows(window: Window) -> View:
    own, steps = window[0], set(window) - {0}
    return replace(
        own, flows={one: flows.flow_between(own.small, window[one].small) for one in steps}
    )


def _with_path(window: Window) -> View:
    """Also with the flows to the further neighbours, by way of those between."""
    towards = dict(window[0].flows)
    for step in sorted(window, key=abs):
        if abs(step) > 1:
            way = step // abs(step)
            towards[step] = flows.chained(towards[step - way], window[step - way].flows[way])
    return replace(window[0], flows=towards, path=flows.path_of(towards)) if towards else window[0]
