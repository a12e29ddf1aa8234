"""The parts of the search, one at a time."""

import numpy as np
import pytest
from scipy import ndimage

from simulation import camera, field
from simulation.data import photos
from tensor_restore.operators.kernels import rescaled, variance
from tensor_restore.psfs.disc import Disc
from tensor_restore.restoration.analyse.evidence import pyramid
from tensor_restore.restoration.analyse.evidence.picture import trial_level
from tensor_restore.restoration.analyse.measure import measured
from tensor_restore.restoration.analyse.propose import shake
from tensor_restore.restoration.analyse.propose.gaussian import propose_gaussian
from tensor_restore.restoration.analyse.propose.polish import polished
from tensor_restore.restoration.analyse.steady import Steady
from tensor_restore.restoration.select.decision import decide
from tensor_restore.settings.solver import Settings
from tests.restoration.captures import evidence_of


@pytest.fixture
def defocused(coffee):
    return evidence_of(
        camera.exposed(camera.to_light(coffee), camera.disc(4), np.random.default_rng(0))
    )


def test_the_spectrum_and_the_referee_both_favour_the_true_psf(defocused):
    kernels = [camera.disc(radius) for radius in (4, 2.5, 6)]
    assert np.argmax([defocused.likelihood(kernel, True) for kernel in kernels]) == 0
    gains = [defocused.quick_gain(kernel)[0] for kernel in kernels]
    assert gains[0] > 2 > gains[1] and gains[2] < 0


def test_the_decision_takes_the_right_candidate_and_refuses_a_wrong_one(defocused):
    right, wrong = (measured(defocused, Disc(radius), True) for radius in (4, 6))
    assert decide(Steady(defocused.kinds, [wrong, right]), Settings()).psf == Disc(4)
    refused = decide(Steady(defocused.kinds, [wrong]), Settings())
    assert refused.psf is None and refused.looks_blurred


def test_a_psf_that_fits_the_ground_is_refused_for_a_small_sharp_subject(coffee, defocused):
    seen, subject = defocused.pyramid.frame.copy(), np.s_[70:130, 130:210]
    seen[subject] = camera.to_bytes(coffee[subject])
    kinds, fitting = evidence_of(seen).kinds, [measured(defocused, Disc(4), True)]
    assert kinds["subject"] > 0.5 and defocused.kinds["subject"] < 0.05
    assert (
        not decide(Steady(kinds, fitting), Settings()).psf
        and decide(Steady(kinds, fitting), Settings(force=True)).psf
    )


def test_a_gaussian_is_no_wider_than_the_part_in_focus_shows():
    scene = photos()["motorcycle_left.png"].copy()
    scene[:, 150:] = ndimage.gaussian_filter(scene, (1.5, 1.5, 0))[:, 150:]
    picture = evidence_of(field.soft(scene, 1.3, np.random.default_rng(0)))
    assert picture.blur_map.size("gaussian") > 1.7
    assert max(one.sigma for one in propose_gaussian(picture)) == pytest.approx(1.3, rel=0.1)


def test_a_path_is_centred_to_a_part_of_a_pixel(coffee):
    psf = np.roll(np.pad(camera.hand_shake(11, np.random.default_rng(0)), 2), 2, axis=1)
    seen = camera.exposed(
        camera.to_light(coffee), ndimage.shift(psf, 0.4, order=1), np.random.default_rng(0)
    )
    for path in shake.propose_shake(evidence_of(seen), 0):
        kernel = path.kernel()
        assert ndimage.center_of_mass(kernel) == pytest.approx(
            np.array(kernel.shape) // 2, abs=0.08
        )


def test_print_polishes_a_rough_path():
    rng = np.random.default_rng(0)
    psf = np.pad(camera.hand_shake(17, np.random.default_rng(0)), 2)
    seen = field.page_shaken(rng)[1]  # Its first draw is that same path.
    rough = ndimage.gaussian_filter(psf, 0.8).astype("f4")
    better = polished(evidence_of(seen), rough, True)
    assert np.linalg.norm(better - psf) < 0.7 * np.linalg.norm(rough - psf)


def test_a_photo_polishes_a_rough_path_and_leaves_its_lamps_out(coffee):
    light, rng = camera.to_light(coffee), np.random.default_rng(0)
    light[50::60, 50::70] = 200
    psf = np.pad(camera.hand_shake(13, rng), 2)
    rough = ndimage.gaussian_filter(psf, 0.7).astype("f4")
    better = polished(evidence_of(camera.exposed(light, psf, rng)), rough, True)
    assert np.linalg.norm(better - psf) < 0.85 * np.linalg.norm(rough - psf)


def test_a_wide_psf_is_tried_on_a_coarser_level():
    wide = camera.disc(40)
    level = trial_level(wide, (2000, 3000))
    assert level > 0 == trial_level(camera.disc(4), (2000, 3000))
    shrunk = rescaled(wide, pyramid.STEP**-level)
    assert variance(shrunk) == pytest.approx(variance(wide) / 2**level, rel=0.03)


def test_in_a_large_picture_a_small_sharp_subject_is_among_the_parts_tried(coffee):
    scene = np.tile(coffee, (4, 4, 1))
    seen = ndimage.gaussian_filter(scene, (3, 3, 0))
    seen[500:640, 900:1040] = scene[500:640, 900:1040]
    windows = evidence_of(camera.to_bytes(seen)).pyramid.informative_windows(0, 208)
    assert len(windows) > 1
    assert any(r.start < 570 < r.stop and c.start < 970 < c.stop for r, c in windows)
