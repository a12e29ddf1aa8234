"""What is read from the picture itself."""

import re

import numpy as np
import pytest
from PIL import Image

from simulation import camera
from simulation.data import photos
from simulation.scores import psnr_as_stored
from tensor_restore import StopReason, restore
from tensor_restore.operators.kernels import spread
from tensor_restore.restoration.analyse.measure import best_of
from tensor_restore.restoration.analyse.search import candidates
from tests.restoration.captures import capture, evidence_of


@pytest.mark.parametrize(
    ("name", "psf"), [("text_defocus", "disc:9.5"), ("text_motion", "motion:31,94")]
)
def test_real_photos_get_a_weight_at_which_their_text_is_legible(data, name, psf):
    photo = np.asarray(Image.open(data / f"real_blur/{name}.jpg"))
    assert 0.002 < restore(photo, psf, penalty="gradient").mu < 0.02


@pytest.mark.parametrize("sigma", [1, 2, 3.5])
def test_sigma_is_estimated(coffee, sigma):
    truth, seen = capture(coffee, sigma, 0.005)
    found = restore(seen)
    assert psnr_as_stored(found.image / 255, truth) > psnr_as_stored(seen / 255, truth) + 1.5
    assert found.sigma == pytest.approx(sigma, rel=0.2) and "estimated" in found.notes[0]


def test_sharp_pictures_are_left_alone():
    for name, picture in list(photos().items())[:6]:  # `make bench` has hundreds more.
        found = restore(camera.to_bytes(picture))
        # A photo's own depth or grain may look like a blur, so only its pixels must be certain.
        assert found.stop_reason in (StopReason.ALREADY_SHARP, StopReason.NO_PSF_FITS), name
        assert np.array_equal(found.image, camera.to_bytes(picture))


@pytest.mark.parametrize("radius", [3, 7.5])
def test_a_lens_out_of_focus_is_recognised(coffee, radius):
    fine = np.hypot(*np.mgrid[-94:95, -94:95] / 9) <= radius
    disc = fine.reshape(21, 9, 21, 9).sum(axis=(1, 3)) / fine.sum()
    observed = camera.captured(coffee, disc, 0.003, np.random.default_rng(0))[1]
    suggested = re.search(r"disc:([\d.]+)", " ".join(restore(observed).notes))
    assert float(suggested[1]) == pytest.approx(radius, rel=0.05)
    assert "disc" not in " ".join(restore(capture(coffee, radius / 2, 0.003)[1]).notes)


def test_real_defocused_text_is_not_called_sharp(data):
    found = restore(np.asarray(Image.open(data / "real_blur/text_defocus.jpg")))
    assert found.psf_kind == "disc"
    assert float(re.search(r"disc:([\d.]+)", found.notes[0])[1]) == pytest.approx(9.5, rel=0.06)


@pytest.mark.parametrize("name", ["page.png", "IMG_0650_small_patch.png"])
def test_a_long_real_shake_is_taken_neither_for_softness_nor_for_sharp_lines(data, name):
    picture = evidence_of(np.asarray(Image.open(data / "shaken" / name).convert("RGB")))
    assert picture.kinds["shaken"] > 0.5
    assert max(spread(best_of(candidates(picture, "auto", (False, True))).psf.kernel())) > 40
