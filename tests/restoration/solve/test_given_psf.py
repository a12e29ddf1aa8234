"""A known blur, with nothing to tune."""

import io

import numpy as np
import pytest
from PIL import Image

from benchmarks import peers
from simulation import camera
from simulation.data import levin_captures
from simulation.scores import aligned_psnr, psnr_as_stored
from tensor_restore import restore
from tests.restoration.captures import capture, wiener_psnr


@pytest.mark.parametrize(("sigma", "noise"), [(1, 0.02), (2, 0.01), (3.5, 0.003), (2, 0)])
def test_auto_beats_a_tuned_wiener_filter(coffee, sigma, noise):
    truth, observed = capture(coffee, sigma, noise)
    found = psnr_as_stored(restore(observed, sigma=sigma).image, truth)
    assert found > wiener_psnr(observed, camera.gaussian(sigma), truth)


@pytest.mark.parametrize("quality", [70, 95])
@pytest.mark.parametrize("refine", [False, True])
def test_jpeg_is_improved(coffee, quality, refine):
    truth, observed = capture(coffee, 2, 0.005)
    Image.fromarray(observed).save(file := io.BytesIO(), "JPEG", quality=quality)
    observed = np.asarray(Image.open(file))
    found = restore(observed, sigma=2, refine=refine).image
    assert psnr_as_stored(found, truth) > psnr_as_stored(observed, truth) + 1.5


@pytest.mark.parametrize(("true", "given"), [(2, 1.7), (2, 2.3), (0.6, 0.6)])
def test_a_slightly_wrong_or_slight_psf_still_helps(coffee, true, given):
    truth, observed = capture(coffee, true, 0.003)
    found = restore(observed, sigma=given).image
    assert psnr_as_stored(found, truth) > psnr_as_stored(observed, truth) + 1


def test_a_sharp_picture_given_a_psf_is_not_smoothed(coffee):
    sharp = camera.to_bytes(coffee)
    found = restore(sharp, sigma=0.6)
    before, after = (np.diff(p.astype(float), n=1, axis=0).std() for p in (sharp, found.image))
    assert after > before


def test_the_border_is_as_good_as_the_middle(coffee):
    psf = np.eye(15) + np.eye(15, k=1)
    truth, observed = camera.captured(coffee, psf / psf.sum(), 0.005, np.random.default_rng(0))
    rim = np.pad(np.zeros(np.subtract(truth.shape[:2], 16), bool), 8, constant_values=True)
    quality = {b: restore(observed, psf, boundary=b).image[rim] for b in ("open", "reflect")}
    opened, reflected = (psnr_as_stored(pixels, truth[rim]) for pixels in quality.values())
    assert opened > psnr_as_stored(observed[rim], truth[rim]) + 1 and opened > reflected + 3


def test_real_camera_shake(data):
    gains = []
    for truth, observed, psf in levin_captures()[::3]:
        tuned = peers.tuned_wiener(observed, psf, lambda p, x=truth: aligned_psnr(p, x))
        found = restore(observed, psf).image
        gains.append(aligned_psnr(found, truth) - aligned_psnr(tuned, truth))
    assert np.mean(gains) > 0


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
def test_refine_improves_any_method(coffee, method):
    truth, observed = capture(coffee, 2, 0.01)
    plain, refined = (restore(observed, sigma=2, method=method, refine=r).image for r in (0, 1))
    assert psnr_as_stored(refined, truth) > psnr_as_stored(plain, truth) + 0.3


def test_refine_on_camera_shake(data):
    scene = np.asarray(Image.open(sorted((data / "set12").glob("*.png"))[0])) / 255
    psf = levin_captures()[0][2]
    truth, observed = camera.captured(scene, psf, 0.01, np.random.default_rng(0))
    found = restore(observed, psf, refine=True).image
    assert psnr_as_stored(found, truth) > wiener_psnr(observed, psf, truth) + 3
