"""Chooses place by place: tiles where all moves alike, and the pixelwise solve elsewhere."""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.model.flow import edges_of, speed_of, unevenness
from tensor_restore.restoration.opencv import grown, resized, smoothed
from tensor_restore.restoration.restorers.multiframe.pixelwise import (
    SHORTEST_STREAK,
    pixelwise_change,
)
from tensor_restore.restoration.restorers.multiframe.views import View, Window

# All lengths are in the flow's pixels. Tiles give way as the velocity's scatter within this σ ...
_NEAR = 10
# ... grows between these shares of the speed.
_UNEVEN = 0.1, 0.3
# They also do as its scatter within this σ grows between these lengths, ...
_FAR = 20
_FAR_UNEVEN = 0.5, 1.1
# ... if their trust in the neighbours falls between these values.
_DISTRUSTED = 0.5, 0.7
# They give way everywhere as that holds for between these shares of the frame.
_MOSTLY = 0.25, 0.45
# With less of the frame uneven than this share, the pixelwise solve is skipped.
_LEAST_UNEVEN = 0.01


def share_of_limbs(own: View, trust: Array) -> Array:
    """At the flow's size, from 0 where the tiles serve to 1 where they do not."""
    edges, speed = edges_of(own.small), smoothed(speed_of(own.path), 3)
    near = np.interp(unevenness(own.path, edges, _NEAR) / (speed + 1), _UNEVEN, (0, 1))
    far = np.interp(unevenness(own.path, edges, _FAR), _FAR_UNEVEN, (0, 1))
    doubt = np.interp(resized(trust, *speed.shape), _DISTRUSTED, (1, 0))
    # Where most of a frame is like that, the few tiles that seem to agree do so by chance.
    whole = np.interp(np.mean(far * doubt), _MOSTLY, (0, 1))
    return np.asarray(np.maximum(np.maximum(near, far * doubt), whole), np.float32)


def with_limbs(window: Window, shutter: float, changes: list[Array], share: Array) -> list[Array]:
    """What to add to each plane. `changes` are the tiles', if any, and `share` is the limbs'."""
    own, shape = window[0], window[0].luma.shape
    wanted = grown(share > 0, 2) & (shutter * speed_of(own.path) > SHORTEST_STREAK)
    if np.mean(wanted * share) < (_LEAST_UNEVEN if changes else _LEAST_UNEVEN / 10):
        return changes
    limbs = pixelwise_change(window, shutter, wanted) * share
    # What stands still keeps its very values.
    limbs *= smoothed(grown(wanted, 2).astype(np.float32), 1)
    limbs = cv2.resize(limbs, shape[::-1], interpolation=cv2.INTER_CUBIC)
    changes = [one * resized(1 - share, *one.shape) for one in changes]
    return [limbs + sum(changes[:1]), *changes[1:]]
