"""TIFF as scanners, microscopes and maps lay it out, checked with tifffile."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence
from scipy import io, ndimage

from tensor_restore import gaussian_psf, restore
from tests.tools import psnr, report


def counts(*shape):
    return np.random.default_rng(len(shape)).integers(1, 4000, shape).astype(np.uint16)


def soft(scene):
    return ndimage.gaussian_filter(scene, 1.5, axes=(0, 1))


def test_infrared_beside_the_colours_stays_as_it_is(run, photo):
    infrared = counts(96, 128, 1)
    scan = np.dstack([soft(photo * np.uint16(257)), infrared])
    tifffile.imwrite("a.tif", scan, photometric="rgb", extrasamples=[0])
    run("restore a.tif -o r.tif --sigma 1.5")
    with tifffile.TiffFile("r.tif") as file:
        page, result = file.pages[0], file.asarray()
        assert page.photometric.name == "RGB" and page.extrasamples == (0,)
    assert np.array_equal(result[..., 3:], infrared)
    assert psnr(result[..., :3] / 257, photo) > psnr(scan[..., :3] / 257, photo) + 2
    assert "infrared" in run.copy("a.tif", "r.png").err


@pytest.mark.parametrize("mask", [counts(96, 128), counts(96, 128) > 2000])
def test_a_page_of_infrared_or_a_mask_is_carried(run, photo, mask):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(photo, metadata=None)
        file.write(photo[::4, ::4], subfiletype=1, metadata=None)
        file.write(mask, subfiletype=2, metadata=None, photometric="minisblack")
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        file.pages[2].tags[254].overwrite(4)
    assert "previews" in run("restore a.tif -o r.tif --sigma 1").err
    with tifffile.TiffFile("r.tif") as file:
        assert file.pages[-1].is_mask and np.array_equal(file.pages[-1].asarray(), mask)
    assert "infrared or mask" in run.copy("a.tif", "r.png").err


def test_pages_of_different_sizes_are_each_restored(run, photo):
    truths = photo, photo[5:, 9:, 1], photo[:60]
    first, *others = (Image.fromarray(one) for one in truths)
    first.save("truth.tif", save_all=True, append_images=others, dpi=(200, 200))
    run("blur truth.tif -o a.tif --sigma 1.5")
    before = run("evaluate a.tif truth.tif --json").json["per_frame"]
    after = run("restore a.tif -o r.tif --json").json["per_frame"]
    assert len(after) == 3 and all(
        b["psnr"] > a["psnr"] + 2 for a, b in zip(before, after, strict=True)
    )
    pages = [(np.array(p), p.info["dpi"]) for p in ImageSequence.Iterator(Image.open("r.tif"))]
    assert [(page.shape, dpi) for page, dpi in pages] == [(one.shape, (200, 200)) for one in truths]
    run.refuses("restore a.tif -o r.png", saying="--frames")
    run.copy("truth.tif", "second.png", "--frames 1:2")
    assert np.array_equal(Image.open("second.png"), truths[1])


@pytest.mark.parametrize("imagej", [True, False])
def test_an_inverted_table_changes_neither_numbers_nor_display(run, imagej):
    stated = {"min": 3.0, "max": 900.0} if imagej else None
    tifffile.imwrite(
        "a.tif", counts(20, 30), imagej=imagej, photometric="miniswhite", metadata=stated
    )
    assert run.copy("a.tif", "r.tif").err == ""
    with tifffile.TiffFile("r.tif") as file:
        assert file.pages[0].photometric.name == "MINISWHITE"
        assert np.array_equal(file.asarray(), counts(20, 30))
        assert not imagej or file.imagej_metadata["max"] == 900
    assert ("inverted" in run.copy("a.tif", "r.png").err) == imagej


@pytest.mark.parametrize(("dtype", "options"), [("u1", ""), ("u2", ""), ("u1", "--bit-depth 16")])
def test_a_coloured_table_is_kept(run, dtype, options):
    green, values = np.outer([0, 256, 0], range(256)).astype("u2"), counts(20, 30).astype(dtype)
    tifffile.imwrite("a.tif", values, imagej=True, colormap=green)
    assert run.copy("a.tif", "r.tif", options).err == ""
    with tifffile.TiffFile("r.tif") as file:
        assert np.array_equal(file.pages[0].colormap, green)
        assert np.array_equal(file.asarray(), values.astype(int) * (257 if options else 1))


GEO = [
    (33550, 12, 3, (10.0, 10.0, 0.0)),
    (33922, 12, 6, (0.0, 0.0, 0.0, 5e5, 4e6, 0.0)),
    (34735, 3, 8, (1, 1, 0, 1, 3072, 0, 1, 32633)),
    (34737, 2, 0, "UTM 33N|"),
]


@pytest.mark.parametrize(
    ("dtype", "missing"),
    [("u2", "0"), ("i2", "-9999"), ("f4", "-3.4028234663852886e+38"), ("f4", "nan"), ("f4", None)],
)
def test_a_map_keeps_its_place_and_no_data_is_unobserved(run, coffee, dtype, missing):
    truth, holes = 500 + 9000 * coffee[..., 1], np.zeros(coffee.shape[:2], bool)
    holes[:, :9] = holes[80:95, 100:130] = True
    seen = np.where(holes, float(missing or "nan"), soft(truth)).astype(dtype)
    tags = [*GEO, (42113, 2, 0, missing)] if missing else []
    tifffile.imwrite("a.tif", seen, metadata=None, extratags=tags, byteorder=">")
    assert "warning" not in run("restore a.tif -o r.tif --sigma 1.5").err
    with tifffile.TiffFile("r.tif") as file:
        result, kept = file.asarray(), file.pages[0].tags
        assert [str(kept[tag[0]].value) for tag in tags] == [str(tag[3]) for tag in tags]
    assert np.array_equal(result[holes], seen[holes], equal_nan=True)
    assert psnr(result[~holes], truth[~holes]) > psnr(seen[~holes], truth[~holes]) + 2
    assert "filled in" in run.copy("a.tif", "r.png").err


def test_nan_stays_nan_in_an_array_of_many_frames(run, coffee):
    stack = np.stack([soft(coffee[:40, :50, 0])] * 3).astype("f4")
    stack[0], stack[1, 5:9] = np.nan, np.nan
    np.save("a.npy", stack)
    run("restore a.npy -o r.npy --sigma 1.5 --axes THW")
    assert np.array_equal(np.isnan(np.load("r.npy")), np.isnan(stack))


@pytest.mark.parametrize("second", [(4, 2, 12, 10), (3, 2, 9, 14)])
def test_each_position_keeps_its_axes_and_calibration(run, second):
    stacks = counts(4, 2, 12, 10), counts(*second)[::-1]
    with tifffile.TiffWriter("a.ome.tif", ome=True) as file:
        for size, stack in enumerate(stacks, 1):
            stated = {"axes": "ZCYX", "PhysicalSizeX": size / 10, "Name": f"well {size}"}
            file.write(stack, photometric="minisblack", metadata=stated)
    assert run.copy("a.ome.tif", "r.ome.tif").err == ""
    with tifffile.TiffFile("r.ome.tif") as file:
        assert [(one.axes, one.name) for one in file.series] == [
            ("ZCYX", f"well {n}") for n in (1, 2)
        ]
        assert all(map(np.array_equal, (one.asarray() for one in file.series), stacks))
        assert 'PhysicalSizeX="0.2"' in file.ome_metadata


@pytest.mark.parametrize("options", ["", "--axes TZCYX"])
@pytest.mark.parametrize("channels", [2, 3])
def test_each_time_point_of_planar_channels_is_a_volume(run, options, channels):
    stack = np.zeros((2, 5, channels, 12, 10), np.float32)
    stack[0] = counts(5, channels, 12, 10)
    layout = {"planarconfig": "separate", "photometric": "minisblack"}
    tifffile.imwrite("a.tif", stack, metadata={"axes": "TZCYX"}, **layout)
    run("restore a.tif -o r.tif --sigma 1,1.5,1.5 --param 0.1", options)
    with tifffile.TiffFile("r.tif") as file:
        assert file.series[0].axes == "TZCYX" and not file.asarray()[1].any()
        wanted = restore(stack, sigma=(1, 1.5, 1.5), param=0.1, axes="TZCHW").image
        assert np.allclose(file.asarray(), wanted, atol=0.1)


def write_lsm(name, stack, compression):
    """Each page of (C, H, W) is followed by a thumbnail, and Zeiss's own record is in a tag."""
    record = np.zeros(1, tifffile.TIFF.CZ_LSMINFO)
    record["MagicNumber"], record["StructureSize"] = 0x0400494C, record.nbytes
    for axis, size in zip(("Time", "Z", "Channels", "Y", "X"), stack.shape, strict=True):
        record[f"Dimension{axis}"] = size
    record["VoxelSizeX"], record["VoxelSizeY"], record["VoxelSizeZ"] = 2e-7, 2e-7, 5e-7
    record["ScanType"] = 6
    planar = {"planarconfig": "separate", "metadata": None, "compression": compression}
    with tifffile.TiffWriter(name) as file:
        for page in stack.reshape(-1, *stack.shape[2:]):
            zeiss = [(34412, 1, record.nbytes, record.tobytes())]
            file.write(page, photometric="minisblack", extratags=zeiss, **planar)
            file.write(np.zeros((3, 4, 4), "u1"), photometric="rgb", subfiletype=1, **planar)


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_lsm_is_read_with_its_axes_and_voxels(run, compression):
    write_lsm("a.lsm", stack := counts(2, 4, 3, 12, 10), compression)
    run.copy("a.lsm", "r.tif")
    with tifffile.TiffFile("r.tif") as file:
        assert file.series[0].axes == "TZCYX" and np.array_equal(file.asarray(), stack)
        assert file.imagej_metadata["spacing"] == pytest.approx(0.5)


def test_classic_scanimage_keeps_its_channels_apart(run):
    stack = counts(6, 2, 12, 10)
    said = "state.acq.numberOfZSlices=6\rstate.acq.numberOfChannelsSave=2\r"
    with tifffile.TiffWriter("a.tif") as file:
        for page in stack.reshape(-1, 12, 10):
            file.write(page, description=said, metadata=None)
    run.copy("a.tif", "r.tif")
    assert report("r.tif")["axes"] == "ZCHW" and np.array_equal(tifffile.imread("r.tif"), stack)


def test_a_piece_of_a_stack_has_its_own_labels(run):
    labels = [f"slice {z} channel {c}" for z in range(9) for c in range(2)]
    stated = {"axes": "ZCYX", "Labels": labels}
    tifffile.imwrite("a.tif", counts(9, 2, 8, 8), imagej=True, metadata=stated)
    run.copy("a.tif", "r.tif", "--frames 5:8")
    with tifffile.TiffFile("r.tif") as file:
        assert file.imagej_metadata["Labels"] == labels[10:16]


def test_imagej_leaves_out_a_spacing_of_one(run):
    stated = {"axes": "ZYX", "unit": "um"}
    tifffile.imwrite("a.tif", counts(3, 16, 16), imagej=True, resolution=(5, 5), metadata=stated)
    done = run("restore a.tif -o r.tif --psf widefield:0.5,1,500 --param 0.1")
    assert "states no spacing" in done.err and report("r.tif")["psf"]["voxel"] == [1, 0.2, 0.2]


def test_a_matlab_psf_has_its_planes_last(run):
    psf = gaussian_psf((0.6, 1, 1.5))
    io.savemat("psf.mat", {"psf": np.moveaxis(psf, 0, 2)})
    np.save("a.npy", counts(8, 16, 16))
    assert np.allclose(run("blur a.npy -o b.npy --psf psf.mat --json").json["psf"]["values"], psf)


@pytest.mark.parametrize("text", ["1,2,,3\n4,5,,6", "1\t2\t\t3\n4\t5\t\t6", "1; 2; ; 3\n4; 5; ; 6"])
def test_an_empty_column_of_a_psf_table_is_named(run, photo, text):
    Path("psf.csv").write_text(text)
    run.refuses("restore photo.png -o r.png --psf psf.csv", saying="column 3")
