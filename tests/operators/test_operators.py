import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from tensor_restore import (
    BlurOperator,
    DenseOperator,
    InputError,
    einstein_product,
    einstein_transpose,
    gaussian_psf,
)
from tensor_restore.operators.gradient import GradientOperator
from tensor_restore.operators.kernels import subsampled, variance
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.motion import Motion
from tests.tools import dense, gradient_matrix

PADDING = {"zero": "constant", "reflect": "symmetric", "periodic": "wrap"}
SCIPY_MODE = {"zero": "constant", "reflect": "reflect", "periodic": "wrap"}


@st.composite
def blurs(draw):
    """Odd, even, asymmetric, separable and oversize PSFs, with a picture."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    height, width, down, across = (draw(st.integers(1, most)) for most in (8, 8, 19, 19))
    psf = rng.random((down, across))
    if draw(st.booleans()):
        psf = np.outer(psf[:, 0], psf[0])
    return psf / psf.sum(), rng.standard_normal((height, width, 2)), rng


@given(blurs(), st.sampled_from(list(PADDING)))
def test_blur_is_scipys_convolution(case, boundary):
    psf, x, _ = case
    found = BlurOperator(psf, x.shape[:2], boundary).apply(x)
    # ndimage extends only a few times past the frame, so an oversize PSF needs padding first.
    padded = np.pad(x, [(10, 10), (10, 10), (0, 0)], PADDING[boundary])
    assert np.allclose(found, ndimage.convolve(padded, psf[..., None])[10:-10, 10:-10], atol=1e-12)
    if all(np.less_equal(psf.shape, x.shape[:2])):
        wanted = ndimage.convolve(x, psf[..., None], mode=SCIPY_MODE[boundary])
        assert np.allclose(found, wanted, atol=1e-12)


@given(blurs(), st.sampled_from([*PADDING, "open"]))
def test_adjoint_passes_the_dot_test(case, boundary):
    psf, y, rng = case
    blur = BlurOperator(psf, y.shape[:2], boundary)
    x = rng.standard_normal((*blur.input_shape, 2))
    assert np.vdot(blur.apply(x), y) == pytest.approx(np.vdot(x, blur.adjoint(y)), abs=1e-11)


@pytest.mark.parametrize("boundary", PADDING)
def test_blur_is_the_einstein_product_with_its_order_4_tensor(boundary):
    rng = np.random.default_rng(0)
    psf, x = rng.random((4, 3)), rng.random((6, 5, 3, 2))
    units = np.eye(30).reshape(6, 5, 6, 5)
    tensor = ndimage.convolve(units, psf[..., None, None] / psf.sum(), mode=SCIPY_MODE[boundary])
    for operator in (BlurOperator(psf, (6, 5), boundary), DenseOperator(tensor)):
        assert np.allclose(operator.apply(x), np.einsum("ijkl,klmn->ijmn", tensor, x))
        assert np.allclose(operator.adjoint(x), np.einsum("klij,klmn->ijmn", tensor, x))


def test_open_boundary_is_the_valid_convolution():
    rng = np.random.default_rng(1)
    psf, scene = rng.random((5, 3)), rng.random((12, 9))
    wanted = signal.convolve2d(scene, psf / psf.sum(), "valid")
    assert np.allclose(BlurOperator(psf, (8, 7), "open").apply(scene), wanted)


def test_einstein_product_and_transpose():
    rng = np.random.default_rng(2)
    a, b = rng.random((2, 3, 4, 5, 6)), rng.random((4, 5, 6, 7))
    assert np.allclose(einstein_product(a, b, 3), np.einsum("ijklm,klmn->ijn", a, b))
    assert np.array_equal(einstein_transpose(a, 3), np.einsum("ijklm->klmij", a))
    with pytest.raises(InputError, match="do not share"):
        einstein_product(a, b, 2)


@pytest.mark.parametrize("periodic", [False, True])
def test_gradient(periodic):
    gradient, wanted = GradientOperator((4, 5), periodic), gradient_matrix(4, 5, periodic)
    matrix, y = dense(gradient), np.random.default_rng(3).random((2, 4, 5))
    assert np.allclose(matrix.T @ matrix, wanted.T @ wanted)
    assert np.allclose(gradient.adjoint(y).ravel(), matrix.T @ y.ravel())


def test_gaussian_is_scipys():
    point = np.pad([[1.0]], [(6, 6), (10, 10)])
    wanted = ndimage.gaussian_filter(point, (1.5, 2.5), mode="constant", radius=(6, 10))
    assert np.allclose(gaussian_psf((1.5, 2.5)), wanted)


@pytest.mark.parametrize("radius", [2.3, 9.5])
def test_disc_has_a_fractional_radius(radius):
    assert Disc(radius).kernel().max() == pytest.approx(1 / (np.pi * radius**2), rel=2e-3)


@pytest.mark.parametrize("angle", [0, 30, 94, 135])
def test_motion_has_its_length_and_runs_counter_clockwise(angle):
    psf = Motion(20.5, angle).kernel()
    rows, columns = np.indices(psf.shape)
    spreads, axes = np.linalg.eigh(
        np.cov([columns.ravel(), -rows.ravel()], aweights=psf.ravel(), ddof=0)
    )
    assert (12 * spreads[1]) ** 0.5 == pytest.approx(20.5, abs=0.1)
    assert abs(axes[:, 1] @ [np.cos(np.radians(angle)), np.sin(np.radians(angle))]) > 0.9999


def test_chroma_sees_half_the_blur():
    assert variance(subsampled(gaussian_psf(3), (2, 2))) == pytest.approx(1.5**2, rel=0.01)
