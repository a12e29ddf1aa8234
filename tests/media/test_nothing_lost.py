"""Whatever a file holds besides its pixels is carried, or a warning names it."""

import io
import re
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from simulation import camera
from tensor_restore.cli.main import expanded
from tensor_restore.media.formats import FORMATS
from tests.media import holders
from tests.tools import decode, ffmpeg, make_clip, psnr, report

# What shows in the bytes of a file that carries it, and what a warning calls it.
SIGNS = {
    "icc": (holders.profile()[128:], "profile"),
    "exif": (b"Our artist", "EXIF"),
    "xmp": (b"Our label", "XMP"),
    "iptc": (b"Our caption", "IPTC"),
}


def contents(path):
    data = Path(path).read_bytes()
    packed = re.search(rb"iCCP[^\0]*\0\0(.*)", data, re.DOTALL)
    return data + (zlib.decompressobj().decompress(packed[1]) if packed else b"")


@pytest.mark.parametrize("name", holders.HOLDERS)
def test_each_kind_in_each_format_is_carried_or_named(run, photo, name):
    write, kinds = holders.HOLDERS[name]
    write(Path(name), photo[:48, :64].copy())
    moving = name.startswith("moving")
    for ending in ("mp4", "mkv", "tif") if moving else ("tif", "png", "jpg", "bmp"):
        said = run.copy(name, f"out.{ending}").err
        for kind in kinds:
            carried = SIGNS[kind][0] in contents(f"out.{ending}")
            assert carried or SIGNS[kind][1] in said, (ending, kind)
            assert carried or ending != "tif", kind


def test_every_reader_is_among_those_formats():
    tried = {name.split(".")[1] for name in holders.HOLDERS} | set(holders.BARE)
    tried.add("pdf")  # It is only ever written as itself, and keeps all: see test_pdf.py.
    assert [one.reader for one in FORMATS if not tried & {*one.written, *one.others.split()}] == []


@pytest.mark.parametrize("ending", ["webp", "png"])
def test_an_animation_keeps_them(run, photo, ending):
    holders.HOLDERS[f"moving.{ending}"][0](Path(f"a.{ending}"), photo)
    assert "warning" not in run.copy(f"a.{ending}", f"b.{ending}").err
    assert all(SIGNS[kind][0] in contents(f"b.{ending}") for kind in holders.ALL[:3])


def test_a_film_with_xmp_still_plays(run, photo):
    holders.HOLDERS["moving.mp4"][0](Path("a.mp4"), photo)
    run.copy("a.mp4", "b.mp4")
    assert b"Our label" in contents("b.mp4") and psnr(decode("b.mp4"), decode("a.mp4")) > 35


def test_a_turned_jpeg_xl_is_turned_once(run, photo):
    stored = holders.jpeg(np.rot90(photo), exif=holders.exif(6))
    Path("a.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(stored))
    run.copy("a.jxl", "b.png")
    with Image.open("b.png") as result:
        assert psnr(result, photo) > 30 and result.getexif()[0x0112] == 1


@pytest.mark.parametrize("orientation", range(2, 9))
def test_faces_turn_with_their_picture(run, orientation):
    stored = np.zeros((80, 120, 3), "u1")
    stored[8:24, 72:96] = 255
    spaces = (
        'xmlns:rs="http://www.metadataworkinggroup.com/schemas/regions/" '
        'xmlns:d="http://ns.adobe.com/xap/1.0/sType/Dimensions#" '
        'xmlns:a="http://ns.adobe.com/xmp/sType/Area#" '
        'xmlns:m="http://ns.microsoft.com/photo/1.2/t/Region#" m:Rectangle="0.6, 0.1, 0.2, 0.2"'
    )
    body = '<rs:AppliedToDimensions d:w="120" d:h="80"/><rs:Area a:x="0.7" a:w="0.2" a:h="0.2">'
    xmp = holders.xmp(spaces, body + "<a:y>0.2</a:y></rs:Area>")
    Path("a.jpg").write_bytes(holders.jpeg(stored, exif=holders.exif(orientation), xmp=xmp))
    run.copy("a.jpg", "b.jpg")
    with Image.open("b.jpg") as result:
        text, size = result.info["xmp"].decode(), result.size
        box = np.reshape(result.convert("L").point(lambda v: v > 128).getbbox(), (2, 2)) / size
    found = [
        float(re.search(rf'{name}(?:="|>)([^"<]+)', text)[1])
        for name in ("a:x", "a:y", "d:w", "d:h")
    ]
    assert found == pytest.approx([*box.mean(axis=0), *size])
    rectangle = re.search('Rectangle="(.*?)"', text)[1].split(",")
    assert list(map(float, rectangle)) == pytest.approx([*box[0], *(box[1] - box[0])])


def test_a_motion_photo_keeps_its_film(run, photo):
    make_clip("film.mp4", frames=3)
    film = Path("film.mp4").read_bytes()
    old = holders.xmp('xmlns:GCamera="c" GCamera:MicroVideo="1" GCamera:MicroVideoOffset="9"')
    Path("a.jpg").write_bytes(holders.jpeg(photo, xmp=old) + film)
    assert "warning" not in run.copy("a.jpg", "b.jpg").err
    result = Path("b.jpg").read_bytes()
    assert result.endswith(film) and b'Length="%d"' % len(film) in result
    assert b"MicroVideo" not in result
    assert "film" in run.copy("a.jpg", "b.png").err and b"MotionPhoto" not in contents("b.png")


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("kept", [0.3, 0.6, 0.95])
def test_a_jpeg_that_is_cut_off_before_its_end_marker_is_refused(run, photo, progressive, kept):
    Image.fromarray(photo).save(file := io.BytesIO(), "JPEG", quality=95, progressive=progressive)
    Path("a.jpg").write_bytes(file.getvalue()[: int(kept * file.tell())] + b"\xff\xd9")
    run.refuses("restore a.jpg -o b.png", saying="damaged")


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}])
def test_a_whole_jpeg_that_ends_in_grey_is_read(run, photo, options):
    photo[-32:] = 128
    Image.fromarray(photo).save("a.jpg", quality=95, **options)
    run.copy("a.jpg", "b.png")
    assert psnr(Image.open("b.png"), photo) > 35


def test_a_linear_profile_has_no_curve_to_undo(run, photo):
    light = np.uint16(65535 * camera.to_light(photo / 255))
    for gamma, wanted in ((1, "stored"), (2.2, "linear")):
        tifffile.imwrite("a.tif", light, iccprofile=holders.profile(gamma))
        run("restore a.tif -o b.tif --psf disc:2 --light linear --overwrite")
        assert report("b.tif")["light"] == wanted


@pytest.mark.parametrize("bits", [8, 16])
def test_lab_stays_lab_even_beyond_srgb_or_becomes_rgb(run, bits):
    lab = np.zeros((16, 32, 3)) + np.array([60, 12, -20])
    lab[:, 16:] = 50, -110, 90
    stored = (
        np.rint(lab * [(2**bits - 1) / 100, 2**bits / 256, 2**bits / 256])
        .astype(int)
        .astype(f"u{bits // 8}")
    )
    tifffile.imwrite("a.tif", stored, photometric="cielab")
    assert "warning" not in run.copy("a.tif", "b.tif").err
    with tifffile.TiffFile("b.tif") as result:
        assert result.pages[0].photometric == 8
        assert abs(result.asarray().astype(int) - stored).max() <= 1
    assert "Lab" in run.copy("a.tif", "b.png").err
    profiles = ImageCms.createProfile("LAB"), ImageCms.createProfile("sRGB")
    one = Image.frombytes("LAB", (1, 1), np.int16([153, 12, -20]).astype("u1").tobytes())
    wanted = ImageCms.profileToProfile(one, *profiles, outputMode="RGB")
    assert np.allclose(np.asarray(Image.open("b.png"))[0, 0], wanted, atol=2)


def test_late_sound_stays_late_in_avi(run):
    make_clip(
        "a.mkv", "-c:a pcm_s16le", frames=50, more_inputs="-itsoffset 1 -f lavfi -i sine=d=1:r=8000"
    )
    run.copy("a.mkv", "b.avi")
    sound = np.frombuffer(ffmpeg("-i b.avi -map 0:a -f s16le -").stdout, "i2")
    assert np.flatnonzero(sound)[0] == pytest.approx(8000, abs=100)


def test_on_windows_a_name_that_exists_is_no_pattern(here):
    for name in ("photo[1].png", "photo1.png"):
        Path(name).touch()
    assert expanded(["photo[1].png", "photo?.png", "-q"]) == ["photo[1].png", "photo1.png", "-q"]
