"""How the predicted gain of a PSF is trained."""

import itertools

import numpy as np
from torch.nn.functional import smooth_l1_loss

from tensor_restore.restoration.analyse.evidence.figures import PSF_FIGURES
from tensor_restore.restoration.referee.predicted_gain import squashed
from training.cache import Examples, made
from training.gain import psfs
from training.gain.network import design_of, loss_of, misses_of

_PICTURES = (
    Examples(psfs.soft_example, 0.2, 600, 40),
    Examples(psfs.lens_example, 0.1, 120, 40),
    Examples(psfs.wrong_example, 0.1, 160, 40),
    Examples(psfs.misread_example, 0.1, 800, 120),
    Examples(psfs.wide_example, 0.2, 200, 40),
    Examples(psfs.hard_example, 0.3, 600, 40),
    Examples(psfs.any_example, 1.0, 2000, 80),
)
_RANKING_WEIGHT = 2.0  # Within a picture, only the order decides which PSF is solved.
_DECAY = 3e-3


def _arrays(run, held_out):
    """The figures, the squashed gains, and each pair of rows that share a picture."""
    pictures = made(run, _PICTURES, held_out)
    figures, gains = zip(*itertools.chain(*pictures), strict=True)
    owners = np.repeat(np.arange(len(pictures)), list(map(len, pictures)))
    pairs = np.array(np.nonzero(np.triu(owners[:, None] == owners, 1)))
    return np.float32(figures), np.float32(list(map(squashed, gains))), pairs


def _losses(network, batch):
    figures, gains, (first, second) = batch
    answers = network(figures)
    errors = gains - answers[..., 0]
    ranking = smooth_l1_loss(errors[..., first], errors[..., second], beta=0.3, reduction="none")
    ranking = _RANKING_WEIGHT * ranking.sum() / max(ranking.numel(), 1)
    return loss_of(network, misses_of(answers, gains) | {"ranking": ranking}, _DECAY)


DESIGN = design_of("gain_of_psf", PSF_FIGURES, _arrays, _losses)
