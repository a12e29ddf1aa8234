"""Which shots of a burst belong together, which is the best, and how does each lie to that one?"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.errors import InputError
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.progress import Progress
from tensor_restore.restoration.model import flow as flows
from tensor_restore.restoration.model.planes import luma_of
from tensor_restore.restoration.opencv import reduced, resized, smoothed
from tensor_restore.restoration.values.burst import MOST_SHOTS, Burst, Exposure, Partner

# More shots than this add little, and each costs time and memory.
_MOST_MERGED = 12
# Shots are aligned on copies of about this many pixels, after a first try this many times smaller.
_FLOW_PIXELS = 1.2e5
_COARSER = 2.5
# Sharpness is the power between these two σ, on a copy of about this many pixels.
_DETAIL = 1.0, 2.5
_DETAIL_PIXELS = 1.5e6
# A flow is smoothed by this σ before it is held to the camera's turn.
_RIGID = 3.0
# A free flow must leave this many times less misfit between these two σ, above this share of white.
_PLAINLY_BETTER = 2.0
_COMPARED = 1.0, 6.0
_LEAST_MISFIT = 0.003
# Two shots show one scene if their structure between these two σ correlates this well.
_STRUCTURE = 3.0, 12.0
_ALIKE = 0.5


@dataclass(frozen=True)
class _Glimpse:
    shape: Shape
    small: Array
    sharpness: float


def _glimpse(shot: Exposure) -> _Glimpse | None:
    if (found := shot.read()) is None or found[0].shape[2] not in (1, 3):
        return None
    luma, shape = luma_of((found[0],), found[1]), found[0].shape
    if min(luma.shape) < _COARSER * flows.SMALLEST_SIDE:
        return None
    luma = reduced(luma, max(int((luma.size / _DETAIL_PIXELS) ** 0.5), 1))
    # The fourth power prefers one sharp edge to the many faint ones into which a shake splits it.
    detail = np.square(np.square(_between(luma, *_DETAIL))).mean(dtype=float) ** 0.25
    most = min(luma.shape) / (_COARSER * flows.SMALLEST_SIDE)
    factor = max(min((luma.size / _FLOW_PIXELS) ** 0.5, most), 1)
    small = resized(luma, *(round(size / factor) for size in luma.shape))
    return _Glimpse(shape, small, float(detail / (luma.mean() + 1e-6)))


def _between(plane: Array, fine: float, coarse: float) -> Array:
    return np.asarray(smoothed(plane, fine) - smoothed(plane, coarse))


def _gain(own: Array, other: Array, seen: Array) -> float:
    """The usual ratio of their light. Whoever walked by does not move a median."""
    ours, theirs = (to_linear(smoothed(one, 2))[seen] + 1e-4 for one in (own, other))
    return float(np.quantile(ours / theirs, 0.5, weights=ours**0.5, method="inverted_cdf"))


def _partner(own: Array, other: Array, index: int) -> Partner | None:
    """None if `other` shows something else."""
    rough = to_linear(own).mean() / (to_linear(other).mean() + 1e-9)
    # The flow is found on bytes, so a dark scene is stretched first.
    stretch = np.float32(1 / (np.quantile(own, 0.995) + 1e-6))
    first, second = stretch * own, stretch * to_stored(np.float32(rough) * to_linear(other))
    shape = [max(round(size / _COARSER), flows.SMALLEST_SIDE) for size in own.shape]
    coarse = flows.flow_between(resized(first, *shape), resized(second, *shape), fine=True)
    turn = flows.fitted(flows.camera_turn(coarse), own.shape)
    rest = flows.flow_between(first, flows.warped(second, turn), fine=True)
    flow = flows.chained(smoothed(rest, _RIGID), turn)
    turn = flows.camera_turn(flow)
    if (seen := flows.in_view(turn) > 0.5).mean() < _ALIKE:
        return None
    ours, theirs = (_between(x, *_STRUCTURE)[seen] for x in (first, flows.warped(second, turn)))
    if not np.vdot(ours, theirs) >= _ALIKE * np.linalg.norm(ours) * np.linalg.norm(theirs):
        return None
    flow = _with_parallax(first, second, turn, flow)
    return Partner(index, flow, _gain(own, flows.warped(other, flow), seen))


def _with_parallax(own: Array, other: Array, turn: Array, flow: Array) -> Array:
    """The camera's `turn`, but the free `flow` where that explains much more."""
    rigid, free = (
        smoothed(_between(flows.warped(other, one) - own, *_COMPARED) ** 2, _COMPARED[1])
        for one in (turn, flow)
    )
    share = (rigid / (free + _LEAST_MISFIT**2) / _PLAINLY_BETTER - 1).clip(0, 1)
    return np.asarray(turn + smoothed(share, _RIGID)[..., None] * (flow - turn))


def _largest_group(glimpses: dict[int, _Glimpse]) -> tuple[int, list[Partner]]:
    """The sharpest shot of the scene that most of them show, and the others of it."""
    waiting = sorted(glimpses, key=lambda index: -glimpses[index].sharpness)
    best, partners = waiting[0], list[Partner]()
    while len(waiting) > len(partners) + 1:
        first, *waiting = waiting
        found = (_partner(glimpses[first].small, glimpses[x].small, x) for x in waiting)
        group = list(filter(None, found))
        waiting = [index for index in waiting if all(one.index != index for one in group)]
        if len(group) > len(partners):
            best, partners = first, group
    return best, partners


def require_a_burst(count: int) -> None:
    if not 2 <= count <= MOST_SHOTS:
        raise InputError(f"a burst to merge has from 2 to {MOST_SHOTS} shots, not {count}")


def surveyed(shots: Sequence[Exposure], progress: Progress) -> Burst:
    """It reads each shot once, and holds only small copies."""
    require_a_burst(len(shots))
    each = enumerate(progress(map(_glimpse, shots), len(shots), "comparing"))
    glimpses = {index: one for index, one in each if one}
    left_out = dict.fromkeys(range(len(shots)), "it is no single photo, or too small")
    usual = Counter(one.shape for one in glimpses.values()).most_common(1)
    alike = {index: one for index, one in glimpses.items() if one.shape == usual[0][0]}
    left_out |= dict.fromkeys(glimpses, "its size or its channels differ from the others'")
    left_out |= dict.fromkeys(alike, "it shows something else")
    best, partners = _largest_group(alike) if alike else (0, [])
    if not partners:
        raise InputError(
            "no two of the shots are photos of one scene at one size; nothing to merge"
        )
    spare = f"the {_MOST_MERGED} sharpest shots are enough"
    left_out |= dict.fromkeys((one.index for one in partners), spare)
    partners = partners[: _MOST_MERGED - 1]
    merged = {best, *(one.index for one in partners)}
    left_out = {index: why for index, why in left_out.items() if index not in merged}
    return Burst(tuple(shots), best, tuple(partners), left_out)
