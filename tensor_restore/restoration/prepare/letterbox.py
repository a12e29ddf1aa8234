"""Flat bars around a picture, as in letterboxed video, were added after the blur.

Their sharp edge would pass for detail or noise, and ring. So only the inside is restored.
"""

from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.restoration.values.sequence import (
    Around,
    FrameSequence,
    Plan,
    Store,
    stored_unchanged,
)

Window = tuple[slice, slice]

# A bar is at least this many pixels deep.
_THINNEST = 4
# The picture between the bars is at least this many pixels wide.
_LEAST_INSIDE = 32
# Compression leaves this share of the contrast in a bar, and more in its last few lines.
_RIPPLE = 0.02
# A bar's edge makes this share of its climb in one row.
_ABRUPT_SHARE = 0.6
# The edge shows along this share of the bar's length.
_SPANNED_SHARE = 0.6
_MIXED_ROW = 0.8  # A row below this share of the next one's level is part bar.
_LINES_CHECKED = 256


def _depth(planes: list[Array], contrast: float) -> int:
    """How many rows at the top of every plane make a bar with a sharp edge; 0 if none do."""
    level, ripple = float(planes[0][0, 0]), _RIPPLE * contrast
    if any(abs(plane[:_THINNEST] - level).max() > ripple for plane in planes):
        return 0
    rows = np.hstack(
        [plane[: len(plane) // 2, :: 1 + plane.shape[1] // _LINES_CHECKED] for plane in planes]
    )
    away = abs(rows - level)
    depth = int(np.argmax(away.mean(axis=1) > 2 * ripple))
    if depth < _THINNEST or away[: depth - 2].max() > 3 * ripple:
        return 0
    # A blurred edge climbs over many rows, and an object on a plain ground is narrow.
    climb = away[depth - 1 : depth + 8].mean(axis=1)
    if len(climb) < 3 or np.diff(climb[:3]).max() < _ABRUPT_SHARE * climb.max():
        return 0
    if np.mean(away[depth + 1] > ripple) < _SPANNED_SHARE:
        return 0
    return depth + int(climb[1] < _MIXED_ROW * climb[2])  # Scaling mixes the row on the edge.


def find_inside(sequence: FrameSequence) -> list[Window] | None:
    """Each component's rows and columns within the bars, on whole chroma samples, if it has any."""
    planes = [components[0][..., components[0].shape[2] // 2] for components in sequence.sample]
    thinned = [plane[:: 1 + len(plane) // _LINES_CHECKED] for plane in planes]
    contrast = max(float(plane.max()) - float(plane.min()) for plane in thinned)
    spans = []
    for axis, step in enumerate(np.max(sequence.steps, axis=0).tolist()):
        views = [plane.swapaxes(0, axis) for plane in planes]
        size = len(views[0])
        if size < _LEAST_INSIDE:
            return None
        near, far = (_depth([view[::way] for view in views], contrast) for way in (1, -1))
        start, stop = near + -near % step, (size - far) // step * step
        spans.append(slice(start, stop if far else size))
    shape = tuple(span.stop - span.start for span in spans)
    if shape == planes[0].shape or min(shape) < _LEAST_INSIDE:
        return None
    rows, columns = spans
    return [
        (
            slice(rows.start // down, -(-rows.stop // down)),
            slice(columns.start // across, -(-columns.stop // across)),
        )
        for down, across in sequence.steps
    ]


def _cut(components: Components, windows: list[Window]) -> Components:
    return tuple(component[window] for component, window in zip(components, windows, strict=True))


def cropped(sequence: FrameSequence, windows: list[Window]) -> FrameSequence:
    mask = sequence.unobserved
    inside = sequence.mapped(lambda components: _cut(components, windows))
    return replace(inside, unobserved=None if mask is None else mask[windows[0]])


def within_bars(inner: Plan, windows: list[Window]) -> Plan:
    """For whole frames, from a plan for the `cropped` clip. The bars pass through."""

    def merged(frame: Components, insides: Components, store: Store) -> Components:
        wholes = stored_unchanged(frame, store)
        for whole, inside, window in zip(wholes, insides, windows, strict=True):
            whole[window] = inside
        return wholes

    return Around(inner, lambda frame: _cut(frame, windows), merged)
