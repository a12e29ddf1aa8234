"""`restore`, whatever the method."""

import numpy as np
import pytest

from tensor_restore import InputError, restore
from tests.restoration.captures import capture
from tests.tools import psnr


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
def test_strength_sharpens(coffee, method):
    observed = capture(coffee, 2, 0.01)[1] / 255
    options = {"sigma": 2, "method": method, "boundary": "reflect"}
    results = (restore(observed, strength=s, **options).image for s in (0.3, 1, 3))
    soft, usual, sharp = (np.diff(image, axis=0).std() for image in results)
    assert soft < usual < sharp


def test_a_still_scene_does_not_flicker(coffee):
    frame = capture(coffee, 2, 0.01)[1]
    found = restore(np.stack([frame, capture(coffee[::-1], 2, 0.03)[1], frame]), sigma=2).image
    assert np.array_equal(found[0], found[2])


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("level", [0, 200])
@pytest.mark.parametrize("shape", [(1, 1), (1, 90), (5, 3, 3), (40, 50, 3)])
def test_black_and_constant_pictures_stay_so(method, refine, level, shape):
    options = {"sigma": 1.5, "method": method, "boundary": "reflect", "refine": refine}
    found = restore(np.full(shape, level, np.uint8), **options)
    assert abs(found.image.astype(int) - level).max() <= 1 and found.stop_reason.met


@pytest.mark.parametrize("scale", [1e-20, 1e4, 1e20])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_keep_their_dtype_and_any_scale(coffee, scale, dtype):
    observed = (capture(coffee[:100, 100:220], 2, 0.01)[1] / 255).astype(dtype)
    usual, scaled = (restore(observed * s, sigma=2, refine=True).image for s in (1, scale))
    assert scaled.dtype == dtype and psnr(scaled / scale, usual, 1) > 70


def test_ambiguous_axes_must_be_named():
    with pytest.raises(InputError, match="ambiguous"):
        restore(np.ones((9, 20, 30)), sigma=1)
