"""What a finished result says of whether a photo was blurred."""

import numpy as np
import pytest
from scipy import ndimage

from tensor_restore.restoration.policy import with_odds
from tensor_restore.restoration.select.change import change_figures

LOOK = {"sharp": 0.3, "subject": 0.2, "natural": 0.0, "round": 0.1, "shaken": 0.4, "moved": 0.0}


def test_a_result_may_clear_a_photo_of_being_sharp_but_not_of_having_a_sharp_subject():
    kinds = with_odds(LOOK, {"sharp": 0.1, "subject": 0.0, "natural": 0.5})
    assert list(kinds.values()) == pytest.approx([0.05, 0.2, 0.25, 0.1, 0.4, 0.0])


def test_a_result_may_show_a_sharp_subject_that_the_look_missed():
    kinds = with_odds(LOOK, {"sharp": 0.0, "subject": 3.0, "natural": 0.0})
    assert kinds["subject"] == pytest.approx(0.75)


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
