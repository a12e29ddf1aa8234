"""How far results are from their truth, cell by cell. A found PSF leaves the position open."""

import cv2
import numpy as np

from tensor_restore.restoration.referee.cells import in_cells

_FARTHEST = 8  # A found PSF may move the picture by this many pixels.


def errors_of(planes, truth):
    """The squared errors of n (H, W) `planes`, each at its own best shift: (n, rows, columns).

    Also (n, n, rows, columns): the products of their errors at one shift, which give any blend's.
    """
    truth = np.pad(np.float32(truth), _FARTHEST, "reflect")
    truths = [_aligned(truth, plane) for plane in planes]
    errors = np.array([in_cells((a - b) ** 2) for a, b in zip(planes, truths, strict=True)])
    misses = np.array(planes) - truths[errors.sum(axis=(1, 2)).argmin()]
    return errors, np.array([[in_cells(first * second) for second in misses] for first in misses])


def _aligned(truth, plane):
    """`truth` at the shift that fits `plane` best. It is `_FARTHEST` larger all round."""
    costs = cv2.matchTemplate(truth, np.ascontiguousarray(plane), cv2.TM_SQDIFF)
    distance = np.hypot(*(np.indices(costs.shape) - _FARTHEST))
    inner = ((costs + 1e-3) * (1 + distance / 100))[1:-1, 1:-1]
    top, left = np.unravel_index(inner.argmin(), inner.shape)
    near = costs[top : top + 3, left : left + 3]
    down, across = (
        place + 1 + np.clip((a - c) / (2 * max(a - 2 * b + c, 1e-9)), -0.5, 0.5)
        for place, (a, b, c) in ((top, near[:, 1]), (left, near[1]))
    )
    pose, how = np.float32([[1, 0, across], [0, 1, down]]), cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    moved = cv2.warpAffine(truth, pose, plane.shape[::-1], flags=how).clip(0, 1)
    still = truth[_FARTHEST:-_FARTHEST, _FARTHEST:-_FARTHEST]
    return min(moved, still, key=lambda one: cv2.norm(one - plane))
