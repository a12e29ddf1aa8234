"""How the last word on a blend is trained."""

import numpy as np

from tensor_restore.restoration.referee.predicted_gain import squashed
from training.cache import Examples, made
from training.gain import blends, cases
from training.gain.network import design_of, loss_of, misses_of

_FIGURES = 68
_PICTURES = (
    Examples(cases.wide, 0.1, 80, 0, blends.outcome),
    Examples(cases.large, 0.2, 200, 0, blends.outcome),
    Examples(cases.soft, 0.03, 200, 40, blends.outcome),
    Examples(cases.doubtful, 0.05, 400, 40, blends.outcome),
    Examples(cases.close_up, 0.1, 320, 40, blends.outcome),
    Examples(cases.subject, 0.05, 600, 0, blends.outcome),
    Examples(cases.finished, 0.05, 200, 0, blends.outcome),
    Examples(cases.meant, 0.2, 1920, 280, blends.outcome),
    Examples(cases.small_print, 0.1, 80, 0, blends.outcome),
    Examples(cases.plain, 0.3, 400, 0, blends.outcome),
    Examples(cases.blurred, 1.0, 960, 120, blends.outcome),
)
# Some views of a sharp photo show only its soft ground. In full, they would teach it to leave
# soft photos alone; and the policy prices a change to what is meant as well.
_MEANT_WEIGHT = 0.4
_WORST = -4.0  # dB. A larger loss teaches no more.
_DECAY = 4e-3


def _arrays(run, held_out):
    """The figures, the squashed gains, and the weights."""
    figures, gains, meant = zip(*filter(None, made(run, _PICTURES, held_out)), strict=True)
    gains = [squashed(max(one, _WORST)) for one in gains]
    return np.float32(figures), np.float32(gains), np.float32(np.where(meant, _MEANT_WEIGHT, 1))


def _losses(network, batch):
    figures, gains, weights = batch
    return loss_of(network, misses_of(network(figures), gains, weights), _DECAY)


DESIGN = design_of("gain_of_blend", _FIGURES, _arrays, _losses)
