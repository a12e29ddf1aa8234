"""The data term, the loop and each prior, against a dense solve and scikit-image."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import restoration

from simulation import camera
from simulation.scores import psnr_as_stored
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.restoration.model.data_term import DataTerm, Pull
from tensor_restore.restoration.priors.cartoon import cartoon
from tensor_restore.restoration.priors.sparse_dct import shrinkage
from tensor_restore.restoration.priors.total_variation import total_variation, weight_for
from tensor_restore.restoration.solve.splitting import split


def term_of(plane, kernel):
    data = plane[None].astype(np.float32)
    return DataTerm(TorusBlur(kernel, plane.shape), data, data.copy())


def test_the_data_step_equals_a_dense_solve():
    rng, shape = np.random.default_rng(0), (8, 9)
    kernel, seen = rng.random((3, 5)) / 7, rng.random(shape)
    near, slopes = rng.random((1, *shape), np.float32), rng.random((2, 1, *shape), np.float32)
    units = np.eye(seen.size).reshape(-1, *shape)
    blur = np.array([ndimage.convolve(unit, kernel, mode="wrap").ravel() for unit in units]).T
    steps = [(np.roll(units, -1, axis) - units).reshape(seen.size, -1).T for axis in (1, 2)]
    rows = np.vstack([blur, 0.5 * np.eye(seen.size), 2 * np.vstack(steps)])
    dense = np.linalg.lstsq(rows, np.r_[seen.ravel(), 0.5 * near.ravel(), 2 * slopes.ravel()])[0]
    solved = term_of(seen, kernel).prox([Pull(near, 0.25, False), Pull(slopes, 4.0, True)])
    assert np.allclose(solved.ravel(), dense, atol=1e-5)


def test_total_variation_converges_to_chambolles_result(coffee):
    plane = np.pad(coffee[60:100, 100:140, 1], 12, "constant", constant_values=0.5)
    term = term_of(plane, np.ones((1, 1)))
    ours = split(term, term.data, total_variation(0.1, 200))[0]
    theirs = restoration.denoise_tv_chambolle(plane, weight_for(0.1), 1e-9, 2000)
    assert abs(ours - theirs).max() < 0.1 * abs(plane - theirs).max()


def test_a_cartoon_has_sharp_edges_and_flat_areas():
    scene = np.zeros((48, 48))
    scene[12:36, 12:36] = 0.6
    seen = ndimage.convolve(scene, camera.disc(3), mode="wrap")
    term = term_of(seen + np.random.default_rng(0).normal(0, 0.005, seen.shape), camera.disc(3))
    result = split(term, term.data, cartoon(0.002, np.ones(seen.shape), 100))[0]
    # The edge is one step. What error is left is a slight loss of contrast, all over.
    assert result[24, 12] - result[24, 11] > 0.5
    assert abs(result - scene).mean() < 0.42 * abs(seen - scene).mean()
    assert result[18:30, 18:30].std() < 0.0025  # Half the noise.


@pytest.mark.parametrize("block", [4, 8])
def test_shrinkage_denoises_better_than_a_wiener_filter(coffee, block):
    scene = coffee[:131, :270, 1]
    noisy = scene + np.random.default_rng(0).normal(0, 0.04, scene.shape)
    ours = shrinkage(block, 0)(noisy[None].astype(np.float32), 0.04)[0]
    assert (
        psnr_as_stored(ours, scene)
        > psnr_as_stored(restoration.wiener(noisy, np.ones((1, 1)), 0.1), scene) + 1
    )
