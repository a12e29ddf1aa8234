"""The learned prior's last stage: colour takes its edges from the restored brightness.

Blur and JPEG leave little of the colour's own detail, but it mostly changes where the brightness
does. The network only weighs hints that are linear in the colour, so grey stays grey.
"""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.learned import runtime
from tensor_restore.restoration.opencv import box_mean, smoothed
from tensor_restore.restoration.priors import learned

HINTS = 6  # For each of the two colour planes.
FIT_SPREAD = 0.012  # The fit to the data takes the colour's error to be this large.
# These scale the network's inputs to about 1.
_HINT_GAIN = 40
_TONE_GAIN = 3
# Colour is smoothed by these σ, in pixels.
_FINE = 1.0
_COARSE = 2.5
# Colour is regressed on brightness over each first σ, and gets the detail finer than the second.
_REGRESSIONS = ((3.0, _FINE), (7.0, _COARSE))
# Where the brightness has less variance than this, the regression fades.
_FLAT = 3e-5
_SHARE = 0.5  # On photos unlike its few, the whole change overshoots and half of it gains most.
_DARKEST = 0.1  # Of white: added to the tone by which shading is divided.


def colour_planes(scene: Array, fitted: Array, noise: float) -> Array:
    """The network's input, in cells; the hints come first.

    `scene` is (3, H, W) in opponent channels of stored values, and `fitted` is its colour after a
    fit to the data.
    """
    brightness, colours = scene[0], scene[1:]
    calm = {sigma: smoothed(brightness, sigma) for sigma in (_FINE, _COARSE)}
    shading = (brightness - calm[_COARSE]) / (abs(calm[_COARSE]) + _DARKEST)
    hints = []
    for colour, fit in zip(colours, fitted, strict=True):
        fine, coarse = smoothed(colour, _FINE), smoothed(colour, _COARSE)
        hints.append([fit - colour, fine - colour, coarse - colour, coarse * shading])
    for around, detail in _REGRESSIONS:
        band = calm[_FINE] - smoothed(calm[_FINE], around)
        share = (brightness - calm[detail]) / (smoothed(band * band, around) + _FLAT)
        for own, colour in zip(hints, colours, strict=True):
            own.append(share * smoothed(band * (colour - smoothed(colour, around)), around))
    cells = _HINT_GAIN * np.vstack([learned.in_cells(hint) for own in hints for hint in own])
    learned.bound(cells)
    tones = np.stack([box_mean(learned.in_cells(plane).mean(axis=0), 3) for plane in scene])
    details = learned.DETAIL_GAIN * (learned.in_cells(brightness) - tones[0])
    tones[0] -= 0.5
    given = np.full_like(tones[:1], np.log(noise / learned.USUAL_NOISE))
    return np.vstack([cells, details, _TONE_GAIN * tones, given])


def colour_change(planes: Array) -> Array:
    """From `colour_planes` to what is added to the two colour planes, (2, H, W)."""
    gates = runtime.run("prior_colour", planes)[0].reshape(HINTS, 4, *planes.shape[1:])
    hints = planes[: 8 * HINTS].reshape(2, *gates.shape)
    cells = _SHARE * learned.STEP / 2 * np.einsum("kchw,pkchw->pchw", gates, hints)
    return np.stack([learned.from_cells(one) for one in cells])
