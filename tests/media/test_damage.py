"""Whatever is done to what our own parsers read, the outcome is a result or one clear line."""

import json
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, PngImagePlugin

from tensor_restore import InputError
from tensor_restore.media.video.container import Container
from tensor_restore.media.video.packets import count_packets
from tests.tools import report

ROUNDS = 60


def with_exif():
    exif = Image.Exif()
    exif[271], exif[274], exif[0x8769], exif[0x8825] = "Maker", 6, {0x8827: 400}, {1: "N"}
    return exif.tobytes()


def damaged(data, start, stop, rng):
    data = bytearray(data)
    for place in rng.integers(start, stop, rng.integers(1, 4)):
        data[place] = rng.choice([0, 1, 2, 255, rng.integers(256)])
    return data


def with_true_checksums(data):
    position = 8
    while position + 12 <= len(data):
        end = position + 8 + int.from_bytes(data[position : position + 4])
        if end + 4 <= len(data):
            struct.pack_into(">I", data, end, zlib.crc32(data[position + 4 : end]))
        position = end + 4
    return data


def survives(run, line):
    finished = run(line, code=None)
    errors = [
        text for text in finished.err.splitlines() if not text.startswith(("note:", "warning:"))
    ]
    assert len(errors) == (finished.code != 0) and finished.code in (0, 1), finished.err
    return finished.code == 0


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif", "imagej.tif", "a.ome.tif", "a.fits"])
def test_damaged_headers(run, photo, name):
    small, rng = photo[:12, :12], np.random.default_rng(0)
    stack = np.zeros((2, 2, 6, 6), np.uint16)
    if name == "a.fits":
        fits.writeto(name, stack[0])
    elif name in ("imagej.tif", "a.ome.tif"):
        tifffile.imwrite(name, stack, imagej=name == "imagej.tif", metadata={"axes": "ZCYX"})
    else:
        text = PngImagePlugin.PngInfo()
        text.add(b"cICP", bytes([9, 16, 0, 1]))
        Image.fromarray(small).save(
            name, exif=with_exif(), dpi=(90, 80), pnginfo=text, icc_profile=b"x" * 20
        )
    data, outcomes = Path(name).read_bytes(), set()
    stop = {"a.png": data.find(b"IDAT"), "a.jpg": data.find(b"\xff\xdb"), "a.fits": 800}.get(
        name, len(data)
    )
    for turn in range(ROUNDS):
        broken = damaged(data, 8, stop, rng)
        Path(name).write_bytes(with_true_checksums(broken) if name == "a.png" else broken)
        single = name in ("a.png", "a.jpg", "a.tif")
        ending = ("tif", "png", "jpg")[turn % 3] if single else name.partition(".")[2]
        outcomes.add(
            survives(run, f"restore {name} -o out.{ending} --sigma 1 --param 1 --overwrite")
        )
    assert True in outcomes


def test_damaged_records(run, photo):
    run("blur photo.png -o c.png --sigma 1 --noise poisson --gain 2")
    record, rng = report("c.png"), np.random.default_rng(0)
    junk = [
        None,
        -1,
        1e308,
        "",
        "x",
        [],
        [[1]],
        {},
        True,
        {"kind": "channels", "psfs": []},
        {"kind": "widefield"},
    ]
    fields = [
        "psf",
        "boundary",
        "axes",
        "frames",
        "noise",
        "gain",
        "offset",
        "channel_mix",
        "original",
        "kind",
    ]
    outcomes = set()
    for _ in range(ROUNDS):
        change = {fields[rng.integers(len(fields))]: junk[rng.integers(len(junk))]}
        Path("c.png.json").write_text(json.dumps(record | change))
        outcomes.add(survives(run, "restore c.png -o r.png --overwrite --noise gaussian"))
    assert outcomes == {True, False}


PIECES = [
    "  ",
    "    ",
    "Stream #0:",
    "Metadata:",
    "Duration: ",
    "00:00:",
    "1",
    ".",
    "9" * 30,
    ": ",
    "Video",
    "(",
    ")",
    ", start: ",
    "-",
    "#tb 0: ",
    "/",
    "0, ",
    "F=0x",
    "#dimensions 0: ",
    "x",
]
LINES = st.lists(st.lists(st.sampled_from(PIECES), max_size=14).map("".join), max_size=12)


@given(LINES)
def test_any_log_is_read_or_refused(lines):
    container = Container()
    for line in lines:
        container.listen("", "info", line)
    assert len({track.index for track in container.tracks}) == len(container.tracks)
    with suppress(InputError):
        assert count_packets(line.encode() for line in lines).count <= len(lines)


@given(LINES)
def test_tags_are_never_taken_for_tracks(lines):
    container = Container()
    for line in ("Input #0, mov, from 'fd:':", "  Metadata:", *(f"    {line}" for line in lines)):
        container.listen("", "info", line)
    assert container.tracks == [] and container.duration is None
