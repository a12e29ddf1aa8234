import numpy as np
import pytest
from scipy import linalg

from tensor_restore import (
    BlurOperator,
    DenseOperator,
    InputError,
    StopReason,
    arnoldi,
    gaussian_psf,
    ggkb,
    gmres,
    golub_kahan,
)
from tensor_restore.operators.gradient import GradientOperator
from tensor_restore.solvers.linear.toeplitz import ToeplitzSolver
from tensor_restore.solvers.quadrature import Quadrature
from tests.tools import dense, gradient_matrix, relative_error, tikhonov


def noisy(blur, x, level):
    clean = blur.apply(x)
    noise = np.random.default_rng(0).standard_normal(clean.shape)
    noise *= level * np.linalg.norm(clean) / np.linalg.norm(noise)
    return clean + noise, np.linalg.norm(noise)


@pytest.fixture
def small(coffee):
    """An asymmetric blur, its matrix, and noisy data."""
    blur = BlurOperator(gaussian_psf(1.2, 3) * np.linspace(1, 2, 7), (14, 12), "zero")
    return blur, dense(blur), noisy(blur, coffee[60:74, 100:112], 1e-2)[0]


def gram(tensors):
    flat = tensors.reshape(len(tensors), -1)
    return flat @ flat.T


def test_arnoldi_identities(small):
    blur, _, c = small
    v, hessenberg = arnoldi(blur, c, 12)
    assert np.allclose(gram(v), np.eye(13), atol=1e-10)
    assert np.allclose([blur.apply(one) for one in v[:12]], np.tensordot(hessenberg.T, v, 1))
    assert not np.tril(hessenberg, -2).any()


def test_golub_kahan_identities(small):
    blur, _, c = small
    u, v, bidiagonal = golub_kahan(blur, c, 12)
    assert np.allclose(gram(u), np.eye(13), atol=1e-8) and np.allclose(gram(v), np.eye(12))
    assert np.allclose([blur.apply(one) for one in v], np.tensordot(bidiagonal.T, u, 1))
    assert np.allclose([blur.adjoint(one) for one in u[:12]], np.tensordot(bidiagonal[:12], v, 1))


def test_breakdown_ends_the_process_with_the_exact_solution():
    values = np.array([[1.0, 2, 3], [3, 2, 1]])
    a, c = np.diag(values.ravel()).reshape(2, 3, 2, 3), np.ones((2, 3))
    assert arnoldi(a, c, 6)[1].shape == golub_kahan(a, c, 6)[2].shape == (4, 3)
    for solver in (gmres, ggkb):
        solution = solver(a, c, param=0)
        assert np.allclose(solution.x, 1 / values) and solution.stop_reason.met


@pytest.mark.parametrize("mu", [1e-4, 1e-2, 1.0])
def test_gauss_and_gauss_radau_bound_the_residual(small, mu):
    blur, matrix, c = small
    phi = np.sum((matrix @ tikhonov(matrix, c, mu) - c.reshape(-1, 3)) ** 2)
    for steps in (1, 3, 8):
        bidiagonal = golub_kahan(blur, c, steps)[2]
        bounds = Quadrature(np.diag(bidiagonal), [np.linalg.norm(c), *np.diag(bidiagonal, -1)])
        assert bounds.gauss(mu) <= phi * (1 + 1e-12) and phi <= bounds.gauss_radau(mu) * (1 + 1e-12)
        x = ggkb(blur, c, param=mu, max_iterations=steps, tol=0).x
        assert np.sum((blur.apply(x) - c) ** 2) == pytest.approx(bounds.gauss_radau(mu), rel=1e-9)


@pytest.mark.parametrize("gradient", [False, True])
def test_fixed_mu_is_the_dense_tikhonov_solution(small, gradient):
    blur, matrix, c = small
    wanted = tikhonov(matrix, c, 1e-3, gradient_matrix(14, 12) if gradient else None)
    penalty = GradientOperator((14, 12)) if gradient else None
    found = ggkb(blur, c, param=1e-3, tol=1e-10, penalty=penalty)
    assert relative_error(found.x.reshape(wanted.shape), wanted) < 1e-8


def test_gmres_solves_a_3d_poisson_problem():
    line, one = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1), np.eye(6)
    matrix = sum(
        np.kron(np.kron(*m[:2]), m[2])
        for m in np.array([line, one, one])[[[0, 1, 1], [1, 0, 1], [1, 1, 0]]]
    )
    c = np.random.default_rng(1).random((6, 6, 6))
    found = gmres(matrix.reshape((6,) * 6), c, param=0, tol=1e-10, max_restarts=50)
    assert found.stop_reason is StopReason.CONVERGED
    assert relative_error(found.x.ravel(), np.linalg.solve(matrix, c.ravel())) < 1e-8


def test_ggkb_takes_a_rectangular_tensor():
    rng = np.random.default_rng(2)
    a, c = rng.random((5, 4, 3)), rng.random((5, 4))
    wanted = np.linalg.lstsq(a.reshape(20, 3), c.ravel())[0]
    assert np.allclose(ggkb(DenseOperator(a, modes=1), c, param=0).x, wanted)
    with pytest.raises(InputError, match="square"):
        gmres(DenseOperator(a, modes=1), c)


@pytest.mark.parametrize("solver", [gmres, ggkb])
@pytest.mark.parametrize("gradient", [False, True])
def test_discrepancy_leaves_the_noise(coffee, solver, gradient):
    blur = BlurOperator(gaussian_psf(2), (80, 80))
    c, noise = noisy(blur, coffee[:80, 100:180], 1e-2)
    penalty = GradientOperator((80, 80)) if gradient else None
    found = solver(blur, c, param="discrepancy", noise_level=1e-2, penalty=penalty)
    assert found.stop_reason is StopReason.DISCREPANCY
    assert 0.999 <= np.linalg.norm(blur.apply(found.x) - c) / noise <= 1.101


@pytest.mark.parametrize("level", [1e-3, 1e-2, 5e-2])
@pytest.mark.parametrize("rule", ["gcv", "discrepancy"])
def test_ggkb_needs_no_noise_level(coffee, rule, level):
    x, blur = coffee[:130, 60:200], BlurOperator(gaussian_psf(2, 3), (130, 140))
    c, _ = noisy(blur, x, level)
    informed, blind = ggkb(blur, c, noise_level=level), ggkb(blur, c, param=rule)
    assert blind.stop_reason.met
    assert relative_error(blind.x, x) < 1.1 * relative_error(informed.x, x)


def test_a_run_cut_short_says_so(small):
    blur, _, c = small
    assert ggkb(blur, c, noise_level=1e-3, max_iterations=2).stop_reason == "max_iterations"
    assert not gmres(blur, c, param=0, restart=2, max_restarts=2).stop_reason.met


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_non_finite_data_is_refused(bad):
    with pytest.raises(InputError, match="NaN or infinite"):
        ggkb(np.eye(2), [1, bad])


def test_toeplitz_solver():
    rng = np.random.default_rng(3)
    columns, right = np.fft.ifft(rng.random((3, 16)) + 0.1)[:, :7], rng.random((3, 7))
    wanted = [linalg.solve_toeplitz(*system) for system in zip(columns, right, strict=True)]
    assert np.allclose(ToeplitzSolver(columns).solve(right), wanted)
