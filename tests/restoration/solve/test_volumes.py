"""Three-dimensional PSFs, PSFs for each channel, and photon counts."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage, optimize, signal
from skimage.restoration import richardson_lucy

from simulation import field, specimens
from tensor_restore import BlurOperator, InputError, gaussian_psf, restore
from tests.tools import dense, psnr, relative_error, tikhonov

PADDING = {"zero": "constant", "reflect": "symmetric", "periodic": "wrap"}
SHAPE, PSF = (
    (4, 6, 5),
    np.random.default_rng(0).random((3, 2, 3)) + np.pad([[[3.0]]], [(1, 1), (1, 0), (1, 1)]),
)


def blur_matrix(psf, shape, boundary):
    """From SciPy's convolution of every unit volume."""
    odd = np.pad(psf / psf.sum(), [(0, 1 - size % 2) for size in psf.shape])
    pads = [(size // 2,) * 2 for size in odd.shape]
    scene = np.add(shape, odd.shape) - 1 if boundary == "open" else shape
    units = np.eye(np.prod(scene)).reshape(-1, *scene)
    padded = units if boundary == "open" else np.pad(units, [(0, 0), *pads], PADDING[boundary])
    return signal.convolve(padded, odd[None], "valid", "direct").reshape(len(units), -1).T, tuple(
        scene
    )


def differences(shape, periodic):
    units = np.eye(np.prod(shape)).reshape(*shape, -1)
    steps = (
        np.roll(units, -1, a) - units if periodic else np.diff(units, axis=a)
        for a in range(len(shape))
    )
    return np.vstack([step.reshape(-1, units.shape[-1]) for step in steps])


@pytest.mark.parametrize("boundary", ["open", "zero", "reflect", "periodic"])
@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
def test_a_volume_equals_a_dense_solve(boundary, method):
    if (method, boundary) == ("gmres", "open"):
        with pytest.raises(InputError, match="square"):
            restore(np.ones(SHAPE), PSF, method=method, boundary=boundary)
        return
    data = np.random.default_rng(1).random(SHAPE)
    matrix, scene = blur_matrix(PSF, SHAPE, boundary)
    assert np.allclose(dense(BlurOperator(PSF, SHAPE, boundary)), matrix)
    penalty = differences(scene, boundary == "periodic") if method == "auto" else None
    wanted = tikhonov(matrix, data, 0.05, penalty).reshape(scene)
    wanted = wanted[1:-1, 1:-1, 1:-1] if boundary == "open" else wanted
    found = restore(data, PSF, method=method, boundary=boundary, param=0.05, restart=120, tol=1e-10)
    assert relative_error(found.image, wanted) < 1e-6


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
def test_a_psf_for_each_channel_and_a_mix_equal_a_dense_solve(method):
    rng, shape = np.random.default_rng(2), (6, 7)
    data, psfs, mix = (
        rng.random((*shape, 2)),
        [gaussian_psf(0.6, 1), rng.random((3, 3))],
        [[0.8, 0.3], [0.1, 0.7]],
    )
    blurs = [blur_matrix(psf, shape, "reflect")[0] for psf in psfs]
    matrix = np.block(
        [[weight * blur for weight, blur in zip(row, blurs, strict=True)] for row in mix]
    )
    wanted = tikhonov(matrix, data.transpose(2, 0, 1), 0.05).reshape(2, *shape).transpose(1, 2, 0)
    options = {
        "boundary": "reflect",
        "penalty": "identity",
        "param": 0.05,
        "restart": 90,
        "tol": 1e-10,
    }
    found = restore(data, channel_psfs=psfs, channel_mix=mix, method=method, **options)
    assert relative_error(found.image, wanted) < 1e-6


def test_the_bound_at_zero_equals_scipys_nnls():
    data = np.random.default_rng(3).standard_normal((7, 8))
    matrix = np.vstack([blur_matrix(gaussian_psf(0.8, 2), data.shape, "zero")[0], 0.2 * np.eye(56)])
    wanted = optimize.nnls(matrix, np.r_[data.ravel(), np.zeros(56)])[0]
    options = {"boundary": "zero", "penalty": "identity", "param": 0.04, "non_negative": True}
    assert np.allclose(
        restore(data, gaussian_psf(0.8, 2), **options).image.ravel(), wanted, atol=1e-6
    )


@pytest.fixture(scope="module")
def specimen():
    rng, psf = np.random.default_rng(4), gaussian_psf((1.8, 1.2, 1.2))
    return *specimens.recorded(specimens.filaments((16, 48, 48), rng), psf, 200, rng), psf


def test_counts_beat_richardson_lucy_and_keep_their_flux(specimen):
    truth, counts, psf = specimen
    result = restore(3 * counts + 100, psf, noise="poisson").image
    photons, padded = (result - 100) / 3, np.pad(counts, 10, "symmetric")
    peers = (
        richardson_lucy(padded, psf, steps, clip=False)[10:-10, 10:-10, 10:-10]
        for steps in (20, 50, 100)
    )
    assert psnr(photons, truth) > max(psnr(peer, truth) for peer in peers) + 0.5
    assert result.min() >= 0 and photons.sum() == pytest.approx(counts.sum(), rel=0.01)


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
def test_gaussian_noise_needs_no_tuning_either(specimen, method):
    truth, _, psf = specimen
    data = ndimage.convolve(truth, psf) + np.random.default_rng(0).standard_normal(truth.shape)
    assert (
        psnr(restore(data, psf, method=method, boundary="reflect").image, truth)
        > psnr(data, truth) + 1.5
    )


@pytest.mark.parametrize("noise", ["poisson", "gaussian"])
def test_blocks_leave_no_seam(specimen, noise):
    counts, psf = np.tile(specimen[1][4:12], (1, 1, 3)), specimen[2]
    whole, cut = (restore(counts, psf, noise=noise, memory=size) for size in (1 << 30, 1 << 21))
    assert "blocks" in cut.notes[0] and relative_error(cut.image, whole.image) < 0.08


def test_a_volume_spreads_over_a_cluster(run, specimen, cluster):
    cluster.add_workers(1)
    np.save("a.npy", np.tile(specimen[1][4:12], (1, 1, 3)))
    line = "restore a.npy --sigma 1.8,1.2,1.2 --memory 2M -o"
    assert "blocks" in run(line, "there.npy --scheduler", cluster.address).err
    run(line, "here.npy")
    assert np.allclose(np.load("there.npy"), np.load("here.npy"), rtol=1e-4)


def test_blur_makes_counts_and_restore_reads_its_record(run, specimen):
    truth, _, psf = specimen
    np.save("x.npy", truth)
    np.save("psf.npy", np.pad(psf, 8))
    run("blur x.npy -o c.npy --psf psf.npy --noise poisson --gain 2 --offset 50")
    clean, photons = ndimage.convolve(truth, psf) / 2, (np.load("c.npy") - 50) / 2
    assert np.array_equal(photons, np.rint(photons)) and np.mean(
        (photons - clean) ** 2 / clean
    ) == pytest.approx(1, abs=0.05)
    found = run("restore c.npy -o r.npy --plot plot.svg --json").json
    assert (found["noise"], found["gain"], found["offset"], found["axes"]) == (
        "poisson",
        [2],
        [50],
        "ZHW",
    )
    assert "XZ" in Path("plot.svg").read_text()


def test_a_bead_on_a_background_is_an_ordinary_psf(run, specimen):
    psf = specimen[2]
    bead = np.random.default_rng(0).poisson(300 + 1e6 * np.pad(psf, [(1, 6), (3, 20), (14, 5)]))
    tifffile.imwrite("bead.tif", bead.astype(np.uint16))
    np.save("x.npy", specimen[0])
    assert "background" in run("blur x.npy -o c.npy --psf bead.tif").err
    assert relative_error(np.load("c.npy"), ndimage.convolve(specimen[0], psf)) < 0.03


def test_peaks_that_outgrow_their_integers_are_kept_or_named(run, specimen):
    counts = (specimen[1] * (60_000 / specimen[1].max())).astype(np.uint16)
    tifffile.imwrite("a.tif", counts)
    assert "floating point" in run("restore a.tif -o r.tif --sigma 1.8,1.2,1.2").err
    result = tifffile.imread("r.tif")
    assert result.max() > 65535 and result.sum(dtype=float) == pytest.approx(counts.sum(), rel=0.01)
    with pytest.warns(UserWarning, match="overflow"):
        restore(counts, specimen[2], max_iterations=15)


@pytest.mark.parametrize("options", ["", "--sigma 1.5"])
def test_stars_get_no_rings_and_no_pits(run, options):
    truth, counts = field.stars(np.random.default_rng(0), 128)
    tifffile.imwrite("a.tif", counts)
    found = run("restore a.tif -o r.tif --json", options).json
    result = tifffile.imread("r.tif")
    assert (
        found["psf"]["sigma"] == pytest.approx(1.5, abs=0.08) and "overflow" in found["warnings"][0]
    )
    assert psnr(result, truth) > psnr(counts, truth) + 3 and result.min() > 0.9 * truth.min()


def test_trailed_stars_give_their_own_psf_and_sharp_ones_are_left():
    rng = np.random.default_rng(0)
    truth = field.stars(rng, 128)[0]
    trailed = rng.poisson(ndimage.convolve(truth, gaussian_psf((0.9, 2.2)))).astype(np.float32)
    found = restore(trailed)
    assert found.psf_kind == "array" and psnr(found.image, truth) > psnr(trailed, truth) + 3
    assert restore(rng.poisson(truth).astype(np.float32)).psf is None
