"""`--merge`."""

from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from simulation import camera, films
from simulation.scores import film_psnr, luma, psnr_as_stored
from tensor_restore import InputError, restore, restore_file
from tensor_restore.restoration.burst.consensus import Consensus
from tensor_restore.restoration.burst.joint import Aligned, Solved, solved
from tensor_restore.restoration.burst.psf_fit import fitted_psf
from tensor_restore.restoration.burst.restraint import safe_changes
from tests.tools import SAMPLES, write_dng


@pytest.fixture(scope="module")
def scene():
    return np.asarray(Image.open(SAMPLES / "coffee.png"))[40:360, 100:500] / 255


@pytest.fixture(scope="module")
def noisy(scene):
    return films.burst(scene, np.random.default_rng(0), 8, noise=0.03)


def test_shaken_shots_together_beat_the_best_one_restored_alone(scene):
    truth, shots = films.burst(scene, np.random.default_rng(1), 4, shake=16)
    merged = restore(shots, merge=True)
    alone, true = restore(shots[merged.best], light="linear").image, luma(truth[merged.best])
    # Four small shots lead by less than six real ones, which `make bench` holds to 1 dB.
    assert film_psnr(luma(merged.image), true) > film_psnr(luma(alone), true) + 0.3
    assert sum(merged.weights) == pytest.approx(1, abs=0.01) and min(merged.weights) > 0


def test_eight_shots_have_five_decibels_less_noise(noisy):
    truth, shots = noisy
    merged = restore(list(shots), merge=True)
    before, after = (
        psnr_as_stored(x, truth[merged.best]) for x in (shots[merged.best], merged.image)
    )
    assert after > before + 5


def test_whoever_walked_through_leaves_no_ghost(scene):
    truth, shots = films.burst(scene, np.random.default_rng(2), 5)
    best = restore(shots, merge=True).best
    for place, shot in enumerate(one for index, one in enumerate(shots) if index != best):
        left = 40 + 50 * place
        shot[60:170, left : left + 45] = np.uint8([60, 75, 110])
    merged = restore(shots, merge=True)
    wanted = luma(truth[best] if merged.best == best else shots[merged.best])
    missed = abs(luma(merged.image) - wanted).reshape(-1, 8, wanted.shape[1] // 8, 8)
    assert missed.mean(axis=(1, 3)).max() < 0.04


def test_a_folder_gives_the_best_shots_metadata_and_names_the_odd_ones(run, noisy):
    Path("burst").mkdir()
    for number, shot in enumerate(noisy[1][:3]):
        (exif := Image.Exif())[270] = f"burst/{number}.jpg"
        Image.fromarray(shot).save(f"burst/{number}.jpg", exif=exif, quality=95)
    Image.fromarray(noisy[1][3][::-1, ::-1, ::-1]).save("burst/other.png")
    Image.fromarray(noisy[1][4][:200]).save("burst/small.png")
    for _ in range(2):  # The second time, the result lies among the shots.
        done = run("restore burst --merge -o burst/one.jpg --overwrite --json")
        rows = {Path(row["input"]).name: row for row in done.json["burst"]}
        assert len(rows) == 5 and all(rows[f"{number}.jpg"]["weight"] > 0.1 for number in range(3))
    assert (
        "something else" in rows["other.png"]["left_out"]
        and "size" in rows["small.png"]["left_out"]
    )
    assert "other.png is left out" in done.err and rows["other.png"]["weight"] == 0
    assert Image.open("burst/one.jpg").getexif()[270] == done.json["input"]
    run.refuses(
        "restore burst/0.jpg burst/1.jpg --merge --overwrite -o burst/1.jpg", saying="an input"
    )
    run.refuses("restore burst/0.jpg burst/other.png --merge -o x.jpg", saying="no two")
    run.refuses("restore burst/0.jpg --merge -o x.jpg", saying="from 2 to 300")
    run.refuses("restore burst --merge -o x.jpg --sigma 1", saying="no PSF", code=2)
    for output, code in (("x.jpg", 2), ("burst/one.jpg", 1)):
        run.refuses("restore burst/0.jpg burst/1.jpg -o", output, saying="--merge", code=code)
    run("review burst/one.jpg")
    assert "3 shots are merged" in Path("review.html").read_text()


def test_raw_shots_merge_in_linear_light_and_keep_their_depth(here, scene):
    shots = films.burst(scene, np.random.default_rng(3), 4, noise=0.03)[1]
    names = [f"{number}.dng" for number in range(len(shots))]
    for name, shot in zip(names, shots, strict=True):
        write_dng(name, camera.to_light(shot / 255))
    report = restore_file(names, "one.tif", merge=True)
    restore_file(report["input"], "alone.tif")
    merged, alone = map(tifffile.imread, ("one.tif", "alone.tif"))
    grain = [np.median(abs(np.diff(one.astype(float), axis=1))) for one in (merged, alone)]
    assert report["light"] == "linear" and merged.dtype == np.uint16 and grain[0] < 0.8 * grain[1]
    assert merged.mean() == pytest.approx(alone.mean(), rel=0.02)
    with pytest.raises(InputError, match="merge=True"):
        restore_file(names, "two.tif")


def test_one_sharp_shot_is_not_dulled_by_softer_ones(scene):
    truth, shots = films.burst(scene, np.random.default_rng(4), 5, noise=0.01)
    shots[1:] = [cv2.GaussianBlur(one, (0, 0), 1.1) for one in shots[1:]]
    merged = restore(shots, merge=True)
    before, after = (psnr_as_stored(one, truth[0]) for one in (shots[0], merged.image))
    assert merged.best == 0 and after > before


@pytest.mark.parametrize("tiles", [1, 2], ids=["whole", "from a patch"])
def test_a_shots_psf_is_fitted_from_the_scene_around_a_passer_by(scene, tiles):
    rng, sharp = np.random.default_rng(5), np.tile(luma(scene), (tiles, tiles))
    psf = camera.hand_shake(15, rng)
    shot = np.float32(ndimage.convolve(sharp, psf) + 0.003 * rng.standard_normal(sharp.shape))
    seen = np.ones_like(sharp)
    shot[100:200, 150:220], seen[90:210, 140:230] = rng.random((100, 70)), 0
    found = fitted_psf(sharp, shot, seen, 20)
    assert abs(found - np.pad(psf, 20 - len(psf) // 2)).sum() < 0.2


@pytest.mark.parametrize("light", ["stored", "linear"])
def test_the_shots_undo_an_error_that_all_the_guesses_share(scene, light):
    rng, truth = np.random.default_rng(6), luma(scene)
    curves = (camera.to_light, camera.to_stored) if light == "linear" else (np.copy, np.copy)
    blurred = (ndimage.convolve(curves[0](truth), camera.hand_shake(10, rng)) for _ in range(5))
    shots = [Aligned([np.float32(curves[1](one))], np.ones_like(truth)) for one in blurred]
    error = np.float32(ndimage.gaussian_filter(0.04 * rng.standard_normal(truth.shape), 1))
    start = Consensus(truth + error, np.full_like(truth, error.var()))
    (found,) = solved(start, shots, 16, "auto").planes
    assert (found - truth).std() < 0.75 * error.std()


def test_a_burst_with_a_blank_half_stays_blank_there(scene):
    wide = np.pad(scene, ((0, 0), (0, 500), (0, 0)), constant_values=0.5)
    shots = films.burst(wide, np.random.default_rng(7), 3, noise=0)[1]
    merged = restore(shots, merge=True)
    assert abs(merged.image - shots[merged.best].astype(int))[:, -300:].max() <= 1


def test_a_dull_merge_gets_the_best_shots_detail_back_but_not_its_noise(scene):
    truth, rng = luma(scene), np.random.default_rng(8)
    own = np.float32(truth + 0.01 * rng.standard_normal(truth.shape))
    dull = Solved([ndimage.gaussian_filter(truth, 0.6)], np.ones(1), sharpness=0)
    error = own + safe_changes([own], dull)[0] - truth
    assert error.std() < 0.5 * min((dull.planes[0] - truth).std(), 0.01)
