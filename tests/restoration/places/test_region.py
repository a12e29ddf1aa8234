"""`--region`."""

import re

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from simulation import field
from simulation.data import photos
from tensor_restore import restore
from tensor_restore.restoration.prepare.unobserved import filled
from tests.tools import SAMPLES, psnr


@pytest.fixture(scope="module")
def mover():
    scene = np.asarray(Image.open(SAMPLES / "coffee.png"))[20:340, 60:540] / 255
    return field.mover(scene, np.random.default_rng(0))


@pytest.mark.parametrize("region", ["where.png", "110,50,260,220"])
def test_a_subject_that_moved_is_restored_and_the_rest_stays(run, mover, region):
    truth, seen, where = mover
    Image.fromarray(seen).save("a.png")
    Image.fromarray(where).save("where.png")
    assert "motion" in run("restore a.png -o b.png --json --region", region).json["evidence"]
    result = np.asarray(Image.open("b.png"))
    assert psnr(result, 255 * truth) > psnr(seen, 255 * truth) + 2
    where = where if "png" in region else np.pad(np.ones((220, 260), bool), [(50, 50), (110, 110)])
    outside = ~ndimage.binary_dilation(where, np.ones((9, 9)))
    assert np.array_equal(result[outside], seen[outside])


def test_it_works_with_a_given_psf(coffee):
    seen = np.rint(255 * coffee).astype("u1")
    seen[40:160, 80:220] = field.soft(coffee, 2, np.random.default_rng(0))[40:160, 80:220]
    found = restore(seen, sigma=2, region=(70, 30, 160, 140))
    assert psnr(found.image, 255 * coffee) > psnr(seen, 255 * coffee) + 0.7


@pytest.mark.parametrize("sigma", [1.3, 2])
def test_a_box_gains_nearly_as_much_as_the_same_part_cut_out(coffee, sigma):
    seen, box = field.soft(coffee, sigma, np.random.default_rng(0)), np.s_[20:180, 60:240]
    boxed = restore(seen, sigma=sigma, region=(60, 20, 180, 160)).image[box]
    cut_out = restore(seen[box], sigma=sigma).image
    assert psnr(boxed, 255 * coffee[box]) > psnr(cut_out, 255 * coffee[box]) - 0.7


def test_two_boxes_each_get_their_own_blur(coffee):
    truth, rng = 255 * np.hstack([coffee[20:180, 60:240]] * 2), np.random.default_rng(0)
    seen = np.hstack([field.soft(coffee[20:180, 60:240], sigma, rng) for sigma in (1.3, 2.6)])
    boxes = [(10, 10, 150, 140), (200, 10, 150, 140)]
    both = restore(seen, region=boxes, learned=False).image
    for left, top, width, height in boxes:
        box = np.s_[top : top + height, left : left + width]
        alone = restore(seen, region=(left, top, width, height), learned=False).image
        assert psnr(both[box], alone[box]) > 60
        assert psnr(both[box], truth[box]) > psnr(seen[box], truth[box]) + 1


def test_what_fills_a_hole_meets_its_rim_without_a_step():
    ramp = np.tile(np.linspace(0, 255, 64, dtype=np.float32), (64, 1))[..., None]
    hole = np.pad(np.ones((16, 16), bool), 24)
    steps = abs(np.diff(filled(ramp, hole)[32, :, 0]))
    assert steps.max() < 2 * 255 / 63


def test_a_box_in_which_nothing_shows_is_left_as_it_is(coffee):
    seen = np.rint(255 * coffee).astype("u1")
    found = restore(seen, region=(90, 40, 120, 100))
    assert found.verdict != "restored" and np.array_equal(found.image, seen)


def test_the_note_suggests_a_box_around_the_subject():
    mover = field.mover(photos()["motorcycle_left.png"], np.random.default_rng(0))
    found = restore(mover[1])
    left, top, width, height = map(
        int, re.search(r"--region ([\d,]+)", found.notes[-1])[1].split(",")
    )
    box = np.zeros_like(mover[2])
    box[top : top + height, left : left + width] = True
    assert (box & mover[2]).sum() > 0.5 * (box | mover[2]).sum()


@pytest.mark.parametrize(
    ("region", "saying", "code"),
    [
        ("black.png", "is empty", 1),
        ("small.png", "is 40x30", 1),
        ("5,5,60,9", "too small", 1),
        ("100,0,60,60", "outside the 128x96", 1),
        ("1,2,3", "X,Y,W,H", 2),
    ],
)
def test_a_bad_region_is_refused(run, photo, region, saying, code):
    Image.new("L", (128, 96)).save("black.png")
    Image.new("L", (40, 30), 255).save("small.png")
    run.refuses("restore photo.png -o r.png --region", region, saying=saying, code=code)


def test_a_region_that_is_all_transparent_is_refused(run, photo):
    cutout = np.array(Image.open("photo.png").convert("RGBA"))
    cutout[:70, :70, 3] = 0
    Image.fromarray(cutout).save("cutout.png")
    run.refuses("restore cutout.png -o r.png --sigma 2 --region 5,5,60,60", saying="transparent")
