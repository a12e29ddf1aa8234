"""What a reader sees is carried over, or gets a warning."""

import struct
import zlib
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps, IptcImagePlugin

from tests.tools import ffmpeg

GAIN_MAP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'
    b' xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4"/></rdf:RDF></x:xmpmeta>'
)


def segment(marker, body):
    return bytes([0xFF, marker]) + struct.pack(">H", len(body) + 2) + body


def losses(finished):
    return [line for line in finished.err.splitlines() if "restored already" not in line]


def chunk(name, body):
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


@pytest.mark.parametrize(
    "route", ["a.jpg b.tif", "a.jpg b.tif c.jpg", "a.jpg b.tif c.tif", "a.jpg b.png"]
)
def test_text_keeps_its_accents(run, photo, route):
    text, exif = "© José 漢".encode(), Image.Exif()
    exif[33432], exif[0x8769] = text, {0xA434: text + b" lens"}
    Image.fromarray(photo).save("a.jpg", exif=exif.tobytes())
    names = route.split()
    for source, output in pairwise(names):
        assert not losses(run.copy(source, output))
    written = Path(names[-1]).read_bytes()
    assert text + b"\0" in written and text + b" lens\0" in written


def test_iptc_is_kept_where_it_can_be(run, photo):
    record = struct.pack(">BBBH", 28, 2, 120, 9) + b"A caption"
    resources = b"8BIM\x04\x04\0\0" + struct.pack(">I", len(record)) + record
    Image.fromarray(photo).save("a.jpg", extra=segment(0xED, b"Photoshop 3.0\0" + resources))
    assert not losses(run.copy("a.jpg", "b.tif")) + losses(run.copy("b.tif", "c.jpg"))
    assert IptcImagePlugin.getiptcinfo(Image.open("c.jpg"))[2, 120] == b"A caption"
    assert "IPTC" in run.copy("a.jpg", "b.png").err


def test_a_dropped_gain_map_is_named_and_no_longer_announced(run, photo):
    picture = Image.fromarray(photo)
    picture.save("a.jpg", "MPO", save_all=True, append_images=[picture.reduce(4)], xmp=GAIN_MAP)
    assert "gain map" in run.copy("a.jpg", "b.jpg").err
    xmp = Image.open("b.jpg").info["xmp"]
    assert (
        b"hdrgm" not in xmp and b'xmp:Rating="4"' in xmp and ElementTree.fromstring(xmp) is not None
    )


def test_whatever_else_a_reader_sees_is_named(run, photo):
    Image.fromarray(photo).save("a.jpg", extra=segment(0xEB, b"JP\0\0jumb"))
    assert "APP11" in run.copy("a.jpg", "b.jpg").err
    tifffile.imwrite("a.tif", photo, extratags=[(33445, "d", 3, (1, 1, 0), True)])
    assert "MDFileTag" in run.copy("a.tif", "b.tif").err
    data = Path("photo.png").read_bytes()
    Path("a.png").write_bytes(
        data[:33] + chunk(b"prVt", b"safe") + chunk(b"prVT", b"not") + data[33:]
    )
    assert "prVT" in run.copy("a.png", "b.png").err and b"prVtsafe" in Path("b.png").read_bytes()
    assert "prVt" in run.copy("a.png", "b.jpg").err


@pytest.mark.parametrize("name", ["a.avif", "a.jxl"])
def test_hdr_tags_go_into_png_or_get_a_warning(run, photo, name):
    codes = photo.astype(np.uint16) * 3
    before, box, after = imagecodecs.avif_encode(codes, bitspersample=10).partition(b"colrnclx")
    Path("a.avif").write_bytes(before + box + struct.pack(">HH", 9, 16) + after[4:])
    ffmpeg(
        "-i photo.png -vf format=rgb48le,setparams=color_primaries=bt2020:color_trc=smpte2084 a.jxl"
    )
    assert run.copy(name, "b.png").err == "" and b"cICP\x09\x10\0\1" in Path("b.png").read_bytes()
    assert "HDR" in run.copy(name, "b.tif").err


@pytest.mark.parametrize("kind", ["float", "half"])
def test_exr_keeps_what_is_above_white(run, coffee, kind):
    light = (6 * coffee[:32, :48]).astype("<f4")
    Path("raw").write_bytes(light.transpose(2, 0, 1)[[1, 2, 0]].tobytes())
    ffmpeg(f"-f rawvideo -pix_fmt gbrpf32le -s 48x32 -i raw -format {kind} a.exr")
    assert run.copy("a.exr", "b.tif").err == "" and np.allclose(
        tifffile.imread("b.tif"), light, 2e-3
    )
    assert "clipped" in run.copy("a.exr", "b.png").err


def test_png_checksums_are_checked(run, photo):
    data = bytearray(Path("photo.png").read_bytes())
    Path("a.png").write_bytes(data[:33] + chunk(b"tEXt", b"Title\0x")[:-1] + b"?" + data[33:])
    assert "tEXt chunk whose checksum" in run.copy("a.png", "b.png").err
    data[-13] ^= 1
    Path("a.png").write_bytes(data)
    run.refuses("restore a.png -o c.png", saying=("a.png", "checksum"))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_resolution_turns_with_the_picture(run, photo, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(photo).save("a.jpg", exif=exif, dpi=(300, 150))
    run.copy("a.jpg", "b.png")
    turned = ImageOps.exif_transpose(Image.open("a.jpg")).size != photo.shape[1::-1]
    assert Image.open("b.png").info["dpi"] == pytest.approx(
        (150, 300) if turned else (300, 150), abs=0.1
    )


def test_junk_and_oversized_metadata_are_dropped_with_a_word(run, photo):
    Image.fromarray(photo).save("a.jpg", exif=b"Exif\0\0junk that is no TIFF header")
    assert "EXIF is damaged" in run.copy("a.jpg", "b.tif").err
    Image.fromarray(photo).save("a.gif", comment=b"x" * 70_000)
    assert "comment is too large" in run.copy("a.gif", "b.jpg").err
