"""Blur that varies over the frame: found, saved, given and applied."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from simulation import camera, field, shots, stock
from simulation.data import photos
from simulation.scores import blind_gain, blind_psnr
from simulation.stills import photo_of
from tensor_restore import FieldOperator, gaussian_psf, restore
from tensor_restore.psfs.disc import Disc
from tensor_restore.restoration.analyse.measure import measured
from tensor_restore.restoration.restorers.result import Result
from tensor_restore.restoration.select.blend import Blend
from tensor_restore.settings.solver import Settings
from tests.tools import decode, make_clip, psnr, report


@pytest.mark.parametrize(("make", "least"), [(field.tilt, 2.5), (field.corners, 1.5)])
def test_a_size_that_varies_is_found(run, make, least):
    truth, seen = make(photos()["motorcycle_left.png"], np.random.default_rng(0))
    Image.fromarray(seen).save("a.png")
    assert "varies over the frame" in run("restore a.png -o b.png --plot p.png").err
    assert report("b.png")["psf"]["kind"] == "field"
    assert blind_psnr(np.asarray(Image.open("b.png")), truth) > psnr(seen, 255 * truth) + least


def test_an_evenly_soft_photo_with_a_depth_of_its_own_gets_one_psf(data):
    shot = shots.any_shot(stock.for_scoring(), 5_001_133, True, (360, 480), plain=True)
    found = restore(shot.seen)
    assert found.psf_kind == "gaussian" and blind_gain(found.image, shot.seen, shot.truth) > 2


@pytest.fixture
def lens(here):
    """Softer to the right, and streaked at the bottom."""
    grid = [[gaussian_psf((down, across), 5) for across in (0.8, 2)] for down in (0.8, 1.5)]
    np.save("lens.npy", grid)
    return np.array(grid)


@pytest.mark.parametrize("ending", ["npy", "png", "tif", "csv"])
def test_a_saved_field_is_read_back(run, photo, lens, ending):
    run(f"restore photo.png -o a.png --psf lens.npy --param 1 --save-psf saved.{ending}")
    run(f"blur photo.png -o soft.npy --psf saved.{ending}")
    assert np.allclose(
        np.load("soft.npy"), FieldOperator(lens, (96, 128)).apply(photo / 255), 0, 1e-4
    )


@pytest.mark.parametrize("options", ["", "--no-record --psf lens.npy", "--method ggkb"])
def test_what_blur_applied_is_removed(run, photo, lens, options):
    run("blur photo.png -o a.png --psf lens.npy --noise-level 0.005")
    before = run("evaluate a.png photo.png --json").json["psnr"]
    assert (
        run("restore a.png -o b.png --reference photo.png --json", options).json["psnr"]
        > before + 2
    )


def test_a_lens_serves_a_film(run, lens):
    make_clip("truth.mkv", "-c:v ffv1", size="192x128", frames=3)
    run("blur truth.mkv -o a.mkv --psf lens.npy --noise-level 0.005")
    run("restore a.mkv -o b.mkv --no-record --psf lens.npy --lossless")
    before, after = (psnr(decode(name), decode("truth.mkv")) for name in ("a.mkv", "b.mkv"))
    assert after > before + 1.5 and Path("b.mkv.json").exists()


def elongation(sky, places):
    """The median ratio of the stars' longest to their shortest axis."""
    offsets, ratios = np.indices((9, 9)).reshape(2, -1), []
    for row, column in places:
        star = (sky[row - 4 : row + 5, column - 4 : column + 5] - np.median(sky)).clip(0).ravel()
        least, most = np.linalg.eigvalsh(np.cov(offsets, aweights=star**2))
        ratios.append((most / least) ** 0.5)
    return np.median(ratios)


def test_corner_stars_come_out_round():
    rng, sky = np.random.default_rng(0), np.zeros((300, 300))
    places = np.indices((10, 10)).reshape(2, -1).T * 28 + rng.integers(18, 28, (100, 2))
    sky[tuple(places.T)] = rng.uniform(5e4, 2e5, 100)
    widths = 2.4, 1.3, 2.4
    optics = [[gaussian_psf((1.3, across), 9) for across in widths]] * 2
    blurred = FieldOperator(optics, sky.shape).apply(ndimage.gaussian_filter(sky, 0.7))
    found = restore(seen := rng.poisson(500 + blurred).astype("f4"))
    corners = places[abs(places - 150).min(axis=1) > 90]
    assert found.psf_kind == "field" and elongation(seen, corners) > 1.35
    # A sky takes few enough steps to leave no rings, so only half of it goes: 1.43 becomes 1.21.
    assert elongation(found.image, corners) < 1.25


def kept_of_a_disc(seen):
    """For each cell: how much of the result for a radius of 4 the referee takes."""
    change = restore(seen, "disc:4", light="linear").image.astype("f4") - seen
    photo = photo_of(seen, Settings())
    found = measured(photo.picture, Disc(4), linear=True)
    blend = Blend.of(replace(photo, candidates=(found,)), [Result(change, Disc(4), found)])
    return blend.weights[0]


def test_where_a_result_is_worse_the_input_stays(coffee):
    seen = camera.exposed(camera.to_light(coffee), camera.disc(4), np.random.default_rng(0))
    seen[:, 150:] = camera.to_bytes(coffee)[:, 150:]
    kept = kept_of_a_disc(seen)
    # These are odds and no verdict: where the result and the input are alike, either will do.
    assert kept[:, :5].mean() > 0.7 and kept[:, -6:].mean() < 0.3


def test_a_small_sharp_patch_keeps_its_input():
    scene = photos()["motorcycle_left.png"]
    seen = camera.exposed(camera.to_light(scene), camera.disc(4), np.random.default_rng(0))
    seen[128:192, 256:320] = camera.to_bytes(scene)[128:192, 256:320]
    kept = kept_of_a_disc(seen)
    assert kept[9:11, 17:19].mean() < 0.15 and kept[:, :10].mean() > 0.8
