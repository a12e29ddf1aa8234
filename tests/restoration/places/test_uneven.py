"""Photos that no one PSF explains, with no options."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from simulation import camera, field
from simulation.data import photos
from simulation.scores import blind_psnr
from tensor_restore import restore
from tests.tools import psnr, report


@pytest.fixture(scope="module")
def rolled():
    return field.roll(photos()["astronaut.png"][:256, 60:380], np.random.default_rng(1))


def test_a_camera_that_turned_goes_to_the_network_and_the_report_says_so(run, rolled):
    truth, seen = rolled
    Image.fromarray(seen).save("a.png")
    found = run("restore a.png -o b.png --save-psf psf.npy --json").json
    assert blind_psnr(np.asarray(Image.open("b.png")), truth) > blind_psnr(seen, truth) + 2
    assert found["made_by"] in ("network", "both") and found["learned"]
    assert (np.load("psf.npy").ndim == 4) == (found["psf"]["kind"] == "field")


def test_a_turned_copy_gets_the_same_psf_turned(coffee):
    rng = np.random.default_rng(2)
    seen = camera.exposed(camera.to_light(coffee), camera.hand_shake(11, rng), rng)
    first, second = restore(seen), restore(turned := np.rot90(seen))
    assert np.allclose(second.psf, np.rot90(first.psf), atol=1e-4)
    assert blind_psnr(second.image, np.rot90(coffee)) > blind_psnr(turned, np.rot90(coffee)) + 3


def test_no_learned_keeps_every_network_out_of_the_result(rolled):
    found = restore(seen := rolled[1], learned=False)
    assert found.made_by == "exact" and not found.learned
    # Every pixel lies between the input and the classical solve with the PSF that was found.
    classical = restore(seen, found.psf, light=found.light, learned=False).image
    least, most = np.sort(np.int16([seen, classical]), axis=0)
    assert not np.array_equal(found.image, seen)
    assert (found.image >= least - 1).all() and (found.image <= most + 1).all()


@pytest.fixture(scope="module")
def mover():
    return field.mover(photos()["astronaut.png"][:288, 60:412], np.random.default_rng(0))


@pytest.mark.parametrize(("name", "grey"), [("a.png", True), ("a.npy", False)])
def test_a_subject_that_moved_is_found_at_any_depth(run, mover, name, grey):
    truth, seen = (one.mean(axis=2) if grey else one for one in (mover[0], mover[1] / 255))
    Image.fromarray(np.uint16(65535 * seen)).save(name) if grey else np.save(name, seen)
    found = run(f"restore {name} -o b{name} --json").json
    result = np.asarray(Image.open(f"b{name}")) / 65535 if grey else np.load(f"b{name}")
    assert found["look"] == "partly_blurred" and "--region" in found["notes"][-1]
    assert psnr(result, truth, 1) > psnr(seen, truth, 1) + 1.5 and len(np.unique(result)) > 1000


def test_workers_and_a_cluster_run_the_network_too(run, mover, cluster):
    Path("in").mkdir()
    for name in "ab":
        Image.fromarray(mover[1][32:224, 32:288]).save(f"in/{name}.png")
    run("restore in -o here -j 2 --memory 32M")
    cluster.add_workers(1)
    run("restore in/a.png -o there/ --scheduler", cluster.address)
    assert report("here/b.png")["made_by"] in ("network", "both")
    assert psnr(Image.open("here/a.png"), np.asarray(Image.open("there/a.png"))) > 50


def test_a_lens_that_blurs_each_colour_differently_gets_no_new_fringes(coffee):
    planes = [ndimage.gaussian_filter(coffee[..., n], s) for n, s in enumerate((1.5, 1.2, 2))]
    noise = np.random.default_rng(0).normal(0, 0.003, coffee.shape)
    seen = camera.to_bytes(np.dstack(planes) + noise)
    result = restore(seen).image
    before, after = (np.diff(one / 255 - coffee)[..., 1].std() for one in (seen, result))
    assert after < before and psnr(result, 255 * coffee) > psnr(seen, 255 * coffee) + 2


def test_white_stars_come_out_as_wide_in_every_colour():
    rng, points = np.random.default_rng(0), np.zeros((200, 200))
    points[24::38, 24::38] = 10 ** rng.uniform(4.3, 5.3, (5, 5))
    planes = [ndimage.gaussian_filter(points, sigma) for sigma in (1.8, 1.5, 2.1)]
    seen = rng.poisson(np.dstack(planes) + 200).astype("f4")
    before, after = (one[points > 0].sum(axis=0) for one in (seen, restore(seen).image))
    assert after.min() > before.max() and after.max() / after.min() < 1.25
