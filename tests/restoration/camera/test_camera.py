"""Linear light, clipped lamps, and pixels that are not the scene."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import color

from simulation import camera, field
from simulation.data import photos
from simulation.scores import psnr_as_stored
from tensor_restore import restore
from tensor_restore.operators.curve import to_linear, to_stored
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.model.field import Uniform
from tensor_restore.restoration.solve.edges import tile
from tensor_restore.restoration.solve.edges.edge_preserving import EdgePreservingSolver
from tensor_restore.restoration.tiling import overlapping_tiles
from tests.tools import report


def gain(run, truth, seen, options):
    Image.fromarray(seen).save("a.png")
    run("restore a.png -o b.png --overwrite", options)
    result = np.asarray(Image.open("b.png"))
    before, after = (np.nanmean((p[..., :3] / 255 - truth) ** 2) for p in (seen, result))
    return 10 * np.log10(before / after), result


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_curve_is_srgbs():
    levels = np.linspace(0, 1, 50)
    assert np.allclose(
        to_linear(levels), color.rgb2xyz(levels[:, None].repeat(3, 1))[:, 1], atol=1e-6
    )
    assert np.allclose(to_stored(to_linear(levels)), levels)


def test_the_light_is_told_from_the_picture(run, coffee, rng):
    psf = camera.disc(4)
    by_lens = camera.exposed(camera.to_light(coffee), psf, rng)
    stored = gain(run, coffee, by_lens, "--psf disc:4 --light stored")[0]
    assert gain(run, coffee, by_lens, "--psf disc:4")[0] > stored + 0.5
    assert report("b.png")["light"] == "linear"
    gain(run, *camera.captured(coffee, psf, 0.004, rng), "--psf disc:4")
    assert report("b.png")["light"] == "stored" == restore(by_lens, psf).light
    gain(run, coffee, by_lens, "--psf disc:4 --method ggkb")
    assert report("b.png")["light"] == "stored"


@pytest.mark.parametrize("name", ["ihc.png", "motorcycle_left.png"])
def test_a_level_streak_is_no_gaussian_though_it_is_separable(run, rng, name):
    scene, psf = photos()[name][:240, :240], np.full((3, 15), 1 / 45)
    np.save("psf.npy", psf)
    gain(run, scene, camera.exposed(camera.to_light(scene), psf, rng), "--psf psf.npy")
    assert report("b.png")["light"] == "linear"
    gain(run, *camera.captured(scene, psf, 0.004, rng), "--psf psf.npy")
    assert report("b.png")["light"] == "stored"


def test_the_light_of_a_gaussian_is_told_from_its_edges(run, rng):
    scene = photos()["astronaut.png"][:300, :300]  # It takes edges of high contrast.
    by_lens = camera.exposed(camera.to_light(scene), camera.gaussian(2), rng)
    stored = gain(run, scene, by_lens, "--sigma 2 --light stored")[0]
    assert gain(run, scene, by_lens, "--sigma 2")[0] > stored + 1
    gain(run, *camera.captured(scene, camera.gaussian(2), 0.004, rng), "--sigma 2")
    assert (report("b.png")["light"], report("b.png")["engine"]) == ("stored", "diagonal")


@pytest.mark.parametrize("seed", [1, 2])
def test_a_dark_picture_blurred_as_stored_is_solved_so(run, seed):
    rng = np.random.default_rng(seed)
    np.save("psf.npy", psf := camera.hand_shake(15, rng))
    scene = photos()["hubble_deep_field.jpg"].mean(axis=2)[-240:, -240:]
    Image.fromarray(camera.captured(scene, psf, 0.004, rng)[1]).save("a.png")
    run("restore a.png -o b.png --psf psf.npy")
    assert report("b.png")["light"] == "stored"


def test_lamps_do_not_ring(run, coffee, rng):
    assert gain(run, *field.lamps(coffee, rng), "--psf disc:5")[0] > 4


@pytest.mark.parametrize(
    ("top", "dtype"), [(4095, "u2"), (16383, "u2"), (1.0, "f4"), (870.0, "f4")]
)
def test_lamps_are_seen_at_any_clip_level(coffee, rng, top, dtype):
    light = camera.to_light(coffee) / 4
    light[20::50, 30::60] = 200
    blurred = ndimage.convolve(light, camera.disc(4)[..., None]) + rng.normal(0, 0.002, light.shape)
    seen = (blurred.clip(0, 1) * top).astype(dtype)
    result = restore(seen, "disc:4").image
    assert (
        psnr_as_stored(result / top, light.clip(0, 1))
        > psnr_as_stored(seen / top, light.clip(0, 1)) + 8
    )


def test_a_psf_that_is_too_wide_draws_no_halo_in_the_dark(monkeypatch):
    light = np.full((120, 120, 1), 0.01)
    light[50:70, 50:70] = 0.8
    seen = camera.exposed(light, camera.disc(4), np.random.default_rng(0), 0)
    monkeypatch.setattr(tile, "_PRINTED", 1)  # Or the wall would be taken for a page's ground.
    solver = EdgePreservingSolver(Uniform(camera.disc(4.4)), Capture(255, in_light=True), 0.005)
    guarded = solver.solve(seen)[:42]
    monkeypatch.setattr(tile, "without_halos", lambda result, *_: result)
    plain = solver.solve(seen)[:42]
    wall = seen[0, 0, 0]
    assert abs(guarded - wall).max() < 6 and abs(plain - wall).max() > 50


def test_a_lamp_in_the_dark_hollow_of_its_own_streak_stays_lit():
    down, across = np.indices((25, 25)) - 12
    arc = np.float64((abs(np.hypot(down, across) - 10) < 0.7) & (down > -6))
    light = np.full((120, 120, 1), 0.002)
    light[60, 60], light[:12, :12] = 30, 2
    seen = camera.exposed(light, arc / arc.sum(), np.random.default_rng(0), 0.004)
    result = restore(seen, arc, light="linear").image
    assert seen[57:64, 57:64].max() < 40 and result[59:62, 59:62].max() > 240


def test_transparent_pixels_are_not_data(run, coffee, rng):
    truth, seen = field.cutout(coffee, rng)
    decibels, result = gain(run, truth, seen, "--sigma 2")
    hidden = seen[..., 3] == 0
    assert decibels > 2.5 and np.array_equal(result[hidden], seen[hidden])


@pytest.mark.parametrize(("degrees", "ground"), [(10, 0), (-4, 255)])
def test_the_corners_of_a_turned_scan_stay_flat(run, coffee, rng, degrees, ground):
    truth, seen = field.wedges(coffee, rng, degrees, ground)
    decibels, result = gain(run, truth, seen, "--sigma 2")
    assert decibels > 2.5 and (result[(truth == ground / 255).all(axis=2)] == ground).all()


def test_a_clock_neither_rings_nor_makes_the_picture_sharp(run, coffee, rng):
    truth, seen = field.clock(coffee, rng)
    decibels, result = gain(run, truth, seen, "--find gaussian")
    ink = (field.stamped(np.zeros_like(seen)) > 0).any(axis=2)
    assert decibels > 2.5 and np.array_equal(result[ink], seen[ink])


@pytest.mark.parametrize("method", ["auto", "ggkb"])
def test_a_mask_names_any_other_pixels(run, coffee, rng, method):
    seen, mask = field.soft(coffee, 2, rng), np.zeros(coffee.shape[:2], bool)
    mask[80:110, 50:90] = True
    seen[mask] = 0, 255, 0
    Image.fromarray(mask).save("mask.png")
    truth = np.where(mask[..., None], np.nan, coffee)
    decibels, result = gain(run, truth, seen, f"--sigma 2 --mask mask.png --method {method}")
    assert decibels > 1.8 and np.array_equal(result[mask], seen[mask])
    Image.fromarray(mask[1:]).save("mask.png")
    run.refuses("restore a.png -o c.png --mask mask.png", saying=("mask.png", "300x199"))


@pytest.mark.parametrize("shape", [(50,), (333, 90), (40, 130, 77)])
def test_tiles_share_out_every_sample_once(shape):
    total = np.zeros(shape)
    for part in overlapping_tiles(shape, (25,) * len(shape), (12,) * len(shape)):
        total[part.window] += part.share()
    assert np.allclose(total, 1)
