"""Flat bars around a picture."""

import numpy as np
import pytest

from tensor_restore import restore
from tests.restoration.captures import capture


@pytest.mark.parametrize("refine", [False, True])
def test_bars_are_left_out_and_left_alone(coffee, refine):
    observed = capture(coffee, 2, 0.005)[1]
    bars = [(21, 30), (0, 12), (0, 0)]
    framed = restore(np.pad(observed, bars, constant_values=3), refine=refine)
    wanted = np.pad(restore(observed, refine=refine).image, bars, constant_values=3)
    assert np.array_equal(framed.image, wanted) and "bars" in framed.notes[0]


def test_a_plain_ground_that_was_blurred_is_no_bar(coffee):
    observed = capture(np.pad(coffee, [(40, 40), (40, 40), (0, 0)]), 1, 0)[1]
    assert restore(observed, sigma=1).notes == ()
