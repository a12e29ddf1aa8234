"""What the referee's look reads from a picture that it was not trained on."""

import numpy as np
import pytest
from PIL import Image

from simulation import camera, drawn, field, stock
from simulation.data import photos
from tensor_restore.psfs.motion import Motion
from tensor_restore.restoration.analyse import search
from tensor_restore.restoration.analyse.evidence.blur_map import BlurMap
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.analyse.measure import best_of
from tensor_restore.restoration.analyse.propose.varying.sizes import propose_sizes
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
    blur_map = under(scene, (camera.gaussian if kind == "gaussian" else camera.disc)(size)).blur_map
    assert blur_map.size(kind) == pytest.approx(size, rel=0.15)
    assert blur_map.path_lead < 0 and (blur_map.level > 0) == (size > 10)


def test_it_tells_a_line_from_its_mirror_image_and_from_round_blurs(scene):
    maps = [under(scene, Motion(13, angle).kernel()).blur_map for angle in (30, 150)]
    assert [one.direction for one in maps] == [30, 150]
    assert all(one.path_lead > 1 for one in maps)


def test_it_sees_where_a_picture_is_sharp(scene):
    seen = camera.to_bytes(scene)
    seen[:, :256] = field.soft(scene, 2.5, np.random.default_rng(0))[:, :256]
    extents = evidence_of(seen).blur_map_at(0).extents()[0]
    assert np.median(extents[:, :14]) == pytest.approx(10, rel=0.25)
    assert np.median(extents[:, 18:]) < 3


def test_a_field_is_proposed_only_where_the_blur_varies(scene):
    shape, rng = scene.shape[:2], np.random.default_rng(0)
    tilted = evidence_of(field.tilt(scene, rng)[1]).blur_map
    radii = [one.radius for one in propose_sizes(tilted, shape, ("disc", "gaussian"))[0].members]
    assert (min(radii), max(radii)) == pytest.approx((2, 7), abs=0.6)
    assert not propose_sizes(under(scene, camera.disc(4)).blur_map, shape, ("disc", "gaussian"))


def test_no_path_is_fitted_to_a_soft_code():
    rng = np.random.default_rng(3)
    soft = evidence_of(field.soft(drawn.code(stock.for_scoring(), rng, (240, 320)), 2.5, rng))
    found = search.candidates(soft, "auto", (False, True))
    assert found and all(one.psf.kind in ("gaussian", "disc") for one in found)


def test_a_mask_on_the_middle_of_every_cell_still_leaves_a_reading(coffee):
    mask = np.zeros(coffee.shape[:2], bool)
    mask[8::16] = True
    frame = field.soft(coffee, 2, np.random.default_rng(0))
    blur_map = BlurMap.of(Pyramid(frame, Capture(255, clip=255, unobserved=mask), (False,)), 0)
    assert blur_map.size("gaussian") == pytest.approx(2, rel=0.2)


def test_a_real_page_under_a_wide_disc_is_read_from_afar(data):
    page = Image.open(data / "real_blur/text_defocus.jpg")  # Its disc has a radius of 9.5.
    wide = np.asarray(page.resize([round(size * 25 / 9.5) for size in page.size]))
    found = search.candidates(evidence_of(camera.as_jpeg(wide, 90)), "auto", (False, True))
    assert best_of(found).psf.radius == pytest.approx(25, rel=0.06)
