"""A field of PSFs as an operator, against its definition and a dense solve."""

import numpy as np
import pytest
from scipy import interpolate, ndimage

from tensor_restore import FieldOperator, InputError, restore
from tests.tools import dense, relative_error, tikhonov

SHAPE = 9, 11


def psfs(rows=3, columns=2):
    values = np.random.default_rng(0).random((rows, columns, 3, 5))
    values[..., 1, 2] += 4
    return values / values.sum(axis=(2, 3), keepdims=True)


@pytest.mark.parametrize(
    ("boundary", "mode"), [("reflect", "reflect"), ("zero", "constant"), ("periodic", "wrap")]
)
def test_each_pixel_is_blurred_by_the_psf_of_its_place(boundary, mode):
    scene = np.random.default_rng(1).random(SHAPE)
    nodes = np.linspace(0, SHAPE[0] - 1, 3), [0, SHAPE[1] - 1]
    psf_at = interpolate.RegularGridInterpolator(nodes, psfs())
    wanted = [ndimage.convolve(scene, psf_at([p])[0], mode=mode)[p] for p in np.ndindex(SHAPE)]
    assert np.allclose(FieldOperator(psfs(), SHAPE, boundary).apply(scene).ravel(), wanted)


@pytest.mark.parametrize("boundary", ["open", "reflect", "zero", "periodic"])
@pytest.mark.parametrize("grid", [(3, 2), (1, 1), (12, 1)])
def test_the_adjoint_is_exact(boundary, grid):
    operator = FieldOperator(psfs(*grid), SHAPE, boundary)
    units = np.eye(np.prod(SHAPE)).reshape(*SHAPE, -1)
    assert np.allclose(operator.adjoint(units).reshape(-1, units.shape[2]), dense(operator).T)


@pytest.mark.parametrize("method", ["gmres", "ggkb"])
def test_the_papers_methods_agree_with_a_dense_solve(method):
    seen, matrix = np.random.default_rng(2).random(SHAPE), dense(FieldOperator(psfs(), SHAPE))
    options = {"boundary": "reflect", "param": 0.01, "tol": 1e-10, "restart": 99}
    found = restore(seen, psfs(), method=method, **options)
    assert relative_error(found.image.ravel(), tikhonov(matrix, seen, 0.01).ravel()) < 1e-6
    assert found.psf_kind == "field" and np.allclose(found.psf_field, psfs())


def test_a_field_has_four_axes():
    with pytest.raises(InputError, match="rows, columns"):
        FieldOperator(np.ones((3, 3)), SHAPE)
