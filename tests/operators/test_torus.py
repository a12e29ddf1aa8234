"""Blur and differences on a torus, against SciPy and NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from tensor_restore.operators.fourier import packed, torus

SHAPES = [(12, 16), (15, 9), (10, 15), (9, 20)]


def noise(*shape):
    return np.random.default_rng(shape).standard_normal(shape).astype(np.float32)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_blur_and_its_adjoint_wrap_round(shape):
    kernel, plane = noise(5, 3), noise(*shape)
    blur = packed.TorusBlur(kernel, shape)
    blurred = ndimage.convolve(plane, kernel, mode="wrap")
    there_and_back = ndimage.correlate(blurred, kernel, mode="wrap")
    assert np.allclose(blur.apply(plane[None])[0], blurred, atol=1e-4)
    assert np.allclose(blur.apply(blurred[None], adjoint=True)[0], there_and_back, atol=1e-4)
    assert np.allclose(
        packed.backward(blur.power * packed.forward(plane)), there_and_back, atol=1e-4
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_differences_compose_to_the_laplacian(shape):
    plane = noise(*shape)
    expected = -ndimage.laplace(plane, mode="wrap")
    by_gain = packed.backward(packed.laplacian(shape) * packed.forward(plane))
    assert np.allclose(torus.gradient_adjoint(torus.gradient(plane)), expected, atol=1e-4)
    assert np.allclose(by_gain, expected, atol=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_packed_entry_knows_its_frequency(shape):
    def even_filter(down, across):
        return np.cos(2 * np.pi * (2 * down + across)).astype(np.float32)

    plane = noise(*shape)
    filtered = packed.backward(even_filter(*packed.frequencies(shape)) * packed.forward(plane))
    expected = (np.roll(plane, (2, 1), (0, 1)) + np.roll(plane, (-2, -1), (0, 1))) / 2
    assert np.allclose(filtered, expected, atol=1e-4)


def test_a_wrapped_picture_keeps_its_pixels_and_has_no_step_at_its_edges():
    ramp = np.add.outer(np.arange(20.0), np.arange(30.0))
    wrapped = torus.wrapped(ramp, (20, 30))
    assert np.array_equal(wrapped[:20, :30], ramp) and abs(torus.gradient(wrapped)).max() < 1.01
