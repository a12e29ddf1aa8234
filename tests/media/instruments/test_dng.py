"""What the DNG specification asks of a developer. Each file should develop as a plain one does."""

import io
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from simulation import camera
from tests.tools import CAST, fractions, mosaic, write_dng

XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syn'
    b'tax-ns#"><rdf:Description xmlns:tiff="t" xmlns:crs="c" xmlns:xmp="x" tiff:Orientation="6" '
    b'crs:Exposure2012="+1" xmp:Rating="4"><crs:Look><crs:Name>A</crs:Name></crs:Look>'
    b"</rdf:Description></rdf:RDF></x:xmpmeta>"
)


@pytest.fixture
def light(coffee):
    return camera.to_light(coffee[40:136, 90:218])


@pytest.fixture
def developed(run):
    def develop(light, **how):
        write_dng("a.dng", light, **how)
        develop.said = run.copy("a.dng", "b.tif").err
        return camera.to_light(tifffile.imread("b.tif") / 65535)

    return develop


def opcodes(code, *bodies):
    packed = (struct.pack(">4I", n, 0x01030000, 0, len(body)) + body for n, body in bodies)
    data = len(bodies).to_bytes(4) + b"".join(packed)
    return [(code, 7, len(data), data)]


@pytest.mark.parametrize("white", [[(50729, 5, 2, fractions([0.3127, 0.329]))], []])
def test_a_red_scene_stays_red_without_a_neutral(developed, light, white):
    found = developed(light, neutral=False, first=white)
    assert ("daylight" in developed.said) == (not white)
    assert abs(found - developed(light)).mean() < 0.002


def test_a_white_that_is_stated_as_a_chromaticity_comes_out_grey(developed):
    x, y = 0.4476, 0.4074  # A tungsten lamp.
    to_rgb = [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.204, 1.057]]
    lit = np.full((64, 64, 3), 0.3) * (np.array(to_rgb) @ [x / y, 1, (1 - x - y) / y])
    found = developed(lit, neutral=False, first=[(50729, 5, 2, fractions([x, y]))])
    assert np.ptp(found.mean(axis=(0, 1))) < 0.01


def test_the_baseline_exposure_is_applied(developed, light):
    found = developed(light / 8, first=[(50730, 10, 1, fractions(3))])
    assert abs(found - developed(light)).mean() < 0.003


def test_floats_keep_their_shadows(developed, light):
    sites = np.float32(mosaic(light * CAST) / 1024)
    sites[:2, :2] = 1
    found = developed(light, sites=sites, first=[(50730, 10, 1, fractions(10))])
    assert np.median(abs(found - developed(light))) < 3e-4


def test_jpeg_xl_is_read(developed, light):
    sites = np.uint16(65535 * light * CAST)
    assert abs(developed(light, sites=sites, compression=52546) - light).mean() < 0.003


def test_gopros_compression_is_named(run, light):
    write_dng("a.gpr", light)
    with tifffile.TiffFile("a.gpr", mode="r+b") as file:
        file.pages[0].pages[0].tags["Compression"].overwrite(9)
    run.refuses("restore a.gpr -o b.tif", saying="VC-5")
    np.zeros(9000, "u2").tofile("a.raw")
    run.refuses("restore a.raw -o b.tif", saying="headerless")


@pytest.mark.parametrize("orientation", [1, 6])
def test_the_default_crop_is_taken_before_the_turn(developed, light, orientation):
    crop = [(50719, 4, 2, (20, 8)), (50720, 4, 2, (80, 60))]
    wanted = np.rot90(developed(light)[8:68, 20:100], -(orientation == 6))
    assert np.allclose(developed(light, sensor=crop, orientation=orientation), wanted, atol=1e-4)


def test_gain_maps_even_out_the_corners(developed):
    def gains(rows, columns):
        down, across = np.ix_(np.linspace(-0.5, 0.5, rows), np.linspace(-0.5, 0.5, columns))
        return 1 + (down**2 + across**2)[..., None] * [5, 3, 4]

    def gain_map(row, column, colour):
        head = struct.pack(">10I4dI", row, column, 96, 128, 0, 1, 2, 2, 9, 9, 1 / 8, 1 / 8, 0, 0, 1)
        return 9, head + gains(9, 9)[..., colour].astype(">f4").tobytes()

    maps = [gain_map(*site, sum(site)) for site in np.ndindex(2, 2)]
    found = developed(0.4 / gains(96, 128), sensor=opcodes(51009, *maps))
    assert np.allclose(found, 0.4, atol=0.02) and "not applied" not in developed.said


def test_a_vignette_is_evened_out_and_what_is_not_applied_is_named(developed):
    squares = np.add.outer((np.arange(96) - 47.5) ** 2, (np.arange(128) - 63.5) ** 2)
    dimmed = np.full(3, 0.4) / (1 + 0.8 * squares / squares.max())[..., None]
    fixes = (3, struct.pack(">7d", 0.8, 0, 0, 0, 0, 0.5, 0.5)), (1, bytes(68))
    assert np.allclose(developed(dimmed, sensor=opcodes(51022, *fixes)), 0.4, atol=0.01)
    assert "not applied: WarpRectilinear" in developed.said


def test_a_hot_site_does_not_set_the_white(developed, light):
    sites = np.uint16(np.minimum(200 + 3895 * mosaic(6 * light * CAST), 3400))
    levels = [(50714, 3, 1, 200), (50717, 3, 1, 4095)]
    plain = developed(light, sites=sites.copy(), sensor=levels)
    sites[50, 7] = 4095
    assert np.median(abs(developed(light, sites=sites, sensor=levels) - plain)) == 0
    assert np.mean(plain.min(axis=2) > 0.999) > 0.05


def test_the_first_directorys_tags_and_a_profile_are_carried_but_no_settings(run, light):
    first = [(33434, 5, 1, (1, 30)), (36867, 2, 0, "2024:05:06 07:08:09")]
    first += [(33723, 7, 12, b"\x1c\x02\x78\x00\x07Caption"), (700, 1, len(XMP), XMP)]
    write_dng("a.dng", light, orientation=6, first=first)
    run.copy("a.dng", "b.jpg")
    with Image.open("b.jpg") as result:
        exif, info = result.getexif().get_ifd(0x8769), result.info
    assert (exif[33434], exif[36867]) == (pytest.approx(1 / 30), "2024:05:06 07:08:09")
    assert b"Caption" in info["photoshop"][1028]
    assert (
        b'Orientation="1"' in info["xmp"]
        and b"Rating" in info["xmp"]
        and b"crs:" not in info["xmp"]
    )
    assert "sRGB" in ImageCms.getProfileDescription(io.BytesIO(info["icc_profile"]))


@pytest.mark.parametrize("case", ["rows", "columns", "odd area"])
def test_sites_are_put_in_their_places(developed, light, case):
    sites = np.rint(200 + 3895 * mosaic(light * CAST)).astype("u2")
    stored, tag = {
        "rows": (np.vstack([sites[0::3], sites[1::3], sites[2::3]]), (50975, 3, 1, 3)),
        "columns": (np.hstack([sites[:, 0::2], sites[:, 1::2]]), (52547, 3, 1, 2)),
        "odd area": (np.pad(sites, 1), (50829, 4, 4, (1, 1, 97, 129))),
    }[case]
    found = developed(light, sites=stored, sensor=[(50714, 3, 1, 200), (50717, 3, 1, 4095), tag])
    assert abs(found - developed(light)).max() < 0.002


def test_oblong_sites_keep_the_whole_picture(developed, light):
    tags = [(50718, 5, 2, (2, 1, 1, 1)), (50719, 4, 2, (4, 0)), (50720, 4, 2, (60, 96))]
    assert abs(developed(light[:, ::2], sensor=tags) - light[:, 8:]).mean() < 0.02


def test_what_was_clipped_stays_white_when_the_exposure_darkens(developed):
    light = np.repeat([0.2, 9.0], 32)[:, None, None] * np.ones((64, 64, 3))
    found = developed(light, first=[(50730, 10, 1, fractions(-1))])
    assert abs(found[:24] - 0.1).max() < 0.005 and found[40:].min() > 0.98
