"""Which pictures does a page show, and which of them are strips of one scan?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array

_SLACK = 1.0  # Pixels by which a writer's rounding may part two strips.
_SHARED = "/Width", "/ColorSpace", "/BitsPerComponent", "/Decode"


@dataclass(frozen=True)
class Placed:
    """`pose` (3, 3) takes a row [x, y, 1] of the unit square to the page.

    An inline picture has no `stream`.
    """

    stream: Any
    pose: Array


def placed_on(page: Any) -> Iterator[Placed]:
    """In the order in which they are drawn, with those inside its forms."""
    return _placed_in(page, page.resources, np.eye(3), frozenset())


def _placed_in(holder: Any, resources: Any, pose: Array, above: frozenset[Any]) -> Iterator[Placed]:
    saved = []
    for step in late.pikepdf.parse_content_stream(holder, "q Q cm Do BI ID EI"):
        operator = str(step.operator)
        if operator == "q":
            saved.append(pose)
        elif operator == "Q":
            pose = saved.pop() if saved else pose
        elif operator == "cm":
            pose = _pose(step.operands) @ pose
        elif operator != "Do":
            yield Placed(None, pose)
        elif (one := resources.get("/XObject", {}).get(str(step.operands[0]))) is not None:
            if one.get("/Subtype") == "/Image":
                yield Placed(one, pose)
            elif one.get("/Subtype") == "/Form" and one.objgen not in above:
                inner = _pose(one.get("/Matrix", (1, 0, 0, 1, 0, 0))) @ pose
                own = one.get("/Resources", resources)
                yield from _placed_in(one, own, inner, above | {one.objgen})


def _pose(numbers: Any) -> Array:
    return np.column_stack([np.reshape([float(one) for one in numbers], (3, 2)), [0, 0, 1]])


def scans_among(pictures: list[Placed]) -> list[list[Any]]:
    """Each scan's streams, from the top down. Most scans have one."""
    scans: list[list[Placed]] = []
    for one in sorted(pictures, key=_top):
        above = next((scan for scan in reversed(scans) if _continues(scan[-1], one)), None)
        if above is None:
            scans.append([one])
        else:
            above.append(one)
    return [[one.stream for one in scan] for scan in scans]


def _top(picture: Placed) -> float:
    """How far along its own downward direction it starts."""
    up, origin = picture.pose[1], picture.pose[2]
    return -float((origin + up) @ up / (np.linalg.norm(up) or 1))


def _continues(upper: Placed, lower: Placed) -> bool:
    """Whether the rows of `lower` go on where those of `upper` end."""
    first, second = upper.stream, lower.stream
    if any(first.get(name) != second.get(name) for name in _SHARED):
        return False
    width, height, more = (int(one) for one in (first.Width, first.Height, second.Height))
    corners = np.array([[0, 1, 1], [1, 1, 1], [0, 0, 1]]) @ lower.pose @ np.linalg.pinv(upper.pose)
    found = corners[:, :2] * [width, height]
    return bool(abs(found - [[0, 0], [width, 0], [0, -more]]).max() <= _SLACK)
