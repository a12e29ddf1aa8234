"""GeoTIFF's scale and holes, mosaics of any pattern, and XISF."""

import re
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from scipy import ndimage

from tests.tools import CAST, psnr

GEO = [(33550, 12, 3, (10, 10, 0)), (33922, 12, 6, (0, 0, 0, 5e5, 4e6, 0))]
X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"


@pytest.fixture
def band(photo):
    return np.uint16(2000 + 24 * ndimage.gaussian_filter(photo[..., 0].astype(float), 1.5))


@pytest.mark.parametrize("bits", [32, 8])
def test_a_map_keeps_its_quantities_at_any_depth(run, band, bits):
    notes = '<GDALMetadata><Item name="SCALE" sample="0" role="scale">0.0001</Item></GDALMetadata>'
    tifffile.imwrite("a.tif", band, extratags=[*GEO, (42112, 2, 0, notes)], metadata=None)
    run.copy("a.tif", "b.tif", f"--bit-depth {bits}")
    with tifffile.TiffFile("b.tif") as file:
        scale = float(re.search('"scale">(.*?)<', file.pages[0].tags[42112].value)[1])
        assert np.allclose(scale * file.asarray(), 1e-4 * band, atol=scale)


def test_an_internal_mask_is_as_good_as_a_no_data_value(run, band):
    valid = np.hypot(*(np.indices(band.shape) - 48)) > 20
    tifffile.imwrite("value.tif", band * valid, extratags=[*GEO, (42113, 2, 0, "0")], metadata=None)
    with tifffile.TiffWriter("mask.tif") as file:
        file.write(band * valid, extratags=GEO, metadata=None)
        file.write(valid, photometric="mask", subfiletype=4, metadata=None)
    run("restore value.tif -o a.tif --sigma 1.5")
    assert run("restore mask.tif -o b.tif --sigma 1.5").err == ""
    assert np.array_equal(tifffile.imread("a.tif"), tifffile.imread("b.tif", key=0))
    assert np.array_equal(tifffile.imread("b.tif", key=1), valid)


@pytest.mark.parametrize("text", ["", "1.#QNAN", "-1.#IND", "-1.#INF"])
def test_odd_no_data_values_are_read(run, band, text):
    tifffile.imwrite("a.tif", np.float32(band), extratags=[*GEO, (42113, 2, 0, text)])
    run.copy("a.tif", "b.tif")
    assert np.allclose(tifffile.imread("b.tif"), band, rtol=1e-3)


@pytest.mark.parametrize(
    ("pattern", "shift", "cards"),
    [
        (X_TRANS, (0, 0), {"BAYERPAT": X_TRANS}),
        (X_TRANS, (2, 1), {"BAYERPAT": "XTRANS"}),
        ("RRGGRRGGGGBBGGBB", (0, 0), {"BAYERPAT": "RRGGRRGGGGBBGGBB"}),
        ("GRBG", (0, 0), {"BAYERPAT": "VALID", "COLORTYP": 2}),
    ],
)
def test_each_colour_of_any_mosaic_is_restored_on_its_own_sites(run, photo, pattern, shift, cards):
    side = round(len(pattern) ** 0.5)
    cell = np.roll(np.reshape(["RGB".index(one) for one in pattern], (side, side)), shift, (0, 1))
    colours, scene = np.tile(cell, (48, 64))[:96, :128, None], 100 * CAST * photo
    truth, soft = (
        np.take_along_axis(one, colours, 2)[..., 0]
        for one in (scene, ndimage.gaussian_filter(scene, (1.5, 1.5, 0)))
    )
    seen = np.uint16(soft + 500 + np.random.default_rng(0).normal(0, 20, soft.shape))
    fits.writeto("a.fits", seen, fits.Header(cards))
    assert "mosaic" in run("restore a.fits -o b.fits --sigma 1.5").err
    assert psnr(fits.getdata("b.fits"), truth + 500) > psnr(seen, truth + 500) + 1


def test_a_pattern_that_cannot_be_told_is_refused_by_name(run, band):
    fits.writeto("a.fits", band, fits.Header({"BAYERPAT": "HONEYCOMB"}))
    run.refuses("restore a.fits -o b.fits --sigma 1", saying="HONEYCOMB")


@pytest.mark.parametrize("packed", [False, True])
def test_xisf_is_read_with_its_keywords(run, photo, packed):
    planes = np.float32(photo.transpose(2, 0, 1) / 255)
    data, more = planes.tobytes(), ""
    if packed:
        data = zlib.compress(np.frombuffer(data, "u1").reshape(-1, 4).T.tobytes())
        more = f'compression="zlib+sh:{planes.nbytes}:4"'
    header = (
        '<xisf version="1.0" xmlns="http://www.pixinsight.com/xisf"><Image geometry="128:96:3" '
        f'sampleFormat="Float32" {more} location="attachment:512:{len(data)}"><Property id="a"/>'
        """<FITSKeyword name="OBJECT" value="'M 31'" comment="Target"/></Image></xisf>"""
    ).encode()
    whole = (b"XISF0100" + len(header).to_bytes(8, "little") + header).ljust(512, b"\0") + data
    Path("a.xisf").write_bytes(whole)
    assert "Property" in run.copy("a.xisf", "b.fits").err
    assert np.allclose(fits.getdata("b.fits"), planes, atol=1e-4)
    assert fits.getheader("b.fits")["OBJECT"] == "M 31"
    Path("a.xisf").write_bytes(whole[:-99])
    run.refuses("restore a.xisf -o c.fits --sigma 1", saying="damaged")


@pytest.mark.parametrize("black", [0, -200])
def test_the_bounds_of_xisf_are_black_and_white(run, photo, black):
    data = np.float32(black + photo[..., 0] / 255 * 1000).tobytes()
    header = (
        '<xisf xmlns="http://www.pixinsight.com/xisf"><Image geometry="128:96:1" sampleFormat='
        f'"Float32" bounds="{black}:{black + 1000}" location="attachment:512:{len(data)}"/></xisf>'
    ).encode()
    head = b"XISF0100" + len(header).to_bytes(8, "little") + header
    Path("a.xisf").write_bytes(head.ljust(512, b"\0") + data)
    run.copy("a.xisf", "b.tif", "--bit-depth 8")
    assert np.array_equal(tifffile.imread("b.tif"), photo[..., 0])
