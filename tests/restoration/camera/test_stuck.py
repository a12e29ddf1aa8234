"""Stuck pixels cost the rest nothing, and real points of light are not taken for them."""

import numpy as np
import pytest
from scipy import ndimage

from simulation import camera, field
from tensor_restore import restore
from tensor_restore.restoration.prepare.marks.stuck import stuck_in
from tests.tools import psnr


@pytest.mark.parametrize("kind", ["white", "dead", "jpeg", "red site"])
def test_a_photo_gains_as_if_there_were_none(coffee, kind):
    rng, truth = np.random.default_rng(0), 0.2 + 0.5 * coffee
    cool, stuck = field.soft(truth, 2, rng), np.zeros(truth.shape[:2])
    stuck[tuple(rng.integers(5, 195, (2, 25)))] = 1
    spread = ndimage.convolve(stuck, np.outer(*[[0.4, 1, 0.4]] * 2))[..., None] * [0.6, 0.1, 0.1]
    hot = np.where(stuck[..., None] > 0, np.uint8(255 * (kind != "dead")), cool)
    hot = camera.to_bytes(cool / 255 + spread) if kind == "red site" else hot
    cool, hot = (camera.as_jpeg(one, 95) if kind == "jpeg" else one for one in (cool, hot))
    rest = ~ndimage.binary_dilation(stuck, np.ones((3, 3)))
    without, among = (restore(one, sigma=2) for one in (cool, hot))
    assert not without.notes and "stuck" in among.notes[0]
    assert (
        psnr(among.image[rest], 255 * truth[rest])
        > psnr(without.image[rest], 255 * truth[rest]) - 0.3
    )


def test_single_and_spread_ones_are_counted_together(coffee):
    seen = field.soft(0.2 + 0.4 * coffee, 2, np.random.default_rng(0))
    seen[30, 20:200:60] = 255
    for left in (50, 150):
        seen[120:123, left : left + 3] += np.uint8(90 * np.outer(*[[0.4, 1, 0.4]] * 2))[..., None]
    assert restore(seen, sigma=2).notes[0].startswith("5 stuck pixels")


def test_glints_are_not_called_stuck_under_a_psf_that_is_too_wide(coffee):
    seen = camera.to_bytes(coffee)
    assert stuck_in([seen], camera.gaussian(2)) is not None
    assert "stuck" not in " ".join(restore(seen, sigma=2).notes)


def test_they_are_not_measured_as_stars():
    rng, sky = np.random.default_rng(0), np.full((200, 200), 800.0)
    sky[tuple(rng.integers(10, 190, (2, 40)))] += 10 ** rng.uniform(3.8, 5.3, 40)
    sky, stuck = rng.poisson(ndimage.gaussian_filter(sky, 2)), tuple(rng.integers(5, 195, (2, 60)))
    sky[stuck] = rng.integers(3000, 40_000, 60)
    result = restore(sky.astype("u2"))
    assert result.sigma == pytest.approx(1.9, abs=0.15)
    assert np.mean(result.image[stuck] == sky[stuck]) > 0.9


def test_in_a_stack_they_draw_no_rings():
    rng = np.random.default_rng(0)
    cells = 100 + ndimage.gaussian_filter(3e4 * (rng.random((8, 48, 48)) < 0.003), 1.8)
    cool = rng.poisson(cells).astype("f4")
    hot, rest = cool.copy(), np.ones((48, 48), bool)
    hot[:, 20, 30], rest[20, 30] = 9000, False
    without, among = (restore(one, sigma=(1.5, 1.5, 1.5)).image for one in (cool, hot))
    assert abs(among - without)[:, rest].max() < 0.05 * without.max()


@pytest.mark.parametrize("kind", ["sharp stars", "single photons", "noise"])
def test_the_scene_is_not_taken_for_them(kind):
    rng = np.random.default_rng(1)
    scenes = {
        "sharp stars": field.stars(rng, 128, 0.01)[1],
        "single photons": rng.poisson(0.002, (128, 128)).astype("u2"),
        "noise": rng.normal(0, 1, (300, 300)),
    }
    frame = scenes[kind][..., None]
    assert stuck_in([frame], None) is None
