"""Ordinary inputs that must not come back worse."""

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from simulation import camera, field, skies, specimens, stock, streaks
from simulation.clips import ffmpeg, read_clip, shape_of, write_h264
from simulation.data import photos
from simulation.stills import photo_of
from tensor_restore import restore
from tensor_restore.operators.curve import HDR_CURVES
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.restoration.analyse.colours import psfs_by_colour
from tensor_restore.settings.solver import Settings
from tests.tools import decode, psnr


def gain(before, after, truth, where=...):
    return psnr(after[where], truth[where]) - psnr(before[where], truth[where])


@pytest.mark.parametrize(("extent", "wings"), [(55, 4), (400, 4), (0, 2.5)])
def test_stars_narrow_without_rings_and_what_lies_between_them_gains(extent, wings):
    glow, points, seen = skies.nebula(np.random.default_rng(11), extent, wings)
    result = restore(seen).image
    away = ndimage.distance_transform_edt(points == 0)
    assert np.median((result - glow)[away == 0] / (seen - glow)[away == 0]) > 1.8
    assert gain(seen, result, glow, away > 8) > 3
    assert (result - 500).sum() == pytest.approx((seen - 500).sum(), rel=0.01)
    assert extent or ndimage.uniform_filter(result, 3).min() > 500 - 3 * (500 / 8) ** 0.5


def test_each_time_point_gains_what_it_would_alone():
    rng, sigmas = np.random.default_rng(0), (1.5, 1.2, 1.2)
    cell = specimens.filaments((8, 40, 40), rng)
    truth = np.array([level * cell / cell.max() for level in (0, 4000, 4000, 60)])
    seen = np.float32(100 + rng.poisson(ndimage.gaussian_filter(truth, (0, *sigmas))))
    result = restore(seen, sigma=sigmas, axes="TZHW").image
    gains = [gain(*one) for one in zip(seen[1:], result[1:], 100 + truth[1:], strict=True)]
    alone = gain(seen[3], restore(seen[3], sigma=sigmas).image, 100 + truth[3])
    assert gains[2] > alone - 0.5 and min(gains) > 1 and abs(gains[0] - gains[1]) < 0.3


@pytest.mark.parametrize("options", [{"sigma": 2}, {}])
def test_a_film_that_fades_in_loses_in_no_frame(coffee, options):
    rng, levels = np.random.default_rng(0), np.r_[0.03, 0.15, 0.4, np.ones(13)]
    truth = levels[:, None, None, None] * coffee[:160, 60:260]
    seen = np.array([field.soft(frame, 2, rng) for frame in truth])
    result = restore(seen, **options).image
    assert min(gain(*one) for one in zip(seen, result, 255 * truth, strict=True)) > 1.5


def test_subtitles_that_come_and_go_stay_legible_under_a_given_psf(run, coffee):
    rng, words = np.random.default_rng(0), ["", "Where did you leave it?", "Under the bridge.", ""]
    truth = np.array([field.stamped(camera.to_bytes(coffee), text, (40, 160)) for text in words])
    seen = np.array([field.stamped(field.soft(coffee, 2, rng), text, (40, 160)) for text in words])
    write_h264("a.mp4", seen, 12)
    run("restore a.mp4 -o b.mp4 --sigma 2 --lossless")
    before, after = (read_clip(name, seen.shape) for name in ("a.mp4", "b.mp4"))
    assert gain(before, after, truth, np.s_[1:3, 164:184, 40:190]) > -0.1
    assert gain(before, after, truth, np.s_[:, :150]) > 2


def test_dust_does_not_stop_a_slide_from_being_restored(coffee):
    rng, clear = np.random.default_rng(0), np.full(coffee.shape[:2], 255, np.uint8)
    for place in rng.integers(0, coffee.shape[1::-1], (20, 2)).tolist():
        cv2.circle(clear, place, int(rng.integers(1, 4)), 20, -1, cv2.LINE_AA)
    seen = camera.to_bytes(field.soft(coffee, 2, rng) / 255 * clear[..., None] / 255)
    assert gain(seen, restore(seen).image, coffee * clear[..., None]) > 1.5


def test_slightly_soft_print_is_not_taken_for_dust():
    truth, seen = field.softened_screen(np.random.default_rng(5_002_010))
    assert gain(seen, restore(seen).image, 255 * truth) > 6


@pytest.mark.parametrize(("name", "stored", "light"), [("pq", 0.5081, 0.01), ("hlg", 0.75, 0.265)])
def test_the_hdr_curves_have_the_standards_values(name, stored, light):
    curve, values = HDR_CURVES[name], np.linspace(0.01, 1, 50)
    assert curve.to_light(np.array([stored])) == pytest.approx(light, rel=2e-3)
    assert np.allclose(curve.to_stored(curve.to_light(values)), values)


@pytest.mark.parametrize(("name", "tag"), [("pq", "smpte2084"), ("hlg", "arib-std-b67")])
def test_an_hdr_clip_is_restored_in_its_light(run, coffee, name, tag):
    light = camera.to_light(coffee[:160, 60:260])
    light = (0.002 + 0.2 * light + 0.8 * light**8) * (0.15 if name == "pq" else 1)
    blurred = ndimage.convolve(light, camera.disc(3.5)[..., None])
    truth, seen = (65535 * HDR_CURVES[name].to_stored(one) for one in (light, blurred))
    seen = seen + np.random.default_rng(0).normal(0, 130, (3, *seen.shape))
    source = f"-f rawvideo -pix_fmt rgb48le -s 200x160 -i - -vf setparams=color_trc={tag}"
    ffmpeg(
        *f"{source} -pix_fmt yuv420p10le -crf 8 a.mp4".split(), data=seen.astype("<u2").tobytes()
    )
    assert run("restore a.mp4 -o b.mp4 --crf 8 --json").json["light"] == "linear"
    before, after = (decode(one, "rgb48le").reshape(seen.shape)[1] for one in ("a.mp4", "b.mp4"))
    assert gain(before, after, truth) > 1.5


def test_a_texture_that_wraps_round_gets_no_seam(coffee):
    quarter = coffee[30:110, 100:200]
    truth = np.roll(np.pad(quarter, [(0, 80), (0, 100), (0, 0)], "symmetric"), (30, 40), (0, 1))
    noise = np.random.default_rng(0).normal(0, 0.004, truth.shape)
    seen = camera.to_bytes(ndimage.gaussian_filter(truth, (2, 2, 0), mode="wrap") + noise)
    errors = ((restore(seen, boundary="periodic").image - 255 * truth) ** 2).mean(axis=(0, 2))
    # The texture is mirrored, so the columns at the seam have twins in its middle.
    assert errors[[0, -1]].mean() < 1.3 * errors[[79, 80]].mean()


@pytest.mark.parametrize("name", ["chelsea.png", "retina.jpg"])
def test_colour_fringes_do_not_grow(name):
    truth, rng = photos()[name][60:300, 100:380], np.random.default_rng(0)
    seen = np.dstack([field.soft(truth[..., n], one, rng) for n, one in enumerate((1.5, 1.2, 2))])
    result = restore(seen).image
    fringes = (one[..., 2] - 1.0 * one[..., 1] for one in (seen, result, 255 * truth))
    assert gain(*fringes) > 0 and gain(seen, result, 255 * truth) > 2


@pytest.mark.parametrize("turn", [np.s_[::-1, ::-1], np.s_[:, ::-1]])
def test_colours_that_show_different_things_get_one_psf(coffee, turn):
    truth = np.dstack([coffee[..., :2], coffee[turn][..., 0]])
    seen = camera.as_jpeg(field.soft(truth, 2, np.random.default_rng(0)), 90)
    assert psfs_by_colour(photo_of(seen, Settings()).picture, Gaussian.of(2)) == []


def test_a_batch_names_what_it_left_in_doubt_and_check_agrees(run, data):
    with Image.open(data / "burst/shot_4.jpg") as slightly_shaken:
        slightly_shaken.save("a.png", compress_level=1)
    said = run("restore a.png -o out/").out
    assert "sharp already" not in said and "try --force: a.png" in said and "0 restored" in said
    assert "unsure" in run("check a.png").out


def test_soft_star_trails_are_not_taken_for_a_shake(coffee):
    rng, trails = np.random.default_rng(0), np.zeros((*coffee.shape[:2], 1), np.uint8)
    for start in rng.integers(0, coffee.shape[1::-1], (120, 2)):
        ends = start.tolist(), (start + np.array([13, 27])).tolist()
        cv2.line(trails, *ends, int(rng.integers(60, 220)), 1, cv2.LINE_AA)
    truth = (0.1 * coffee + trails / 255).clip(0, 1)
    seen = field.soft(truth, 1, rng)
    assert gain(seen, restore(seen).image, 255 * truth) > 3


@pytest.mark.parametrize("make", [streaks.rain, streaks.star_trails, streaks.wallpaper])
def test_a_soft_scene_with_streaks_or_repeats_of_its_own_loses_nothing(make):
    rng = np.random.default_rng(0)
    truth = make(stock.for_scoring(), rng, (208, 256))
    seen = field.soft(truth, 1.2, rng)
    assert gain(seen, restore(seen).image, 255 * truth) >= 0


def test_a_frame_of_real_people_who_move_loses_nothing_as_a_photo(data):
    shape = shape_of(data / "film/ball.blur.mp4")
    seen, truth = (read_clip(data / f"film/ball.{x}.mp4", shape)[1] for x in ("blur", "sharp"))
    assert gain(seen, restore(seen).image, truth) > -0.3
