"""FITS as cameras and pipelines lay it out, checked with astropy."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from scipy import ndimage

from simulation.data import photos
from tensor_restore import gaussian_psf
from tests.tools import mosaic, psnr, report


@pytest.mark.parametrize("options", ["--sigma 2", ""])
def test_each_colour_of_a_mosaic_is_restored_on_its_own_sites(run, options):
    scene = 40_000 * photos()["coffee.png"][:, :511] * [0.6, 1, 0.3]
    truth, seen = mosaic(scene), mosaic(ndimage.gaussian_filter(scene, 2, axes=(0, 1)))
    fits.writeto("a.fits", seen.astype("u2"), fits.Header({"BAYERPAT": "RGGB"}))
    assert "mosaic" in run("restore a.fits -o r.fits", options).err
    result, header = fits.getdata("r.fits", header=True)
    assert header["BAYERPAT"] == "RGGB" and 1.5 < report("r.fits")["psf"]["sigma"] < 2.6
    for sites in (np.s_[row::2, column::2] for row, column in np.ndindex(2, 2)):
        assert result[sites].mean() == pytest.approx(seen[sites].mean(), rel=0.01)
        assert psnr(result[sites], truth[sites]) > psnr(seen[sites], truth[sites]) + 1


@pytest.mark.parametrize(
    ("names", "restored"),
    [
        ("DATA STAT", "10"),
        ("OBJ SOMETHING", "10"),
        ("VAR SCI", "01"),
        ("CCD1 CCD2", "11"),
        ("S29 S30", "11"),
    ],
)
def test_only_what_says_it_is_a_picture_is_restored(run, coffee, names, restored):
    plane = ndimage.gaussian_filter(coffee[:40, 100:160, 1], 1).astype("f4")
    extensions = [fits.ImageHDU(plane, name=name) for name in names.split()]
    fits.HDUList([fits.PrimaryHDU(), *extensions]).writeto("a.fits")
    assert ("only extension" in run("restore a.fits -o r.fits --sigma 1").err) == ("0" in restored)
    changed = [not np.array_equal(fits.getdata("r.fits", n), plane) for n in (1, 2)]
    assert changed == [one == "1" for one in restored]


def test_zipped_fits_is_read_and_written_plain(run, coffee):
    Path("in").mkdir()
    fits.writeto("in/a.fits.gz", np.kron(np.eye(5, dtype="f4"), np.ones((8, 8), "f4")))
    run("restore in -o out")
    assert Path("out/a.fits").read_bytes().startswith(b"SIMPLE")
    assert np.array_equal(fits.getdata("out/a.fits"), fits.getdata("in/a.fits.gz"))
    Path("cut.fits.gz").write_bytes(Path("in/a.fits.gz").read_bytes()[:-20])
    run.refuses("restore cut.fits.gz -o r.fits", saying="truncated")


@pytest.mark.parametrize("second", ["DET_SAMP", "SCI"])
def test_the_first_extension_of_a_psf_file_is_the_psf(run, photo, second):
    first, other = (gaussian_psf(sigma, 4) for sigma in (1, 2))
    fits.HDUList([fits.PrimaryHDU(first), fits.ImageHDU(other, name=second)]).writeto("psf.fits")
    used = run("blur photo.png -o b.png --psf psf.fits --json").json["psf"]["values"]
    assert np.allclose(used, first)
