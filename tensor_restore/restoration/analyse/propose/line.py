"""Steady motion: the straight line nearest to the best path that was found."""

import numpy as np

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.cores import threaded_map
from tensor_restore.operators.fourier import torus
from tensor_restore.operators.kernels import extent_of
from tensor_restore.psfs.motion import Motion
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.opencv import grown, local_peak, smoothed

_LEAST_LENGTH = 5
_STRAIGHT = 5  # A path is nearly straight if it is this many times as long as it is wide.
# A path's length is tried at these multiples.
_STRETCHES = np.linspace(0.8, 1.25, 10)
# Its ends are then moved aside by these many pixels.
_TURNS = np.linspace(-1.5, 1.5, 5)
_FINE_STRETCHES = np.linspace(0.98, 1.02, 5)
# An echo beyond this many times the look's length is the scene's own.
_MOST_OF_READ = 2.5
# So is one that lies more degrees than this from the look's direction.
_MOST_TURN = 35
# The cepstrum is taken on a part of this many pixels.
_CEPSTRUM_SIDE = 640
# This many of its deepest dips are weighed.
_DIPS = 5
# A dip shows the length well, so only these multiples are tried.
_NEAR_STRETCHES = np.linspace(0.92, 1.08, 5)


def propose_line(picture: Evidence, found: list[Sampled]) -> list[Motion]:
    paths = (extent_of(one.kernel()) for one in found)
    straight = (path for path in paths if path[0] >= max(_LEAST_LENGTH, _STRAIGHT * path[1]))
    length, _, angle = next(straight, (0.0, 0.0, 0.0))
    if not length:
        return []
    linear = picture.quick_gain(found[0].kernel())[1]
    return [_fitted(picture, Motion(length, angle), linear, _STRETCHES)]


def _fitted(picture: Evidence, start: Motion, linear: bool, stretches: Array) -> Motion:
    length, angle = start.length, start.angle

    def best(lines: list[Motion]) -> Motion:
        kernels = (line.kernel() for line in lines)
        scores = threaded_map(lambda one: picture.likelihood(one, linear, round(length)), kernels)
        return lines[int(np.argmax(list(scores)))]

    line = best([Motion(length * stretch, angle) for stretch in stretches])
    # A turn moves the line's ends by about a pixel at a time.
    line = best([Motion(line.length, angle + np.degrees(turn / length)) for turn in _TURNS])
    line = best([Motion(line.length * stretch, line.angle) for stretch in _FINE_STRETCHES])
    return Motion(round(float(line.length), 1), round(float(line.angle) % 180, 1))


def propose_straight(picture: Evidence) -> list[Motion]:
    """A subject that moved is too small for a path, but its echo shows in the cepstrum."""
    pyramid, linear = picture.pyramid, max(picture.pyramid.lights)
    window = pyramid.best_windows(0, _CEPSTRUM_SIDE)[0]
    plane, mask = pyramid.plane(linear, 0)[window], pyramid.unobserved(0)
    taper = np.outer(*(np.hanning(size) ** 0.5 for size in plane.shape)).astype(np.float32)
    if mask is not None:
        taper *= 1 - smoothed(grown(mask[window], 6).astype(np.float32), 3)
    power = squared_magnitude(torus.forward(torus.gradient(plane) * taper)).sum(axis=0)
    logs = np.log(power + np.quantile(power, 0.7) + 1e-20)
    cepstrum = smoothed(np.fft.fftshift(torus.backward(logs, plane.shape)), 0.6)
    down, across = np.indices(plane.shape) - np.array(plane.shape)[:, None, None] // 2
    lengths = np.hypot(down, across)
    longest = min(min(plane.shape) / 4, _MOST_OF_READ * picture.blur_map.size("path"))
    allowed = (lengths >= _LEAST_LENGTH) & (lengths < longest) & (down <= 0)
    angles = np.degrees(np.arctan2(-down, across))
    allowed &= abs((angles - picture.blur_map.direction + 90) % 180 - 90) <= _MOST_TURN
    dips = np.flatnonzero(allowed & (-cepstrum == local_peak(-cepstrum, 5)))
    dips = dips[np.argsort((cepstrum * lengths**0.3).flat[dips])[:_DIPS]]
    lines = [Motion(float(lengths.flat[dip]), float(angles.flat[dip])) for dip in dips]
    best = max(lines, key=lambda line: picture.likelihood(line.kernel(), linear, 30), default=None)
    return [_fitted(picture, best, linear, _NEAR_STRETCHES)] if best else []
