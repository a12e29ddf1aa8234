"""DICOM's values, checked with pydicom."""

from pathlib import Path

import numpy as np
import pydicom
import pytest
import tifffile

VALUES = np.random.default_rng(0).integers(-2000, 2000, (2, 20, 30))


def write(name, stored, colours="MONOCHROME2", **tags):
    file = pydicom.Dataset()
    file.set_pixel_data(stored.astype("u2"), "MONOCHROME2", 16)
    file.SOPClassUID = "1.2.840.10008.5.1.4.1.1.2"
    file.update(tags | {"PhotometricInterpretation": colours})
    file.save_as(name, enforce_file_format=True)


def group(slope, intercept):
    scale, holder = pydicom.Dataset(), pydicom.Dataset()
    scale.RescaleSlope, scale.RescaleIntercept = slope, intercept
    holder.PixelValueTransformationSequence = [scale]
    return holder


def test_twelve_signed_bits_keep_their_sign(run):
    write("a.dcm", VALUES[0] & 0xFFF, BitsStored=12, HighBit=11, PixelRepresentation=1)
    run.copy("a.dcm", "r.tif")
    assert np.array_equal(tifffile.imread("r.tif"), VALUES[0])
    assert np.array_equal(pydicom.dcmread("a.dcm").pixel_array, VALUES[0])


@pytest.mark.parametrize("whose", ["Shared", "PerFrame"])
def test_a_rescale_in_the_functional_groups_is_applied(run, whose):
    lines = np.array([[2, -1024], [0.5, 3]] if whose == "PerFrame" else [[2, -1024]])
    groups = {f"{whose}FunctionalGroupsSequence": [group(*line) for line in lines.tolist()]}
    write("a.dcm", abs(VALUES), **groups)
    run.copy("a.dcm", "r.tif")
    slope, intercept = lines.T[..., None, None]
    assert np.allclose(tifffile.imread("r.tif"), abs(VALUES) * slope + intercept, 0, 0.01)


def test_a_folder_of_them_becomes_tiff_whatever_their_names(run):
    Path("in").mkdir()
    write("in/IM0001", abs(VALUES[0]), "MONOCHROME1")
    write("in/b.IMA", abs(VALUES[0]), RescaleSlope=0.25, RescaleIntercept=0)
    np.save("point.npy", np.ones((1, 1)))
    run("restore in -o out --psf point.npy --param 1e-12 --jobs 1")
    with tifffile.TiffFile("out/IM0001.tif") as file:
        assert file.pages[0].photometric.name == "MINISWHITE"
        assert np.array_equal(file.asarray(), abs(VALUES[0]))
    assert np.allclose(tifffile.imread("out/b.tif"), abs(VALUES[0]) / 4, 0, 0.01)


def test_colour_is_refused(run):
    write("a.dcm", abs(VALUES[0]), "PALETTE COLOR")
    run.refuses("restore a.dcm -o r.png", saying=("a.dcm", "plain grey"))
