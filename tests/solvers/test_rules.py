"""The L-curve and weighted GCV."""

from pathlib import Path

import numpy as np
import pytest

from tensor_restore import restore
from tensor_restore.solvers.projected import Projected
from tests.restoration.captures import capture
from tests.tools import psnr


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((n, n)))[0] for n in (21, 20))
    singular = np.geomspace(1, 1e-5, 20)
    matrix = left[:, :20] * singular @ right
    data = matrix @ (right.T @ singular**0.5) + 1e-3 * rng.standard_normal(21)
    turn = np.linalg.qr(np.c_[data, np.eye(21)[:, 1:]])[0].T  # So that the data lies along e₁.
    return turn @ matrix, turn @ data


def solved(matrix, data, mu):
    return np.linalg.solve(matrix.T @ matrix + mu * np.eye(20), matrix.T @ data)


def test_the_corner_is_where_the_dense_l_curve_bends_most(problem):
    matrix, data = problem
    weights = np.geomspace(1e-9, 1, 900)
    solutions = [solved(matrix, data, mu) for mu in weights]
    x = np.log([np.linalg.norm(matrix @ y - data) for y in solutions])
    y = np.log(np.linalg.norm(solutions, axis=1))
    dx, dy = np.gradient(x), np.gradient(y)
    bend = (dx * np.gradient(dy) - dy * np.gradient(dx)) / (dx**2 + dy**2) ** 1.5
    assert Projected(matrix, data[0]).lcurve().chosen == pytest.approx(
        weights[bend.argmax()], rel=0.05
    )


def test_weighted_gcv_minimises_its_dense_formula(problem):
    matrix, data = problem

    def gcv(mu):
        influence = matrix @ np.linalg.solve(matrix.T @ matrix + mu * np.eye(20), matrix.T)
        return np.sum((influence @ data - data) ** 2) / (21 - 0.7 * np.trace(influence)) ** 2

    best = min(np.geomspace(1e-12, 1, 1200), key=gcv)
    assert gcv(Projected(matrix, data[0]).weighted_gcv(0.7).chosen) == pytest.approx(
        gcv(best), rel=1e-3
    )


@pytest.mark.parametrize("method", ["gmres", "ggkb"])
@pytest.mark.parametrize("param", ["wgcv", "lcurve"])
def test_the_rules_improve_a_picture(coffee, method, param):
    truth, seen = capture(coffee, 2, 0.01)
    found = restore(seen, sigma=2, method=method, param=param, boundary="reflect")
    assert psnr(found.image, 255 * truth) > psnr(seen, 255 * truth) + 0.5 and found.stop_reason.met


def test_weighted_gcv_stands_slight_blur_with_heavy_noise(coffee):
    truth, seen = capture(coffee, 0.7, 0.05)
    plain, weighted = (
        restore(seen, sigma=0.7, method="gmres", param=p).image for p in ("gcv", "wgcv")
    )
    assert psnr(weighted, 255 * truth) > psnr(plain, 255 * truth) + 1


def test_the_l_curve_is_drawn(run, photo):
    run("restore photo.png -o r.png --sigma 1 --method ggkb --param lcurve --plot plot.svg")
    assert "L-curve" in Path("plot.svg").read_text()
