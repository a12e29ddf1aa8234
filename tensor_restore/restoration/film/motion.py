"""Does a shot's own motion blur it? A few moments of it are probed as it streams by."""

from collections import deque

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.restoration.analyse.shutter import (
    PROBED_FRAMES,
    Probe,
    is_surely_short,
    likeliest,
    probed,
)
from tensor_restore.restoration.model.flow import SMALLEST_SIDE
from tensor_restore.restoration.model.planes import STILL, change_between, luma_of, thumbnail_of
from tensor_restore.restoration.values.storyboard import Motion

# The liveliest moment of every stretch is probed. Stretches grow by half, up to this many frames.
_FIRST_STRETCH = 2
_LONGEST_STRETCH = 100
# A shutter must beat none at all by this many nats a frequency, ...
_LEAST_EVIDENCE = 0.1
# ... and leave streaks of this many pixels. Shorter ones are what people call sharp.
_SHORTEST_STREAK = 4.0
# With less evidence than this, motion surely leaves no streaks.
_NO_EVIDENCE = 0.02
# The usual streak is that of this quantile of the speeds.
_USUAL = 0.7
# A camera that moves less than this many pixels a frame stands still.
_STANDING = 2.0
# Between sharp frames, the log of a place's detail changes by less than this.
_UNLIKE = 0.6


class MotionWatcher:
    """It holds a few frames, and a few numbers for each probe."""

    def __init__(self, white: float) -> None:
        self._white, self._probes = white, list[Probe]()
        self._recent = deque[tuple[Components, float]](maxlen=PROBED_FRAMES)
        self._last: Array | None = None
        self._liveliest: tuple[float, list[Components]] = 0.0, []
        self._stretch, self._waited = float(_FIRST_STRETCH), 0

    def see(self, frame: Components) -> None:
        if min(frame[0].shape[:2]) < 2 * SMALLEST_SIDE:
            return
        thumbnail = thumbnail_of(frame, self._white)
        change = 1.0 if self._last is None else change_between(self._last, thumbnail)
        if change < STILL:  # A doubled frame would halve the motion.
            return
        self._last = thumbnail
        self._recent.append((frame, change))
        if len(self._recent) == PROBED_FRAMES:
            self._consider()
            self._waited += 1
            if self._waited >= self._stretch:
                self._probe()

    def _consider(self) -> None:
        frames, changes = zip(*self._recent, strict=True)
        # The least of the changes passes over a flash.
        lively = min(changes[len(frames) // 2 :][:2])
        self._liveliest = max(self._liveliest, (lively, list(frames)), key=lambda one: one[0])

    def _probe(self) -> None:
        self._probes.append(probed([luma_of(one, self._white) for one in self._liveliest[1]]))
        self._liveliest, self._waited = (0.0, []), 0
        # Where the answer is plain already, the next probe can wait.
        growth = 1.5 if self._motion() or len(self._probes) < 2 else 6
        wanted = _LONGEST_STRETCH if self._is_settled else growth * self._stretch
        self._stretch = min(wanted, _LONGEST_STRETCH)

    @property
    def _is_settled(self) -> bool:
        """A shot has one shutter. Once that is surely short, more probes would add nothing."""
        return bool(self._probes) and is_surely_short(self._probes) and not self.frames_differ

    def _motion(self) -> Motion | None:
        speeds = np.concatenate([[], *(one.speeds for one in self._probes)])
        if not len(speeds):
            return None
        shutter, evidence = likeliest(self._probes)
        streak = shutter * float(np.quantile(speeds, _USUAL))
        blurs = evidence > _LEAST_EVIDENCE and streak > _SHORTEST_STREAK
        return Motion(round(shutter, 2), round(streak, 1), round(evidence, 3)) if blurs else None

    @property
    def camera_moves(self) -> bool:
        return any(one.camera > _STANDING for one in self._probes)

    @property
    def frames_differ(self) -> bool:
        """Whether a place is much sharper in one frame than in the next, whatever the cause."""
        return any(one.unlike > _UNLIKE for one in self._probes)

    @property
    def leaves_no_streaks(self) -> bool:
        """Whether things were seen to move, and yet are as sharp as if they had not."""
        if not any(len(one.speeds) for one in self._probes):
            return False
        return likeliest(self._probes)[1] < _NO_EVIDENCE and not self.frames_differ

    def finished(self, jitters: bool) -> Motion | None:
        """None unless the shot is blurred along its motion. One that `jitters` is probed again."""
        if 3 <= len(self._recent) < PROBED_FRAMES:
            self._consider()
        if self._liveliest[1] and (jitters or not self._is_settled):
            self._probe()
        return self._motion()
