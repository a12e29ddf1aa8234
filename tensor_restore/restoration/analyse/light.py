"""`--light auto`: was it the light that was blurred, or the stored values?

Blurred light spreads further into the dark side of an edge, which the look sees. Undoing a
blur in the wrong one overshoots on one side of every edge, which the referee sees. And only in the
right one does the spectrum have the PSF's zeros.
"""

import math
from dataclasses import replace

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import trimmed, variance
from tensor_restore.restoration.analyse.evidence.picture import TRIAL_SIDE, Evidence, trial_level
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.model.capture import Capture, brightness
from tensor_restore.restoration.opencv import local_range
from tensor_restore.restoration.referee.cells import in_cells
from tensor_restore.restoration.referee.judge import Attempt, gain_of, review
from tensor_restore.restoration.referee.look import look_at
from tensor_restore.restoration.solve.planning import require_fit
from tensor_restore.restoration.solve.route import rings
from tensor_restore.settings.psf import Psf

_SMALLEST_FRAME = 48
# Evidence is summed in dB of the referee's gain. The rates lose least on generated blurs.
_FOR_ODDS = 0.8
_FOR_A_NAT = 30
_FOR_A_DB_OF_MISFIT = -0.1
_FOR_LAMPS = 1.0  # Only light above white stays clipped when it is drawn out.
_MOST_NATS = 0.025  # More may come from the scene's own spectrum.
# The log odds of linear light that a Gaussian needs on print, where either error costs alike.
_ODDS_FOR_PRINT = 1.0
# A photo needs these, at `_AT_SIGMAS`. Its own softness reads as linear light, and beside a narrow
# σ that counts for much.
_ODDS_FOR_A_PHOTO = (3.0, 1.5)
_AT_SIGMAS = (1.3, 2.0)
# Blurred print is too faint to show the curve. So it was light, as in any camera, unless the ink
# would then be darker than black, which leaves more misfit than this many dB.
_MISFIT_OF_INK = 2.5
# The rate of that misfit as evidence.
_FOR_A_DB_ON_PAPER = -0.3
_THIN = 4  # On every fourth row and column, a large picture shows as well where its edges are.
_EDGE = 9  # Pixels. The look's cells count by their contrast over this width.


def with_its_light(frame: Array, capture: Capture, psf: Psf) -> Capture:
    """For an (H, W, C) photo whose PSF was given."""
    if capture.scene == "sky":
        return capture
    kernel, pyramid = trimmed(psf.kernel()), Pyramid(frame, capture, (False, True))
    require_fit(kernel, frame.shape[:2])
    if psf.kind == "field":  # Only in the middle is this its PSF.
        rows, columns = (slice(size // 3, size - size // 3) for size in frame.shape[:2])
        pyramid = pyramid.within((rows, columns))
    return replace(capture, in_light=blurred_in_linear_light(Evidence(pyramid), kernel, given=True))


def blurred_in_linear_light(picture: Evidence, kernel: Array, given: bool = False) -> bool:
    """A PSF that was not `given` was made to fit in one light, so its misfit says less."""
    shape = picture.pyramid.shape
    if min(shape) < _SMALLEST_FRAME or kernel.size == 1:
        return False
    odds = odds_of_linear(picture.pyramid, trial_level(kernel, shape))
    if not rings(kernel):  # As a Gaussian. Its trials would say nothing.
        if picture.pyramid.capture.printed:
            return odds > _ODDS_FOR_PRINT
        return odds > float(np.interp(variance(kernel) ** 0.5, _AT_SIGMAS, _ODDS_FOR_A_PHOTO))
    stored, linear = (picture.trials(kernel, one) for one in (False, True))
    gains = [gain_of(threaded_map(review, trials)) for trials in (stored, linear)]
    lead = gains[1] - gains[0] + _FOR_ODDS * odds
    nats = picture.likelihood(kernel, True) - picture.likelihood(kernel, False)
    lead += _FOR_A_NAT * float(np.clip(nats, -_MOST_NATS, _MOST_NATS))
    misfit = _misfit(linear) - _misfit(stored)
    if picture.pyramid.ink > 0:  # What is clipped there is paper, and no lamp.
        return lead + _FOR_A_DB_ON_PAPER * (misfit - _MISFIT_OF_INK) > 0
    if given:  # In the shadows the wrong light looks clean, but fits badly.
        lead += _FOR_A_DB_OF_MISFIT * misfit
    return lead + _FOR_LAMPS * picture.pyramid.may_have_lamps > 0


def odds_of_linear(pyramid: Pyramid, level: int) -> float:
    """The look's log odds, for a usual cell with an edge in it."""
    planes = _informative_planes(pyramid, level)
    odds = np.vstack([look_at(plane).odds_of_linear[0] for plane in planes])
    contrast = np.vstack([in_cells(local_range(plane, _EDGE)) for plane in planes])
    return float(np.average(odds, weights=contrast + 1e-6))


def _informative_planes(pyramid: Pyramid, level: int) -> list[Array]:
    if level or not pyramid.capture.is_large:
        return [
            pyramid.plane(False, level)[w] for w in pyramid.informative_windows(level, TRIAL_SIDE)
        ]
    thinned = Pyramid(pyramid.frame[::_THIN, ::_THIN], pyramid.capture, (False,))
    windows = (
        tuple(slice(_THIN * one.start, _THIN * one.stop) for one in window)
        for window in thinned.informative_windows(0, TRIAL_SIDE // _THIN)
    )
    return [brightness(pyramid.frame[window], pyramid.capture, False) for window in windows]


def _misfit(trials: list[Attempt]) -> float:
    """In dB."""
    squares = [np.mean(one.misfit**2) for one in trials if one.misfit is not None]
    return 10 * math.log10(np.mean(squares) + 1e-12)
