"""Better or untouched, on kinds of picture that fool a spectrum."""

import numpy as np
import pytest
import skimage.data
import tifffile
from PIL import Image
from scipy import ndimage

from simulation import camera, drawn, field, shots, stock
from simulation.data import photos
from simulation.scores import blind_psnr, psnr_as_stored
from tensor_restore import restore
from tests.tools import report


def gain(run, truth, seen, options=""):
    Image.fromarray(seen).save("a.png")
    run("restore a.png -o b.png --overwrite", options)
    return blind_psnr(np.asarray(Image.open("b.png")), truth) - blind_psnr(seen, truth)


def drawing(name, size=(240, 320)):
    return getattr(drawn, name)(stock.for_scoring(), np.random.default_rng(7), size)


@pytest.mark.parametrize("name", ["log", "table", "pattern", "code", "bricks", "maze", "tiles"])
def test_a_sharp_drawing_is_untouched(name):
    seen = camera.as_jpeg(camera.to_bytes(drawing(name)), 90)
    found = restore(seen)
    assert found.verdict == "sharp" and np.array_equal(found.image, seen)


@pytest.mark.parametrize(
    ("make", "least"),
    [
        (field.page_shaken, 4),
        (field.page_defocused, 6),
        (field.softened_screen, 2),
        (field.night, 3),
    ],
)
def test_print_and_night_are_restored(run, make, least):
    assert gain(run, *make(np.random.default_rng(1))) > least


def test_lamps_do_not_ruin_a_path_that_the_first_guess_had_right(run):
    assert gain(run, *field.night(np.random.default_rng(5_002_008))) > 7


def test_a_softened_photo_of_shallow_focus_does_not_come_out_harsh(run):
    rng, light = np.random.default_rng(0), camera.to_light(photos()["astronaut.png"][:300])
    ground = shots.convolved(light, camera.disc(2.5))
    subject = np.s_[130:, :200]  # In the middle, it could not be told from a lens's soft corners.
    ground[subject] = light[subject]
    truth = camera.to_stored(ground)
    assert gain(run, truth, field.soft(truth, 1.5, rng)) > 1


@pytest.mark.parametrize(("name", "noise"), [("rocket.jpg", 0.003), ("video/flower.mp4", 0.01)])
def test_a_slightly_soft_photo_s_own_lines_and_depth_are_not_taken_for_its_blur(name, noise):
    if name not in (scenes := photos()):
        pytest.skip("it needs TENSOR_RESTORE_DATA")
    truth, seen = camera.captured(scenes[name], camera.gaussian(1), noise, np.random.default_rng(1))
    found = restore(seen)
    assert found.psf_kind == "gaussian"
    assert psnr_as_stored(found.image, truth) > psnr_as_stored(seen, truth) + 1.5


def test_no_lamp_is_erased(run):
    truth, seen = field.night(np.random.default_rng(2))
    gain(run, truth, seen)
    lamps, count = ndimage.label(truth[..., 0] > 0.999)
    nearby = ndimage.maximum_filter(np.asarray(Image.open("b.png"))[..., 0], 7)
    assert report("b.png")["verdict"] == "restored"
    peaks = np.array(ndimage.maximum(nearby, lamps, range(1, count + 1)))
    areas = np.bincount(lamps.ravel())[1:]
    # A lamp of one pixel is sharper than the noise lets any solve be, so its light is spread.
    assert peaks[areas >= 4].min() > 200 and peaks.min() > 60


def test_a_screen_recording_passes_unharmed():
    page = camera.to_bytes(drawing("log", (600, 240)))
    tops = np.random.default_rng(0).integers(0, 60, 10).cumsum() % 400
    film = np.array([page[top : top + 180] for top in tops])
    assert np.array_equal(restore(film).image, film)


def test_a_grid_of_dots_is_not_a_sky_to_sharpen():
    dots = np.zeros((160, 160))
    dots[10::20, 10::20] = 1
    seen = np.uint16(1000 + 40000 * (ndimage.convolve(dots, camera.disc(3)) > 0.01))
    assert np.array_equal(restore(seen).image, seen)


def test_a_soft_stack_is_told_of_the_options_for_volumes(run):
    rng = np.random.default_rng(0)
    cells = ndimage.gaussian_filter(rng.random((12, 96, 96)) ** 40, (3, 2.5, 2.5))
    counts = rng.poisson(20 + 300 * cells / cells.max()).astype("u2")
    tifffile.imwrite("a.tif", counts, imagej=True, metadata={"axes": "ZYX"})
    said = run("restore a.tif -o b.tif").err
    assert "--sigma SZ,SY,SX" in said and "sharp already" not in said


def test_a_grey_photo_blurred_in_its_stored_values_is_solved_in_them(run, coffee):
    rng = np.random.default_rng(0)
    np.save("psf.npy", psf := camera.hand_shake(14, rng))
    for grey in np.moveaxis(coffee, 2, 0):
        seen = camera.to_bytes(shots.convolved(grey.copy(), psf) + rng.normal(0, 0.01, grey.shape))
        assert gain(run, grey, seen, "--psf psf.npy --refine") > 3
        assert report("b.png")["light"] == "stored"


@pytest.mark.parametrize("name", ["brick", "grass", "gravel"])
def test_a_sharp_texture_is_untouched(name):
    seen = getattr(skimage.data, name)()
    assert np.array_equal(restore(seen).image, seen)


def test_a_soft_lattice_s_period_is_not_taken_for_a_path(run):
    if "video/flower.mp4" not in photos():
        pytest.skip("it needs TENSOR_RESTORE_DATA")
    shot = shots.shot(stock.for_scoring(), 8_200_004, "tiles", "gaussian", (240, 320), plain=True)
    assert gain(run, shot.truth, shot.seen) > 2.5
