"""What is soft on purpose stays, and the user has the last word."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from simulation import camera, drawn, field, shots, soft, stock
from simulation.data import photos
from simulation.roll.pictures import picture
from simulation.scores import blind_psnr
from tensor_restore import restore
from tests.tools import psnr, report

SIZE = 256, 320


def is_left_with_advice(seen):
    found = restore(seen)
    return np.array_equal(found.image, seen) and "--force" in found.notes[0]


@pytest.mark.parametrize("make", soft.KINDS)
def test_a_picture_that_no_camera_took_is_left(make):
    scene = make(stock.for_scoring(), np.random.default_rng(11), SIZE)
    assert is_left_with_advice(camera.to_bytes(scene))


def test_a_heat_map_that_the_first_look_takes_for_defocus_is_left():
    made = picture(stock.for_scoring(), 8_000_683, SIZE)
    assert made.scene == "heat_map"
    assert np.array_equal(restore(made.seen).image, made.seen)


def test_text_that_was_blurred_to_hide_it_stays_hidden():
    page = drawn.prose(stock.for_scoring(), np.random.default_rng(1), SIZE, 0, (18, 20))
    page[70:] = ndimage.gaussian_filter(page, (3.5, 3.5, 0))[70:]
    assert is_left_with_advice(camera.to_bytes(page))


def test_an_enlarged_thumbnail_is_left():
    whole = Image.fromarray(camera.to_bytes(photos()["astronaut.png"]))
    whole.reduce(4).save(file := io.BytesIO(), "JPEG", quality=75)
    assert is_left_with_advice(np.asarray(Image.open(file).resize(whole.size, Image.BICUBIC)))


def test_heights_are_not_searched_unless_asked(run, coffee):
    tifffile.imwrite("a.tif", np.int16(900 * ndimage.gaussian_filter(coffee[..., 1], 2) - 50))
    assert "--find gaussian" in run("restore a.tif -o b.tif").err
    assert report("b.tif")["verdict"] == "measurement"
    assert Path("b.tif").read_bytes() == Path("a.tif").read_bytes()
    asked = run("restore a.tif -o c.tif --find gaussian --json").json
    assert asked["psf"]["sigma"] == pytest.approx(2, rel=0.2) and asked["made_by"] == "exact"


def test_an_icon_gets_a_verdict_and_does_not_fail_its_batch(run, photo):
    Path("in").mkdir()
    Image.fromarray(photo[:12, :12]).save("in/icon.png")
    assert run("restore in -o out --json").json["done"] == 1
    assert report("out/icon.png")["verdict"] == "too_small"


@pytest.fixture(scope="module")
def shallow(coffee):
    seen = camera.exposed(camera.to_light(coffee), camera.disc(3), np.random.default_rng(0))
    seen[50:150, 100:200] = camera.to_bytes(coffee)[50:150, 100:200]
    return seen


def test_force_sharpens_a_background_that_is_otherwise_left(coffee, shallow):
    assert is_left_with_advice(shallow)
    forced = restore(shallow, force=True)
    assert forced.share == 1 and psnr(forced.image, 255 * coffee) > psnr(shallow, 255 * coffee) + 1


def test_force_keeps_to_the_kind_and_the_region(shallow):
    forced = restore(shallow, force=True, find="defocus", region=(0, 0, 96, 200))
    assert forced.psf_kind == "disc" and np.array_equal(forced.image[:, 104:], shallow[:, 104:])


def test_a_region_is_never_called_sharp(coffee):
    found = restore(camera.to_bytes(coffee), region=(60, 40, 130, 110))
    assert found.verdict != "sharp" and "sharp already" not in " ".join(found.notes)


def test_a_missed_face_is_restored_from_a_loose_box():
    scene = photos()["astronaut.png"][:300, 60:400]
    face = np.hypot(*np.ix_(np.arange(300) - 120, np.arange(340) - 165)) < 75
    share, light = ndimage.gaussian_filter(1.0 * face, 2)[..., None], camera.to_light(scene)
    mixed = light + share * (shots.convolved(light, camera.disc(3.5)) - light)
    seen = camera.exposed(mixed, np.ones((1, 1)), np.random.default_rng(0))
    result = restore(seen, region=(60, 15, 210, 210)).image
    assert psnr(result[face], 255 * scene[face]) > psnr(seen[face], 255 * scene[face]) + 1.5
    assert psnr(result[~face], seen[~face]) > 42  # What is sharp in the box stays so.


def test_neither_a_whole_region_nor_dots_nor_a_mirror_matter(coffee):
    seen = field.soft(coffee, 1.8, np.random.default_rng(0))
    dots = np.zeros(seen.shape[:2], bool)
    dots[8::16, 8::16] = True
    usual = blind_psnr(restore(seen).image, coffee)
    others = (
        restore(seen, region=(0, 0, *seen.shape[1::-1])).image,
        restore(seen, mask=dots).image,
        restore(seen[:, ::-1]).image[:, ::-1],
    )
    assert usual > blind_psnr(seen, coffee) + 2
    assert [blind_psnr(one, coffee) for one in others] == pytest.approx([usual] * 3, abs=0.7)
