"""A colour sensor's mosaic. Each of Bayer's four kinds of site is a picture of half the size.

In a larger pattern a colour's sites are uneven, so each colour is filled in between them.
"""

import math
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.restoration.opencv import smoothed
from tensor_restore.restoration.values.sequence import Around, FrameSequence, Plan, Store

PERIOD = 2
# A colour's sites are spread by this σ in pixels.
_REACH = 0.9
# What that still misses is filled in this many times.
_FILLING_ROUNDS = 6


def _sites(plane: Array) -> Array:
    """From (H, W, 1) to (H/2, W/2, 4). An odd side gets one more line of the right colours."""
    even = np.pad(plane[..., 0], [(0, size % PERIOD) for size in plane.shape[:2]], "reflect")
    return np.dstack([even[row::PERIOD, column::PERIOD] for row, column in np.ndindex(2, 2)])


def by_colour(sequence: FrameSequence) -> FrameSequence:
    mask, sites = sequence.unobserved, sequence.mapped(lambda frame: (_sites(frame[0]),))
    mask = None if mask is None else _sites(mask[..., None]).max(axis=2)
    return replace(sites, unobserved=mask, mosaic="", channels_apart=False)


def from_colours(inner: Plan) -> Plan:
    """For mosaics, from a plan for the sequence `by_colour`."""

    def merged(frame: Components, result: Components, _: Store) -> Components:
        (sites,), (height, width) = result, frame[0].shape[:2]
        cells = sites.reshape(*sites.shape[:2], PERIOD, PERIOD).swapaxes(1, 2)
        return (cells.reshape(PERIOD * len(sites), -1, 1)[:height, :width],)

    return Around(inner, lambda frame: (_sites(frame[0]),), merged)


def colours_of(plane: Array, pattern: str) -> Array:
    """Each pixel's colour, from 0. Programs shift and flip a pattern, so the data places it."""
    side = math.isqrt(len(pattern))
    cell = np.unique(list(pattern), return_inverse=True)[1].reshape(side, side)
    whole = plane[: len(plane) // side * side, : plane.shape[1] // side * side, 0]
    means = whole.reshape(-1, side, whole.shape[1] // side, side).mean(axis=(0, 2))
    ways = (
        np.roll(one, shift, (0, 1))
        for one in (cell, cell[::-1])
        for shift in np.ndindex(side, side)
    )
    cell = min(ways, key=lambda way: sum(means[way == n].var() for n in np.unique(way)))
    return np.asarray(cell[np.ix_(np.arange(len(plane)) % side, np.arange(plane.shape[1]) % side)])


def filled_in(frame: Components, colours: Array) -> Components:
    """A plane for each colour that is smooth, and passes through its own sites."""
    planes, seen = [], frame[0][..., 0].astype(np.float32)
    for sites in ((colours == one).astype(np.float32) for one in range(colours.max() + 1)):
        weights, plane = smoothed(sites, _REACH) + 1e-12, np.zeros_like(sites)
        for _ in range(_FILLING_ROUNDS):
            plane += smoothed(sites * (seen - plane), _REACH) / weights
        planes.append(plane + sites * (seen - plane))
    return (np.dstack(planes),)


def from_filled_in(inner: Plan, colours: Array) -> Plan:
    """For mosaics, from a plan for frames that are `filled_in`."""

    def own_sites(_: Components, planes: Components, __: Store) -> Components:
        return (np.take_along_axis(planes[0], colours[..., None], 2),)

    return Around(inner, lambda frame: filled_in(frame, colours), own_sites)
