"""Which solver runs, and the branches that only large pictures take."""

import numpy as np
import pytest

from simulation import camera, field
from simulation.scores import psnr_as_stored
from tensor_restore import restore
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.solve.route import Route, choose_route
from tensor_restore.settings.solver import Settings

SOFT = Gaussian.of(2)


@pytest.mark.parametrize(
    ("capture", "settings", "route"),
    [
        ({}, {"psf": SOFT}, Route.TIKHONOV),
        ({}, {"psf": Sampled(SOFT.kernel())}, Route.TIKHONOV),
        ({}, {"psf": Disc(4)}, Route.EDGE_PRESERVING),
        ({}, {"psf": Disc(4), "param": "gcv"}, Route.TIKHONOV),
        ({}, {"psf": Disc(4), "method": "ggkb"}, Route.KRYLOV),
        ({"in_light": True}, {"psf": SOFT}, Route.EDGE_PRESERVING),
        ({"lamps": True}, {"psf": SOFT}, Route.EDGE_PRESERVING),
        ({"is_still": False}, {"psf": Disc(4)}, Route.TIKHONOV),
        ({"is_still": False, "in_light": True}, {"psf": Disc(4)}, Route.EDGE_PRESERVING),
        ({"scene": "sky", "in_light": True}, {"psf": SOFT}, Route.TENSOR),
    ],
)
def test_routes(capture, settings, route):
    assert choose_route(Capture(**capture), Settings(**settings)) is route


def test_stars_are_seen_in_linear_light():
    sky = field.stars(np.random.default_rng(0))[1]
    stored = np.uint16(camera.to_stored(sky / 65535) * 65535 + 0.5)
    with pytest.warns(UserWarning, match="overflow"):
        assert "star field" in restore(stored, light="linear").notes[0]


@pytest.mark.parametrize(
    ("limit", "loss"),
    [("solve.edges.edge_preserving._TILE", 0.1), ("prepare.describe._LARGE_PICTURE", 0.8)],
)
def test_the_short_cuts_for_large_pictures_cost_little(coffee, monkeypatch, limit, loss):
    seen = camera.exposed(camera.to_light(coffee), camera.disc(3), np.random.default_rng(0))
    whole = restore(seen, "disc:3", light="linear", learned=False).image
    monkeypatch.setattr(f"tensor_restore.restoration.{limit}", 64)
    cut = restore(seen, "disc:3", light="linear", learned=False).image
    assert not np.array_equal(cut, whole)
    assert psnr_as_stored(cut / 255, coffee) > psnr_as_stored(whole / 255, coffee) - loss
