"""The figures that describe a finished change."""

import numpy as np
import pytest
from scipy import ndimage

from tensor_restore.restoration.select.change import change_figures


@pytest.mark.parametrize("level", [0.0, 0.5])
def test_no_change_to_a_blank_picture_has_finite_figures(level):
    blank = np.full((64, 64), level, np.float32)
    assert np.isfinite(change_figures(blank, 0 * blank)).all()


def test_a_change_that_sharpens_gathers_edges_and_one_that_adds_noise_spreads_them(coffee):
    truth = np.float32(coffee.mean(axis=2))
    seen = ndimage.gaussian_filter(truth, 2)
    noise = np.random.default_rng(0).normal(0, 0.03, seen.shape).astype(np.float32)
    sharpened, unchanged, noisy = (
        change_figures(seen, change)[5] for change in (truth - seen, 0 * seen, noise)
    )
    assert sharpened < unchanged < noisy
