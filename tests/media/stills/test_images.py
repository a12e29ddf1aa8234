"""A restored picture differs from its source only in sharpness."""

import shutil
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps

from tests.tools import decode, ffmpeg, psnr

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def noise(shape, dtype):
    values = np.random.default_rng(0).random(shape)
    top = 3 if np.dtype(dtype).kind == "f" else np.iinfo(dtype).max
    return (values * top).astype(dtype)


def test_pngsuite_comes_back_unchanged(run, data):
    files = sorted((data / "pngsuite").glob("*.png"))
    assert len(files) == 161
    for file in files:
        run.copy(file, "out.png")
        before, after = (imagecodecs.png_decode(p.read_bytes()) for p in (file, Path("out.png")))
        assert before.dtype == after.dtype and np.array_equal(before, after), file.name
        if before.dtype == np.uint8 and not file.name.startswith("tb"):
            assert (
                Image.open(file).convert("RGBA").tobytes()
                == Image.open("out.png").convert("RGBA").tobytes()
            )
        assert Image.open(file).info.get("gamma") == Image.open("out.png").info.get("gamma")


def test_16_bit_colour_png(run):
    source = noise((20, 30, 3), np.uint16)
    Path("raw").write_bytes(source.tobytes())
    ffmpeg("-f rawvideo -pix_fmt rgb48le -s 30x20 -i raw in.png")
    run.copy("in.png", "out.png")
    assert np.array_equal(decode("out.png", "rgb48le"), source.ravel())
    assert "from 16 to 8 bits" in run.copy("in.png", "out.jpg").err
    run.copy("in.png", "out.png", "--bit-depth 8")
    assert abs(np.asarray(Image.open("out.png")) - source / 257).max() <= 0.5001


def test_16_bit_ppm_and_jpeg_2000_keep_their_depth(run):
    source = noise((40, 40, 3), np.uint16)
    Path("in.ppm").write_bytes(b"P6\n# note\n40 40\n65535\n" + source.astype(">u2").tobytes())
    Path("in.jp2").write_bytes(imagecodecs.jpeg2k_encode(source, reversible=True))
    for name in ("in.ppm", "in.jp2"):
        run.copy(name, "out.tif")
        assert np.array_equal(tifffile.imread("out.tif"), source)


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f4"])
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((20, 30), {"compression": "lzw"}),
        ((20, 30, 3), {"photometric": "rgb", "compression": "zlib", "byteorder": ">"}),
        ((20, 30, 4), {"photometric": "rgb", "extrasamples": [2], "tile": (16, 16)}),
        ((5, 20, 30), {"photometric": "minisblack", "bigtiff": True}),
        ((2, 20, 30, 3), {"photometric": "rgb"}),
        ((20, 30, 6), {"photometric": "minisblack", "planarconfig": "contig"}),
    ],
)
def test_tiff_round_trip(run, dtype, shape, options):
    source = noise(shape, dtype)
    tifffile.imwrite("in.tif", source, **options)
    run.copy("in.tif", "out.tif")
    found = tifffile.imread("out.tif")
    assert (found.dtype, found.shape) == (source.dtype, shape) and np.allclose(
        found, source, 0, 1e-5
    )


@pytest.mark.parametrize("mode", ["1", "P", "CMYK", "LA", "planar", "inverted", "jpeg"])
def test_tiff_colour_models(run, photo, mode):
    if mode == "planar":
        tifffile.imwrite(
            "in.tif", photo.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"
        )
    elif mode == "inverted":
        tifffile.imwrite("in.tif", photo[..., 0], photometric="miniswhite")
    elif mode == "jpeg":
        tifffile.imwrite("in.tif", photo, compression="jpeg")
    else:
        Image.fromarray(photo).convert(mode).save("in.tif")
    run.copy("in.tif", "out.png")
    before, after = (np.asarray(Image.open(name).convert("RGBA")) for name in ("in.tif", "out.png"))
    assert psnr(after, before) > (40 if mode == "jpeg" else 90)


@pytest.mark.parametrize("source", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("target", ["jpg", "png", "tif"])
def test_metadata_carries_over(run, photo, source, target):
    exif = Image.Exif()
    exif[271], exif[0x8769] = "Maker", {0x9003: "2020:01:02 03:04:05", 0x8827: 400}
    Image.fromarray(photo).save(
        f"in.{source}", icc_profile=ICC, dpi=(300, 150), exif=exif.tobytes()
    )
    run.copy(f"in.{source}", f"out.{target}")
    with Image.open(f"out.{target}") as found:
        assert found.info["icc_profile"] == ICC and found.getexif()[271] == "Maker"
        assert found.getexif().get_ifd(0x8769) == {0x9003: "2020:01:02 03:04:05", 0x8827: 400}
        if source != "webp":
            assert found.info["dpi"] == pytest.approx((300, 150), abs=0.02)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("ending", ["jpg", "png", "tif"])
def test_orientation_is_honoured_once(run, photo, orientation, ending):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(photo).save(f"in.{ending}", exif=exif)
    run.copy(f"in.{ending}", "out.png")
    with open(f"in.{ending}", "rb") as file:
        shown = np.asarray(ImageOps.exif_transpose(Image.open(file)))
    assert np.array_equal(shown, ImageOps.exif_transpose(Image.open("out.png")))
    assert np.array_equal(shown, Image.open("out.png"))


def test_a_turned_photo_matches_its_upright_twin(run, data):
    turned, straight = (data / f"exif/Landscape_{n}.jpg" for n in (6, 1))
    assert run("evaluate", turned, straight, "--json").json["psnr"] > 25


def test_alpha_passes_through_untouched(run, photo):
    alpha = noise(photo.shape[:2], np.uint8)
    Image.fromarray(np.dstack([photo, alpha])).save("in.png")
    run("blur in.png -o c.png --sigma 2 --noise-level 0.01")
    run("restore c.png -o r.png --refine")
    assert np.array_equal(np.asarray(Image.open("r.png"))[..., 3], alpha)
    assert "alpha" in run("restore c.png -o r.jpg").err


@pytest.mark.parametrize("ending", ["bmp", "gif", "webp", "tga", "ppm", "jpg", "qoi", "avif"])
def test_content_decides_the_format(run, photo, ending):
    Image.fromarray(photo).save(f"in.{ending}")
    shutil.copy(f"in.{ending}", "misnamed.MP4")
    run.copy("misnamed.MP4", "OUT.PNG")
    assert np.array_equal(Image.open("OUT.PNG"), Image.open(f"in.{ending}").convert("RGB"))


@pytest.mark.parametrize("ending", ["jpg", "webp", "bmp", "ppm", "tif"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_other_outputs(run, photo, ending, mode):
    Image.fromarray(photo).convert(mode).save("in.png")
    run.copy("in.png", f"out.{ending}")
    found = Image.open(f"out.{ending}")
    assert psnr(found.convert(mode), np.asarray(Image.open("in.png"))) > 30
    assert found.mode == mode or ending == "webp"


def test_arrays_on_other_scales_are_not_misread(run, photo):
    np.save("wide.npy", photo.astype(np.int64))
    run.copy("wide.npy", "out.png")
    assert np.array_equal(Image.open("out.png"), photo)
    np.save("floats.npy", photo.astype(float))
    assert "clipped" in run.copy("floats.npy", "out.png").err
    assert "different scales" in run("evaluate floats.npy photo.png").err


def test_signed_values_are_kept_or_warned_of(run, photo):
    np.save("a.npy", photo.astype(np.int16) - 100)
    assert "negative values" in run.copy("a.npy", "out.png").err
    assert run.copy("a.npy", "out.tif").err == ""
    assert np.array_equal(tifffile.imread("out.tif"), np.load("a.npy"))


@pytest.mark.parametrize("orientation", [1, 6])
def test_a_tiled_heic_photo_is_read_whole(run, photo, orientation, monkeypatch):
    exif = Image.Exif()
    exif[271], exif[274] = "Maker", orientation
    options = {"icc_profile": ICC, "exif": exif.tobytes(), "tile_size": 64, "quality": 95}
    pillow_heif.from_pillow(Image.fromarray(photo)).save("in.heic", **options)
    run.copy("in.heic", "out.png")
    with Image.open("out.png") as found:
        assert found.info["icc_profile"] == ICC and found.getexif()[271] == "Maker"
        assert psnr(ImageOps.exif_transpose(found), np.rot90(photo, -(orientation == 6))) > 33
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    run.refuses("restore in.heic -o r.png", saying=("in.heic", "[heif]"))


def test_a_10_bit_heic_photo_stays_deep(run, photo):
    deep = photo.astype(np.uint16) * 257
    pillow_heif.from_bytes("RGB;16", (128, 96), deep.tobytes()).save("in.heic", quality=95)
    run.copy("in.heic", "out.tif")
    assert psnr(tifffile.imread("out.tif"), deep, 65535) > 33
