"""Which solver? One function of the capture, the blur and the settings, and of nothing else."""

from enum import Enum, auto

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import response, trimmed
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.settings.solver import Settings

_HALF_BAND = np.linspace(0, 0.5, 65)
_ROUNDING = 0.01  # A Gaussian that was cut short, or saved in 8 bits, strays this far in response.


class Route(Enum):
    TENSOR = auto()
    KRYLOV = auto()
    TIKHONOV = auto()
    EDGE_PRESERVING = auto()


def choose_route(capture: Capture, settings: Settings) -> Route:
    """It makes no difference whether `settings.psf` was given or found."""
    assert settings.psf is not None
    if settings.needs_whole_tensor or capture.scene == "sky":
        return Route.TENSOR
    if settings.method != "auto":
        return Route.KRYLOV
    stated = settings.param is not None or settings.penalty is not None
    varies = settings.psf.kind == "field"
    learned = takes_learned_prior(capture, settings)
    if learned and settings.refine and not stated:
        return Route.EDGE_PRESERVING
    if stated or settings.chosen_boundary != "open":
        return Route.TIKHONOV
    if capture.in_light:  # There a linear filter rings in the dark.
        return Route.EDGE_PRESERVING
    # A measurement's holes are only filled, since its values may have any range.
    holes = capture.unobserved is not None and capture.scene == "picture"
    ringing = varies or (not settings.refine and rings(trimmed(settings.psf.kernel())))
    edges = capture.is_still and (holes or capture.lamps or capture.printed or ringing)
    return Route.EDGE_PRESERVING if edges else Route.TIKHONOV


def takes_learned_prior(capture: Capture, settings: Settings) -> bool:
    """It gains most on print. A measurement or a large photo gets it only on request."""
    photo = capture.scene == "picture" and not capture.is_large
    wanted = photo or capture.printed or settings.refine
    return settings.learned and capture.is_still and wanted


def rings(kernel: Array) -> bool:
    """Whether a linear filter for it would: its response turns, as a Gaussian's never does."""
    values = response(kernel, np.r_[-_HALF_BAND, _HALF_BAND], _HALF_BAND)
    return bool(abs(values - abs(values)).max() > 2 * _ROUNDING)
