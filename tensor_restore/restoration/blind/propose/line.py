"""Steady motion: the straight line nearest to the best path that was found."""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.psfs.motion import Motion
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.blind.evidence import Evidence

_LEAST_LENGTH = 5
_STRAIGHT = 5  # A path is nearly straight if it is this many times as long as it is wide.
_STRETCHES, _TURNS = np.linspace(0.8, 1.25, 10), np.linspace(-1.5, 1.5, 5)
_FINE_STRETCHES = np.linspace(0.98, 1.02, 5)


def propose_line(picture: Evidence, found: list[Sampled]) -> list[Motion]:
    paths = (extent_of(one.kernel()) for one in found)
    straight = (path for path in paths if path[0] >= max(_LEAST_LENGTH, _STRAIGHT * path[1]))
    length, _, angle = next(straight, (0.0, 0.0, 0.0))
    if not length:
        return []

    linear = picture.glance(found[0].kernel())[1]

    def best(lines: list[Motion]) -> Motion:
        return max(lines, key=lambda line: picture.likelihood(line.kernel(), linear, round(length)))

    line = best([Motion(length * stretch, angle) for stretch in _STRETCHES])
    # A turn moves the line's ends by about a pixel at a time.
    line = best([Motion(line.length, angle + np.degrees(turn / length)) for turn in _TURNS])
    line = best([Motion(line.length * stretch, line.angle) for stretch in _FINE_STRETCHES])
    return [Motion(round(line.length, 1), round(line.angle % 180, 1))]


def extent_of(kernel: Array) -> tuple[float, float, float]:
    """The length, width and angle of the even bar that has this PSF's second moments."""
    places = np.indices(kernel.shape).reshape(2, -1)
    variances, axes = np.linalg.eigh(np.cov(places, aweights=abs(kernel).ravel(), bias=True))
    width, length = np.sqrt(12 * np.maximum(variances, 0)).tolist()
    return length, width, float(np.degrees(np.arctan2(-axes[0, 1], axes[1, 1])))
