"""The paper's methods on pictures."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.tables import PUBLISHED, reproduce
from tensor_restore import BlurOperator, InputError, gaussian_psf, restore
from tests.tools import dense, gradient_matrix, relative_error, tikhonov

LOPSIDED = np.outer([1, 3, 2, 1], [1, 2, 4])
SHAKE = np.random.default_rng(0).random((4, 5))


def soft_clip(coffee, psf, frames=2, size=(30, 37)):
    clip = np.stack([coffee[60 + t :, 100:][: size[0], : size[1]] for t in range(frames)])
    blurred = ndimage.convolve(clip, psf[None, :, :, None] / psf.sum())
    return clip, blurred + 0.005 * np.random.default_rng(1).standard_normal(clip.shape)


@pytest.mark.parametrize("param", ["gcv", "discrepancy", 1e-2])
@pytest.mark.parametrize(
    ("method", "psf", "boundary", "penalty"),
    [
        *(
            (method, *case)
            for method in ("gmres", "ggkb")
            for case in [
                (gaussian_psf(1.5), "reflect", "identity"),
                (gaussian_psf(1.5), "reflect", "gradient"),
                (gaussian_psf(2, 3), "zero", "identity"),
                (SHAKE, "periodic", "identity"),
                (SHAKE, "periodic", "gradient"),
            ]
        ),
        ("ggkb", gaussian_psf(1.5), "open", "identity"),
        ("ggkb", LOPSIDED, "reflect", "identity"),
    ],
)
def test_engines_agree(coffee, method, psf, boundary, penalty, param):
    options = {"method": method, "boundary": boundary, "penalty": penalty, "param": param}
    options |= {"noise_level": 0.012, "max_iterations": 20}
    c = soft_clip(coffee, psf)[1]
    fast, plain = (restore(c, psf, engine=e, **options) for e in ("diagonal", "matrix-free"))
    assert (fast.engine, plain.engine) == ("diagonal", "matrix-free")
    assert fast.iterations == plain.iterations and relative_error(fast.image, plain.image) < 1e-9


@pytest.mark.parametrize("method", ["gmres", "ggkb"])
def test_merging_eigenvalues_changes_nothing_visible(coffee, method):
    c = ndimage.gaussian_filter(np.tile(coffee[..., 1], (4, 3)), 2)
    c += 1e-3 * np.random.default_rng(0).standard_normal(c.shape)
    options = {"sigma": 2, "method": method, "boundary": "reflect", "noise_level": 3e-3}
    merged, exact = restore(c, **options), restore(c, engine="diagonal", **options)
    assert 0 < relative_error(merged.image, exact.image) < 1e-6


@pytest.mark.parametrize("method", ["auto", "ggkb"])
@pytest.mark.parametrize("penalty", ["identity", "gradient"])
@pytest.mark.parametrize("boundary", ["zero", "reflect", "periodic", "open"])
@pytest.mark.parametrize("psf", [gaussian_psf(1, 2), SHAKE])
def test_a_number_is_mu_of_the_dense_problem(coffee, psf, boundary, penalty, method):
    c = soft_clip(coffee, psf, 1, (16, 18))[1][0]
    blur = BlurOperator(psf, (16, 18), boundary)
    slopes = gradient_matrix(*blur.input_shape, boundary == "periodic")
    wanted = tikhonov(dense(blur), c, 0.01, slopes if penalty == "gradient" else None)
    wanted = wanted.reshape(*blur.input_shape, 3)
    wanted = wanted[2:-2, 2:-2] if boundary == "open" else wanted
    options = {"method": method, "boundary": boundary, "penalty": penalty, "tol": 1e-9}
    found = restore(c, psf, param=0.01, **options).image
    # `auto` lets the scene go on further than the PSF reaches, which the gradient feels a little.
    loose = method == "auto" and boundary == "open" and penalty == "gradient"
    assert relative_error(found, wanted) < (2e-2 if loose else 1e-6)


@pytest.mark.parametrize("method", ["gmres", "ggkb"])
def test_groups_of_frames_stay_close_to_the_global_solve(coffee, method):
    clip, c = soft_clip(coffee, SHAKE, frames=7)
    options = {
        "method": method,
        "boundary": "reflect",
        "param": "discrepancy",
        "noise_level": 0.012,
    }
    whole, grouped = restore(c, SHAKE, **options), restore(c, SHAKE, memory=1_400_000, **options)
    assert not whole.notes and "groups of up to 2 frames" in grouped.notes[0]
    assert relative_error(grouped.image, clip) < 1.1 * relative_error(whole.image, clip)


def test_an_engine_that_cannot_serve_is_refused():
    with pytest.raises(InputError, match="no diagonal form"):
        restore(np.ones((9, 9)), SHAKE, method="ggkb", engine="diagonal")


def test_table_1(data, tmp_path):
    found = reproduce(1, data / "paper/papav256.pbm", tmp_path)
    for (level, method), (_, error, _, _) in PUBLISHED[1].items():
        if method == "ggkb":
            assert found[level, method]["re"] == pytest.approx(error, rel=0.02)
        else:
            assert found[level, method]["re"] <= error
    assert abs(found[1e-3, "ggkb"]["iterations"] - 61) <= 2
