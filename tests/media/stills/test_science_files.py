"""Hyperstacks and FITS, checked with tifffile and astropy."""

import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from astropy.wcs import WCS
from scipy import ndimage

from simulation import field, specimens
from tests.tools import psnr, relative_error


def counts(shape):
    return np.random.default_rng(0).integers(1, 60_000, shape).astype(np.uint16)


def test_an_imagej_hyperstack_keeps_its_meaning_and_each_channel_gains(run, coffee):
    truth = field.two_channels(coffee)
    seen = (
        np.random.default_rng(0)
        .poisson(ndimage.gaussian_filter(truth, 1.5, axes=(2, 3)))
        .astype("u2")
    )
    stated = {"axes": "ZCYX", "spacing": 0.5, "unit": "um", "Labels": ["DAPI", "GFP"] * 4}
    tifffile.imwrite("a.tif", seen, imagej=True, resolution=(5, 5), metadata=stated)
    assert "warning" not in run("restore a.tif -o r.tif --sigma 1.5").err
    with tifffile.TiffFile("r.tif") as file:
        result, kept = file.asarray(), file.imagej_metadata
        assert file.series[0].axes == "ZCYX" and file.pages[0].resolution == (5, 5)
    assert (kept["spacing"], kept["unit"], kept["Labels"]) == (0.5, "um", stated["Labels"])
    assert all(
        psnr(result[:, c], truth[:, c]) > psnr(seen[:, c], truth[:, c]) + 0.5 for c in (0, 1)
    )


@pytest.mark.parametrize("axes", ["TZCYX", "TCZYX", "CZTYX", "CYX"])
def test_ome_keeps_its_axes_sizes_and_names(run, axes):
    stack = counts([{"T": 2, "Z": 4, "C": 3, "Y": 9, "X": 8}[axis] for axis in axes])
    stated = {
        "axes": axes,
        "PhysicalSizeX": 0.2,
        "PhysicalSizeY": 0.2,
        "Channel": {"Name": ["α", "b", "c"]},
    }
    tifffile.imwrite("a.ome.tif", stack, photometric="minisblack", metadata=stated)
    assert run.copy("a.ome.tif", "r.ome.tif").err == ""
    with tifffile.TiffFile("r.ome.tif") as file:
        assert file.series[0].axes == axes and np.array_equal(file.asarray(), stack)
        assert 'PhysicalSizeX="0.2"' in file.ome_metadata and 'Name="α"' in file.ome_metadata
    assert "calibration" in run.copy("a.ome.tif", "r.npy", "--bit-depth 16").err
    assert np.array_equal(np.load("r.npy"), stack)


def test_a_stack_with_one_listed_page_is_read_whole(run):
    tifffile.imwrite(
        "a.tif", counts((3, 2, 9, 8)), imagej=True, truncate=True, metadata={"axes": "ZCYX"}
    )
    run.copy("a.tif", "r.tif")
    assert np.array_equal(tifffile.imread("r.tif"), counts((3, 2, 9, 8)))


def test_the_optics_give_each_channel_and_time_point_its_psf(run, monkeypatch):
    points = np.zeros((2, 9, 2, 31, 31), np.float32)
    points[:, 4, :, 15, 15] = [[1], [2]]
    stated = {"axes": "TZCYX", "spacing": 0.2, "unit": "um"}
    tifffile.imwrite("a.tif", points, imagej=True, resolution=(10, 10), metadata=stated)
    run("blur a.tif -o c.tif --psf widefield:1.0,1.515,450,650 --boundary zero")
    blurred = tifffile.imread("c.tif")
    for channel, wavelength in enumerate((0.45, 0.65)):
        debye, ours = (
            specimens.widefield((9, 31, 31), 1.0, wavelength=wavelength),
            blurred[0, :, channel],
        )
        assert relative_error(ours / ours.sum(), debye) < 0.2
    assert np.allclose(blurred[1], 2 * blurred[0], atol=1e-7)
    np.save("a.npy", points[0, :, 0])
    run.refuses("restore a.npy -o r.npy --psf widefield:1,1.5,500", saying="--voxel")
    monkeypatch.setitem(sys.modules, "psfmodels", None)
    run.refuses(
        "restore a.npy -o r.npy --psf widefield:1,1.5,500 --voxel 300,100nm", saying="[science]"
    )


@pytest.mark.parametrize("shape", [(20, 30), (3, 20, 30), (5, 20, 30), (1, 2, 20, 30)])
@pytest.mark.parametrize("dtype", ["u2", "i2", "f4"])
def test_fits_values_and_header_come_back(run, shape, dtype):
    header = WCS({"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 10.5}).to_header()
    fits.writeto("a.fits", counts(shape).astype(dtype), header, checksum=True)
    run.copy("a.fits", "r.fits")
    values, kept = fits.getdata("r.fits", header=True)
    assert values.dtype.name == np.dtype(dtype).name and np.allclose(
        values, counts(shape).astype(dtype), 0, 0.1
    )
    assert (kept["CTYPE1"], kept["CRVAL1"]) == ("RA---TAN", 10.5) and "tensor-restore" in str(
        kept["HISTORY"]
    )


def test_scaled_values_and_extensions(run):
    science = [fits.ImageHDU(counts((20, 30)) / 7 + offset, name="SCI") for offset in (0, 100)]
    for hdu in science:
        hdu.scale("int16", bscale=0.25, bzero=4000)
    table = fits.BinTableHDU.from_columns([fits.Column("x", "E", array=[1, 2])], name="STARS")
    errors = fits.ImageHDU(counts((20, 30)), name="ERR")
    fits.HDUList([fits.PrimaryHDU(), science[0], errors, science[1], table]).writeto("a.fits")
    assert "ERR" in run.copy("a.fits", "r.fits").err
    with fits.open("a.fits") as before, fits.open("r.fits") as after:
        assert all(np.allclose(after[n].data, before[n].data, 0, 0.02) for n in (1, 2, 3))
        assert after["STARS"].data["x"].tolist() == [1, 2]


@pytest.mark.parametrize("dtype", ["f4", "i2"])
def test_blanks_are_unobserved_and_stay_blank(run, coffee, dtype):
    truth = 20_000 * coffee[..., 1]
    seen, blank = ndimage.gaussian_filter(truth, 1.5).astype(dtype), np.zeros(truth.shape, bool)
    blank[50:60, 70:85] = blank[:, 200] = True
    seen[blank] = np.nan if dtype == "f4" else -32768
    Path("in").mkdir()
    fits.writeto("in/a.fit", seen, fits.Header({} if dtype == "f4" else {"BLANK": -32768}))
    run("restore in -o out --sigma 1.5")
    before, after = (fits.getdata(name) for name in ("in/a.fit", "out/a.fit"))
    assert np.array_equal(np.isnan(after), blank)
    assert psnr(after[~blank], truth[~blank]) > psnr(before[~blank], truth[~blank]) + 2


def test_fits_is_never_misread(run, monkeypatch):
    fits.writeto("a.fits", counts((90, 90)))
    Path("cut.fits").write_bytes(Path("a.fits").read_bytes()[:9000])
    run.refuses("restore cut.fits -o r.png", saying=("cut.fits", "truncated"))
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    run.refuses("restore a.fits -o r.png", saying=("a.fits", "[fits]"))
