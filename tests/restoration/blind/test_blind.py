"""Shake and defocus, found with no options, and pictures that are best left alone."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from PIL import Image
from scipy import ndimage

from simulation import camera
from simulation.data import levin_captures, shrunk
from simulation.scores import blind_psnr, psnr_as_stored
from tensor_restore import InputError, restore
from tests.tools import SAMPLES, report


def pixels(path):
    return np.asarray(Image.open(path))


@pytest.fixture(scope="module")
def scene():
    return pixels(SAMPLES / "coffee.png")[60:300, 150:450] / 255


def photographed(scene, psf, name):
    seen = camera.exposed(camera.to_light(scene), psf, np.random.default_rng(0))
    Image.fromarray(seen).save(name, quality=92)
    return blind_psnr(pixels(name), scene)


def test_shake_is_found_undone_and_saved(run, scene):
    before = photographed(scene, camera.hand_shake(15, np.random.default_rng(3)), "a.jpg")
    finished = run("restore a.jpg -o b.png --save-psf psf.png --plot plot.png")
    found = report("b.png")
    assert "camera shake" in finished.err and blind_psnr(pixels("b.png"), scene) > before + 3
    assert (found["psf"]["kind"], found["light"]) == ("array", "linear")
    assert found["evidence"]["array"] == max(found["evidence"].values())
    assert found["verdict"] == "restored" and 0.9 < found["confidence"] <= 1
    again = run("restore a.jpg -o c.png --psf psf.png --json").json["psf"]["values"]
    assert np.allclose(again, found["psf"]["values"], atol=1e-5)
    assert report("c.png")["engine"] == found["engine"]
    assert psnr_as_stored(pixels("c.png") / 255, pixels("b.png") / 255) > 50


def test_defocus_is_found_to_a_fraction_of_a_pixel(run, scene):
    before = photographed(scene, camera.disc(4.4), "a.jpg")
    found = run("restore a.jpg -o b.png --find DEFOCUS --json").json
    assert found["psf"] == {"kind": "disc", "radius": pytest.approx(4.4, abs=0.15)}
    assert blind_psnr(pixels("b.png"), scene) > before + 3


def test_the_search_is_the_same_on_any_number_of_threads_and_can_be_narrowed(scene, monkeypatch):
    psf = np.eye(11)[::-1] / 11
    seen = camera.captured(scene, psf, 0.003, np.random.default_rng(0))[1]
    first, second = (
        monkeypatch.setattr("tensor_restore.cores._share", threads) or restore(seen, find="shake")
        for threads in (1, 3)
    )
    assert first.psf_kind in ("motion", "array") and np.array_equal(first.image, second.image)
    assert restore(seen, find="gaussian").psf_kind in ("gaussian", "none")
    with pytest.raises(InputError, match="not both"):
        restore(seen, sigma=1, find="shake")


def test_a_blur_that_nothing_fits_is_not_called_sharp(run, scene):
    photographed(scene, np.ones((1, 17)) / 17, "a.jpg")
    finished = run("restore a.jpg -o b.jpg --find defocus")
    assert "looks blurred" in finished.err and report("b.jpg")["stop_reason"] == "no_psf_fits"
    assert Path("b.jpg").read_bytes() == Path("a.jpg").read_bytes()


def test_a_soft_scene_out_of_focus_does_not_get_a_wide_gaussian(run):
    retina = shrunk(Image.fromarray(skimage.data.retina()))
    before = photographed(retina, camera.disc(3.1), "a.jpg")
    assert run("restore a.jpg -o b.png --json").json["psf"]["kind"] != "gaussian"
    assert blind_psnr(pixels("b.png"), retina) > before + 1


@pytest.mark.parametrize("ground", [(5, 5, 0), (0, 6, 0)])
def test_a_sharp_subject_on_a_soft_ground_is_left_alone(scene, ground):
    picture = ndimage.gaussian_filter(scene, ground)
    picture[60:170, 90:200] = scene[60:170, 90:200]
    assert restore(camera.to_bytes(picture)).psf is None


@pytest.mark.parametrize("ending", ["jpg", "png", "tif", "webp"])
def test_a_picture_that_is_left_alone_is_copied(run, photo, ending):
    Image.fromarray(photo[:90]).save(f"a.{ending}")
    assert run(f"restore a.{ending} -o b.{ending} --json").json["psf"]["kind"] == "none"
    assert Path(f"b.{ending}").read_bytes() == Path(f"a.{ending}").read_bytes()


@pytest.mark.parametrize("ending", ["jpg", "png", "tif", "webp", "mp4", "mkv", "fits", "npy"])
def test_a_result_that_comes_back_is_not_restored_again(run, photo, ending):
    run(f"restore photo.png -o once.{ending} --sigma 1")
    if ending != "npy":  # The others must say so by themselves.
        Path(f"once.{ending}.json").unlink()
    finished = run(f"restore once.{ending} -o twice.{ending}")
    assert "restored already" in finished.err
    assert Path(f"twice.{ending}").read_bytes() == Path(f"once.{ending}").read_bytes()
    run(f"blur once.{ending} -o soft.{ending} --sigma 1")
    assert "already" not in run(f"restore soft.{ending} -o again.{ending}").err


def test_real_camera_shake_is_undone_blind(data):
    truth, seen, _ = levin_captures()[5]
    result = restore(camera.to_bytes(seen)).image
    assert blind_psnr(result, truth) > blind_psnr(seen, truth) + 9


def test_the_faint_tail_of_a_long_real_shake_is_kept(data):
    seen, truth = (pixels(data / "koehler" / x) for x in ("Blurry2_9.png", "GroundTruth2.jpg"))
    score = partial(blind_psnr, truth=truth / 255, rim=50, gain=True)
    assert score(restore(seen).image) > score(seen) + 10


def test_lines_that_a_real_shake_left_crisp_are_restored_too(data):
    names = "Blurry1_12.png", "GroundTruth1.jpg"
    seen, truth = (pixels(data / "koehler" / name)[400:, :500] for name in names)
    score = partial(blind_psnr, truth=truth / 255, rim=50, gain=True)
    assert score(restore(seen).image) > score(seen) + 4
