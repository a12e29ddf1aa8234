"""Restoration with nothing to tune, on pictures that SciPy blurred from a larger scene."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from skimage import metrics

from benchmarks import cases, peers
from tensor_restore import InputError, StopReason, restore
from tensor_restore.restoration.scores import scores, tally
from tests.tools import psnr


def capture(scene, sigma, noise):
    return cases.captured(scene, cases.gaussian(sigma), noise, np.random.default_rng(0))


def wiener_psnr(observed, psf, truth):
    best = peers.tuned_wiener(observed / 255, psf, lambda picture: cases.psnr(picture, truth))
    return cases.psnr(best, truth)


@pytest.mark.parametrize(("sigma", "noise"), [(1, 0.02), (2, 0.01), (3.5, 0.003), (2, 0)])
def test_auto_beats_a_tuned_wiener_filter(coffee, sigma, noise):
    truth, observed = capture(coffee, sigma, noise)
    found = cases.psnr(restore(observed, sigma=sigma).image, truth)
    assert found > wiener_psnr(observed, cases.gaussian(sigma), truth)


@pytest.mark.parametrize("quality", [70, 95])
@pytest.mark.parametrize("refine", [False, True])
def test_jpeg_is_improved(coffee, quality, refine):
    truth, observed = capture(coffee, 2, 0.005)
    Image.fromarray(observed).save(file := io.BytesIO(), "JPEG", quality=quality)
    observed = np.asarray(Image.open(file))
    found = restore(observed, sigma=2, refine=refine).image
    assert cases.psnr(found, truth) > cases.psnr(observed, truth) + 1.5


@pytest.mark.parametrize(("true", "given"), [(2, 1.7), (2, 2.3), (0.6, 0.6)])
def test_a_slightly_wrong_or_slight_psf_still_helps(coffee, true, given):
    truth, observed = capture(coffee, true, 0.003)
    found = restore(observed, sigma=given).image
    assert cases.psnr(found, truth) > cases.psnr(observed, truth) + 1


def test_a_sharp_picture_given_a_psf_is_not_smoothed(coffee):
    sharp = cases.to_bytes(coffee)
    found = restore(sharp, sigma=0.6)
    before, after = (np.diff(p.astype(float), n=1, axis=0).std() for p in (sharp, found.image))
    assert after > before


def test_the_border_is_as_good_as_the_middle(coffee):
    psf = np.eye(15) + np.eye(15, k=1)
    truth, observed = cases.captured(coffee, psf / psf.sum(), 0.005, np.random.default_rng(0))
    rim = np.pad(np.zeros(np.subtract(truth.shape[:2], 16), bool), 8, constant_values=True)
    quality = {b: restore(observed, psf, boundary=b).image[rim] for b in ("open", "reflect")}
    opened, reflected = (cases.psnr(pixels, truth[rim]) for pixels in quality.values())
    assert opened > cases.psnr(observed[rim], truth[rim]) + 1 and opened > reflected + 3


def test_real_camera_shake(data):
    gains = []
    for truth, observed, psf in cases.levin_captures()[::3]:
        tuned = peers.tuned_wiener(observed, psf, lambda p, x=truth: cases.aligned_psnr(p, x))
        found = restore(observed, psf).image
        gains.append(cases.aligned_psnr(found, truth) - cases.aligned_psnr(tuned, truth))
    assert np.mean(gains) > 0


@pytest.mark.parametrize(
    ("name", "psf"), [("text_defocus", "disc:9.5"), ("text_motion", "motion:31,94")]
)
def test_real_photos_get_a_weight_at_which_their_text_is_legible(data, name, psf):
    assert 0.002 < restore(np.asarray(Image.open(data / f"real_blur/{name}.jpg")), psf).mu < 0.02


@pytest.mark.parametrize("sigma", [1, 2, 3.5])
def test_sigma_is_estimated(coffee, sigma):
    found = restore(capture(coffee, sigma, 0.005)[1])
    assert found.sigma == pytest.approx(sigma, rel=0.2) and "estimated" in found.notes[0]


def test_sharp_pictures_are_left_alone():
    for name, picture in cases.photos().items():
        if name != "retina.jpg":  # Soft to begin with.
            found = restore(cases.to_bytes(picture))
            assert found.stop_reason is StopReason.ALREADY_SHARP, name
            assert np.array_equal(found.image, cases.to_bytes(picture))


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
def test_strength_sharpens(coffee, method):
    observed = capture(coffee, 2, 0.01)[1] / 255
    options = {"sigma": 2, "method": method, "boundary": "reflect"}
    results = (restore(observed, strength=s, **options).image for s in (0.3, 1, 3))
    soft, usual, sharp = (np.diff(image, axis=0).std() for image in results)
    assert soft < usual < sharp


def test_a_still_scene_does_not_flicker(coffee):
    frame = capture(coffee, 2, 0.01)[1]
    found = restore(np.stack([frame, capture(coffee[::-1], 2, 0.03)[1], frame]), sigma=2).image
    assert np.array_equal(found[0], found[2])


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
def test_refine_improves_any_method(coffee, method):
    truth, observed = capture(coffee, 2, 0.01)
    plain, refined = (restore(observed, sigma=2, method=method, refine=r).image for r in (0, 1))
    assert cases.psnr(refined, truth) > cases.psnr(plain, truth) + 0.3


def test_refine_on_camera_shake(data):
    scene = np.asarray(Image.open(sorted((data / "set12").glob("*.png"))[0])) / 255
    psf = cases.levin_captures()[0][2]
    truth, observed = cases.captured(scene, psf, 0.01, np.random.default_rng(0))
    found = restore(observed, psf, refine=True).image
    assert cases.psnr(found, truth) > wiener_psnr(observed, psf, truth) + 3


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("level", [0, 200])
@pytest.mark.parametrize("shape", [(1, 1), (1, 90), (5, 3, 3), (40, 50, 3)])
def test_black_and_constant_pictures_stay_so(method, refine, level, shape):
    options = {"sigma": 1.5, "method": method, "boundary": "reflect", "refine": refine}
    found = restore(np.full(shape, level, np.uint8), **options)
    assert abs(found.image.astype(int) - level).max() <= 1 and found.stop_reason.met


@pytest.mark.parametrize("scale", [1e-20, 1e4, 1e20])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_keep_their_dtype_and_any_scale(coffee, scale, dtype):
    observed = (capture(coffee, 2, 0.01)[1] / 255).astype(dtype)
    usual, scaled = (restore(observed * s, sigma=2, refine=True).image for s in (1, scale))
    assert scaled.dtype == dtype and psnr(scaled / scale, usual, 1) > 70


def test_ambiguous_axes_must_be_named():
    with pytest.raises(InputError, match="ambiguous"):
        restore(np.ones((9, 20, 30)), sigma=1)


@pytest.mark.parametrize("shape", [(11, 11, 1), (45, 80, 3), (75, 43, 2)])
def test_scores_are_scikit_images(shape):
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 256, (2, *shape)) * [[[[1]]], [[[0.5]]]]
    result = truth + rng.normal(0, 20, truth.shape)
    found = scores([tally(a, 255, b, 255) for a, b in zip(result, truth, strict=True)])
    wang = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
    pairs = zip(truth, result, strict=True)
    ssim = np.mean([metrics.structural_similarity(*p, channel_axis=2, **wang) for p in pairs])
    assert found == pytest.approx(
        {
            "psnr": metrics.peak_signal_noise_ratio(truth, result, data_range=255),
            "snr": 10 * np.log10(truth.var() / metrics.mean_squared_error(truth, result)),
            "re": metrics.normalized_root_mse(truth, result),
            "ssim": ssim,
        },
        rel=1e-9,
    )


@pytest.mark.parametrize("refine", [False, True])
def test_bars_are_left_out_and_left_alone(coffee, refine):
    observed = capture(coffee, 2, 0.005)[1]
    bars = [(21, 30), (0, 12), (0, 0)]
    framed = restore(np.pad(observed, bars, constant_values=3), refine=refine)
    wanted = np.pad(restore(observed, refine=refine).image, bars, constant_values=3)
    assert np.array_equal(framed.image, wanted) and "bars" in framed.notes[0]


def test_a_plain_ground_that_was_blurred_is_no_bar(coffee):
    observed = capture(np.pad(coffee, [(40, 40), (40, 40), (0, 0)]), 1, 0)[1]
    assert restore(observed, sigma=1).notes == ()


@pytest.mark.parametrize("radius", [3, 7.5])
def test_a_lens_out_of_focus_is_recognised(coffee, radius):
    fine = np.hypot(*np.mgrid[-94:95, -94:95] / 9) <= radius
    disc = fine.reshape(21, 9, 21, 9).sum(axis=(1, 3)) / fine.sum()
    observed = cases.captured(coffee, disc, 0.003, np.random.default_rng(0))[1]
    suggested = re.search(r"disc:([\d.]+)", " ".join(restore(observed).notes))
    assert float(suggested[1]) == pytest.approx(radius, rel=0.05)
    assert "disc" not in " ".join(restore(capture(coffee, radius / 2, 0.003)[1]).notes)


def test_real_defocused_text_is_not_called_sharp(data):
    found = restore(np.asarray(Image.open(data / "real_blur/text_defocus.jpg")))
    assert found.sigma > 3 and re.search(r"disc:9\.[2-8]", " ".join(found.notes))
