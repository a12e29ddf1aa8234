"""Paths that print and points of light show, where a cartoon finds none."""

import numpy as np
import pytest
from scipy import ndimage, signal

from simulation import camera, drawn, shots, stock
from simulation.scores import blind_gain
from tensor_restore import restore
from tensor_restore.psfs.motion import Motion
from tensor_restore.restoration.analyse.propose.ink import paths_of_ink
from tensor_restore.restoration.analyse.propose.streaks import streaks_in
from tests.restoration.captures import evidence_of

PATH = camera.hand_shake(15, np.random.default_rng(3))


def likeness(found, true):
    """Their cosine at the best shift. Smoothing forgives a part of a pixel."""
    found, true = (ndimage.gaussian_filter(np.pad(one, 4), 0.8) for one in (found, true))
    return signal.correlate(found, true).max() / np.linalg.norm(found) / np.linalg.norm(true)


def shaken(scene, psf=PATH):
    return camera.exposed(camera.to_light(scene), psf, np.random.default_rng(0))


@pytest.fixture(scope="module")
def page():
    sheet = drawn.prose(stock.for_scoring(), np.random.default_rng(2), (260, 300), 0, (15, 16))
    return 0.15 + 0.7 * (sheet - sheet.min()) / np.ptp(sheet)


def test_blurred_print_shows_its_ink_and_a_photo_shows_none(page, coffee):
    sides = [evidence_of(shaken(one)).pyramid.ink for one in (page, 1 - page, coffee)]
    assert sides == [1, -1, 0]


@pytest.mark.parametrize("inverted", [False, True])
def test_ink_of_either_tone_shows_the_path(page, inverted):
    rough = ndimage.gaussian_filter(np.pad(PATH, 3), 2)
    paths = paths_of_ink(evidence_of(shaken(1 - page if inverted else page)), rough)
    assert likeness(rough, PATH) < 0.9 < 0.97 < max(likeness(x.kernel(), PATH) for x in paths)


def test_a_page_shaken_along_its_lines_is_restored(page):
    seen = shaken(page, Motion(14, 4).kernel())
    assert blind_gain(restore(seen).image, seen, page) > 5


def test_a_lone_light_shows_the_path(coffee):
    light = 0.05 * camera.to_light(coffee)
    light[60::70, 60::90] = 6
    seen = camera.exposed(light, PATH, np.random.default_rng(0))
    assert likeness(streaks_in(evidence_of(seen))[0], PATH) > 0.95


def test_a_sign_that_fills_the_trial_does_not_hide_the_gain_of_the_true_path():
    shot = shots.shot(stock.for_scoring(), 7_400_027, "night", "shake", (360, 480), plain=True)
    picture = evidence_of(shot.seen)
    window = picture.pyramid.best_windows(0, 208)[0]
    assert picture.pyramid.clipped(0)[window].mean() > 0.3
    assert picture.quick_gain(shot.psf)[0] > 2


def test_a_path_that_lingers_keeps_its_long_tail():
    """The cells read only its core, and a path much longer than that could be a pattern."""
    shot = shots.shot(stock.for_scoring(), 7_400_004, "photo", "shake", (360, 480))
    assert blind_gain(restore(shot.seen).image, shot.seen, shot.truth) > 3
