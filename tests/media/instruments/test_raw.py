"""Camera raw: the sensor's data is developed and restored, and never the preview."""

import io
import shutil
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from simulation import camera
from tensor_restore.media.instruments.raw_exif import metadata_of
from tests.tools import psnr, report, write_dng


@pytest.fixture
def truth(here, coffee):
    write_dng("a.dng", ndimage.gaussian_filter(camera.to_light(coffee), 2, axes=(0, 1)))
    return coffee


@pytest.mark.parametrize("name", ["a.dng", "misnamed.tif", "a.NEF"])
def test_it_is_developed_and_restored_in_linear_light(run, truth, name):
    if name != "a.dng":
        shutil.copy("a.dng", name)
    run.copy(name, "plain.tif")
    assert "warning" not in run(f"restore {name} -o r.tif --sigma 2").err
    plain, restored = (tifffile.imread(one) for one in ("plain.tif", "r.tif"))
    assert restored.dtype == np.uint16 and report("r.tif")["light"] == "linear"
    assert abs(np.mean(restored / 65535 - truth, axis=(0, 1))).max() < 0.01
    assert psnr(restored / 65535, truth, 1) > psnr(plain / 65535, truth, 1) + 1.5


@pytest.mark.parametrize("ending", ["jpg", "png", "tif"])
def test_it_comes_out_upright_with_its_exif(run, coffee, ending):
    write_dng("a.dng", camera.to_light(coffee), orientation=6)
    run.copy("a.dng", f"r.{ending}")
    with Image.open(f"r.{ending}") as found:
        assert found.getexif()[271] == "Maker" and found.getexif().get(274, 1) == 1
        assert psnr(found.convert("RGB"), camera.to_bytes(np.rot90(coffee, -1))) > 27


def test_the_preview_never_takes_its_place(run, truth, monkeypatch):
    Path("cut.dng").write_bytes(Path("a.dng").read_bytes()[:-30_000])
    tifffile.imwrite("unknown.arw", camera.to_bytes(truth[:8, :8]))
    for name in ("cut.dng", "unknown.arw"):
        assert name in run(f"restore {name} -o r.tif", code=1).err and not Path("r.tif").exists()
    monkeypatch.setitem(sys.modules, "rawpy", None)
    run.refuses("restore a.dng -o r.tif", saying=("a.dng", "[raw]"))


def tiff_of(tags):
    exif = Image.Exif()
    exif.update(tags)
    return exif.tobytes()[6:]


def box(name, body):
    return struct.pack(">I", len(body) + 8) + name + body


def as_maker_keeps_it(maker):
    own = {0x8827: 400, 0x927C: b"notes"}
    whole = tiff_of({271: "Maker", 274: 6, 0x8769: own})
    if maker == "Canon CR3":
        inner = box(b"CMT1", tiff_of({271: "Maker"})) + box(b"CMT2", tiff_of({0x8827: 400}))
        canons = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48") + inner + box(b"CMT3", b"notes")
        return box(b"ftyp", b"crx \0\0\0\1") + box(b"moov", box(b"uuid", canons))
    if maker in ("Fujifilm", "Panasonic"):
        preview = io.BytesIO()
        Image.new("RGB", (8, 8)).save(preview, "JPEG", exif=b"Exif\0\0" + whole)
        head = b"FUJIFILMCCD-RAW " if maker == "Fujifilm" else b"IIU\0\x08\0\0\0"
        return head.ljust(148, b"\0") + b"\xff\xd8" + preview.getvalue()[20:]
    return whole[:2] + b"OR" + whole[4:] if maker == "Olympus" else whole


@pytest.mark.parametrize("maker", ["Nikon", "Olympus", "Canon CR3", "Fujifilm", "Panasonic"])
def test_exif_is_found_wherever_the_maker_keeps_it(maker):
    metadata, exif = metadata_of(as_maker_keeps_it(maker)), Image.Exif()
    exif.load(metadata.exif)
    assert exif[271] == "Maker" and 274 not in exif and exif.get_ifd(0x8769) == {0x8827: 400}
    assert metadata.uncarried == ("the maker's notes",)


def test_exif_that_is_not_found_is_named():
    assert "EXIF" in metadata_of(box(b"ftyp", b"crx \0\0\0\1")).uncarried[0]
