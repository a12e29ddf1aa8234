"""Restores a shot as it streams by: flow, a guess, two sweeps, and the limbs pixel by pixel.

Each stage reads only what the one before made of a few neighbours. So memory does not grow with
the shot, and a frame comes out the same from wherever the stream starts.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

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
from tensor_restore.restoration.restorers.multiframe import finer, guess
from tensor_restore.restoration.restorers.multiframe.finer import Guesser
from tensor_restore.restoration.restorers.multiframe.limbs import share_of_limbs, with_limbs
from tensor_restore.restoration.restorers.multiframe.pixelwise import SHORTEST_STREAK
from tensor_restore.restoration.restorers.multiframe.sweep import swept
from tensor_restore.restoration.restorers.multiframe.views import (
    FAR_REACH,
    REACH,
    View,
    Window,
    windows,
)
from tensor_restore.restoration.restorers.result import overshoot
from tensor_restore.restoration.values.storyboard import Motion

# The work is done at the size at which the usual streak has this many pixels, ...
_WORKING_STREAK = 12.0
# ... and on no more pixels than this, which keeps 4K under 4 GB.
_MOST_PIXELS = 1.07e6
# A frame of over this many pixels is always reduced by this factor, for speed.
_QUICK_PIXELS = 5e5
_SLIGHTLY = 1.4
# A further sweep is done where the streak has this many pixels.
_FINER_STREAK = 24.0
# The flow is found on a copy that is this many times smaller again, with at most so many pixels.
_FLOW_FACTOR = 2.0
_MOST_FLOW_PIXELS = 1.2e5
# What a Gaussian of this σ removes tells which frames are the sharpest.
_FINE_DETAIL = 1.5
# A frame may be shown this many times in a row before it counts as a scene that stands still.
_MOST_DOUBLES = 3


@dataclass(frozen=True)
class Multiframe:
    """For one shot. With a `guesser`, a further sweep starts from each frame as a photo."""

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
        reach = REACH if self.motion.shutter else FAR_REACH
        views = each(self._view, frames)
        views = each(_with_flows, windows(views, 1))
        views = map(_with_path, windows(views, reach))
        views = each(self._guessed, windows(views, reach))
        if self.motion.shutter:
            views = each(self._improved, windows(views, reach))
        views = each(self._finished, windows(views, reach))
        if self.guesser:
            views = each(partial(finer.as_a_photo, guesser=self.guesser), views)
            views = each(finer.swept_again, windows(views, REACH))
        return ([overshoot(self.strength) * one for one in view.changes] for view in views)

    def _view(self, frame: Components) -> View:
        shape, streak = frame[0].shape[:2], self.motion.streak
        pixels, most = math.prod(shape), min(shape) / flows.SMALLEST_SIDE

        def reduced_by(factor: float) -> Shape:
            return tuple(round(size / min(factor, most)) for size in shape)

        least = max((pixels / _MOST_PIXELS) ** 0.5, 1)
        quick = _SLIGHTLY if self.motion.shutter and pixels > _QUICK_PIXELS else 1
        working = max(least, quick, streak / _WORKING_STREAK)
        halved = working <= _SLIGHTLY and len(frame[-1]) < len(frame[0])
        planes = planes_of(frame, self.white, reduced_by(working), halved)
        luma, for_flow = planes[0], max(_FLOW_FACTOR * working, (pixels / _MOST_FLOW_PIXELS) ** 0.5)
        view = View(planes, resized(luma, *reduced_by(for_flow)), luma)
        if not self.motion.shutter:
            view = replace(
                view, detail=math.log(np.var(luma - smoothed(luma, _FINE_DETAIL)) + 1e-12)
            )
        if self.guesser:
            size = reduced_by(max(least, streak / _FINER_STREAK))
            view = replace(view, finer_planes=planes_of(frame, self.white, size))
        return view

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
        return replace(window[0], scene=scene)

    def _improved(self, window: Window) -> View:
        if not self._is_shaken(window):
            return window[0]
        found = swept(window[0], guess.neighbours(window, True), guess.SIDE)
        return replace(window[0], scene=found.planes[0])

    def _finished(self, window: Window) -> View:
        own, shutter = window[0], self.motion.shutter
        changes, limbs = [], np.ones_like(own.small)
        if self._is_shaken(window):
            found = swept(own, guess.neighbours(window, shutter > 0), guess.SIDE, last=True)
            changes = found.changes(own, has_a_path=shutter > 0)
            limbs = share_of_limbs(own, found.trust) if shutter else 0 * limbs
            own = replace(own, tiled=1 - limbs)
        if shutter and len(window) > 1:
            changes = with_limbs(window, shutter, changes, limbs)
        return replace(own, changes=changes)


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
