"""Finds a film's cuts as it streams by.

Frames are compared by the correlation of their thumbnails at the best shift. That minds neither
a flash or fade, which only scale the picture, nor a pan, which only moves it.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.restoration.opencv import resized

_THUMBNAIL = 27, 48
_SHIFT = 5, 10  # The farthest that a pan is followed, in a thumbnail's pixels.
_BLANK = 0.015  # Of white. A frame with less contrast is black, or all flash, and tells nothing.
# Two shots of one scene often share a layout: what is broader than this σ in a thumbnail.
_LAYOUT = 4.0
# So this share of the layout is ignored.
_LAYOUT_IGNORED = 0.85
_REACH = 4  # A cut must part all the frames within this many, so a short flash is none.
# Frames are unlike from here on, in one less their correlation.
_UNLIKE = 0.15
_PLAINLY_UNLIKE = 0.3
# In a whirl of motion every frame is unlike the last. So a cut must stand out by this factor.
_STANDS_OUT = 2.5
# Frames that are not plainly unlike must stand out by this one.
_SLIGHT_STANDS_OUT = 10


@dataclass
class _Seen:
    frame: Components
    thumbnail: Array | None
    step: float = 0.0  # From the last frame that was not blank.


def _thumbnail(frame: Components, white: float) -> Array | None:
    planes = []
    for component in frame:
        stride = max(1, len(component) // (4 * _THUMBNAIL[0]))
        thinned = component[::stride, ::stride, :3].astype(np.float32)
        planes.append(np.atleast_3d(resized(thinned, *_THUMBNAIL)))
    thumbnail = np.dstack(planes) / np.float32(white)
    if thumbnail[..., 0].std() <= _BLANK:
        return None
    layout = cv2.GaussianBlur(thumbnail, (0, 0), _LAYOUT).reshape(thumbnail.shape)
    return np.asarray(thumbnail - _LAYOUT_IGNORED * layout)


def _distance(first: Array, second: Array) -> float:
    down, across = _SHIFT
    middle = np.ascontiguousarray(second[down:-down, across:-across])
    if middle[..., 0].std() < _BLANK * (
        1 - _LAYOUT_IGNORED
    ):  # It lies along the edge, so compare the wholes.
        middle = second
    return 1 - float(cv2.matchTemplate(first, middle, cv2.TM_CCOEFF_NORMED).max())


def with_cuts(frames: Iterable[Components], white: float) -> Iterator[tuple[Components, bool]]:
    """Each frame, and whether it opens a shot. The first does."""
    ahead, behind = deque[_Seen](), deque[Array](maxlen=_REACH)
    steps, last = deque[float](maxlen=_REACH), None

    def decided() -> tuple[Components, bool]:
        seen = ahead.popleft()
        cut = not steps
        if seen.step > _UNLIKE and seen.thumbnail is not None:
            later = [one.thumbnail for one in (seen, *ahead) if one.thumbnail is not None]
            around = np.median([*steps, *(one.step for one in ahead)])
            plain = seen.step > _PLAINLY_UNLIKE
            least = np.clip(seen.step / 2, _UNLIKE, _PLAINLY_UNLIKE)
            cut = seen.step > (_STANDS_OUT if plain else _SLIGHT_STANDS_OUT) * around and all(
                _distance(before, after) > least for before in behind for after in later
            )
        if cut:
            behind.clear()
        if seen.thumbnail is not None:
            behind.append(seen.thumbnail)
        steps.append(seen.step)
        return seen.frame, bool(cut)

    for frame in frames:
        ahead.append(seen := _Seen(frame, _thumbnail(frame, white)))
        if seen.thumbnail is not None:
            seen.step = 0.0 if last is None else _distance(last, seen.thumbnail)
            last = seen.thumbnail
        if len(ahead) == _REACH:
            yield decided()
    while ahead:
        yield decided()


def until_a_cut(frames: list[Components], white: float) -> list[Components]:
    """Those that belong to the first one's shot."""
    cuts = [index for index, (_, cut) in enumerate(with_cuts(frames, white)) if cut and index]
    return frames[: min(cuts, default=None)]
