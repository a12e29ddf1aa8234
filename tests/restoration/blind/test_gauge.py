"""What the gauge reads from a picture that it was not trained on."""

import numpy as np
import pytest

from simulation import camera, drawn, field, stock
from simulation.data import photos
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.psfs.motion import Motion
from tensor_restore.restoration.blind import search
from tensor_restore.restoration.blind.evidence.gauge import (
    Reading,
    log_likelihoods,
    odds_of_sharper,
)
from tensor_restore.restoration.blind.evidence.pyramid import Pyramid
from tensor_restore.restoration.blind.propose.varying.roll import turn_evidence
from tensor_restore.restoration.blind.propose.varying.sizes import propose_sizes
from tensor_restore.restoration.model.capture import Capture
from tests.restoration.captures import evidence_of


@pytest.fixture(scope="module")
def scene():
    return photos()["motorcycle_left.png"]


def under(scene, psf):
    return evidence_of(camera.exposed(camera.to_light(scene), psf, np.random.default_rng(0)))


@pytest.mark.parametrize(
    ("kind", "size"), [("gaussian", 1.2), ("gaussian", 2.5), ("disc", 3), ("disc", 6), ("disc", 13)]
)
def test_it_reads_the_size_of_a_round_blur(scene, kind, size):
    reading = under(scene, (camera.gaussian if kind == "gaussian" else camera.disc)(size)).reading
    assert reading.size(kind) == pytest.approx(size, rel=0.15)
    assert reading.path_lead < 0 and (reading.level > 0) == (size > 10)


def test_it_tells_a_line_from_its_mirror_image_and_from_round_blurs(scene):
    reading = under(scene, Motion(13, 30).kernel()).reading
    psfs = Motion(13, 30), Motion(13, 150), Disc(4), Gaussian.of(2)
    assert np.argmax([reading.likelihood(psf) for psf in psfs]) == 0


def test_it_sees_where_a_picture_is_sharp(scene):
    seen = camera.to_bytes(scene)
    seen[:, :256] = field.soft(scene, 2.5, np.random.default_rng(0))[:, :256]
    odds = odds_of_sharper(log_likelihoods(np.float32(seen.mean(axis=2) / 255)), 2.5)
    assert np.median(odds[:, :14]) < -2 and np.median(odds[:, 18:]) > 2


def test_a_field_is_proposed_only_where_the_blur_varies(scene):
    shape, rng = scene.shape[:2], np.random.default_rng(0)
    tilted, rolled = (evidence_of(make(scene, rng)[1]).reading for make in (field.tilt, field.roll))
    radii = [one.radius for one in propose_sizes(tilted, shape, ("disc", "gaussian"))[0].members]
    assert (min(radii), max(radii)) == pytest.approx((2, 7), abs=0.6)
    assert not propose_sizes(under(scene, camera.disc(4)).reading, shape, ("disc", "gaussian"))
    shaken = under(scene, camera.hand_shake(14, rng)).reading
    assert turn_evidence(shaken, shape) < 0.02 < turn_evidence(rolled, shape)


def test_no_path_is_fitted_to_a_soft_code():
    rng = np.random.default_rng(3)
    soft = evidence_of(field.soft(drawn.code(stock.for_scoring(), rng, (240, 320)), 2.5, rng))
    found = search.candidates(soft, "auto", (False, True))
    assert found and all(one.psf.kind in ("gaussian", "disc") for one in found)


def test_a_mask_on_the_middle_of_every_cell_leaves_a_reading_that_prefers_nothing(coffee):
    mask = np.zeros((256, 256), bool)
    mask[8::16] = True
    frame = camera.to_bytes(coffee[:256, :256])
    reading = Reading.of(Pyramid(frame, Capture(255, clip=255, unobserved=mask), (False,)), 0)
    assert propose_sizes(reading, mask.shape, ("disc",)) == []
    assert turn_evidence(reading, mask.shape) < 0.02
