"""`check`, pipes, dates, and the command as a Python call."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tensor_restore
from simulation import camera, field
from simulation.clips import write_h264
from simulation.shots import convolved
from tests.tools import ROOT, report


def piped(line, data=b"", stdout=subprocess.PIPE):
    words = [sys.executable, "-m", "tensor_restore", "restore", *line.split()]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(words, input=data, stdout=stdout, stderr=subprocess.PIPE, env=environment)


def test_check_sorts_a_burst_and_writes_nothing(run, coffee):
    Path("burst/more").mkdir(parents=True)
    psfs = {"c.png": np.ones((1, 1)), "b.png": np.eye(7) / 7, "more/a.png": np.eye(15) / 15}
    for name, psf in (psfs | {"disc.png": camera.disc(7)}).items():
        Image.fromarray(camera.to_bytes(convolved(coffee, psf))).save(f"burst/{name}")
    soft = field.soft(coffee, 2, np.random.default_rng(0))
    write_h264("burst/film.mp4", np.stack([soft] * 4), 15)
    Image.new("L", (16, 16)).save("burst/icon.png")
    Path("burst/broken.png").write_text("no picture")
    before = sorted(Path().rglob("*"))
    finished = run("check burst -r -j 1", code=1)
    assert sorted(Path().rglob("*")) == before and "broken.png" in finished.err
    lines = {line.split("burst/")[1]: line for line in finished.out.splitlines()}
    for name, words in {
        "c.png": "sharp",
        "b.png": "shaken",
        "disc.png": "out of focus",
        "film.mp4": "out of focus",
        "icon.png": "too small",
    }.items():
        assert f"  {words}  " in lines[name]
    sizes = [float(lines[name].split()[0]) for name in (*psfs, "disc.png")]
    assert sizes[0] < 3 and sizes[1:] == pytest.approx([10, 21, 14], rel=0.3)
    (row,) = run("check burst/b.png --json").json["files"]
    assert (row["input"], row["look"], row["blur"]) == ("burst/b.png", "shaken", sizes[1])


def test_a_picture_goes_through_a_pipe(run, photo):
    run("restore photo.png -o wanted.png --sigma 1")
    before = sorted(os.listdir())
    finished = piped("- -o - --format png --sigma 1", Path("photo.png").read_bytes())
    assert finished.stdout == Path("wanted.png").read_bytes() and b"sigma 1" in finished.stderr
    assert sorted(os.listdir()) == before


def test_a_pipe_is_named_in_reports_and_errors(run, photo, monkeypatch):
    def feed(data):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))

    feed(Path("photo.png").read_bytes())
    assert run("restore - -o a.png --sigma 1 --report b.png.json").out == ""
    assert report("b.png")["input"] == "-" and not Path("a.png.json").exists()
    feed(b"")
    run.refuses("restore - -o c.png", saying="error: standard input: is empty")
    run.refuses("restore - -o c.png --report b.png.json", saying="already exists")
    shutil.copy("photo.png", "-")
    assert run("restore ./- -o c.png --sigma 1 --json").json["frame_count"] == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such terminals")
def test_no_picture_is_sent_to_a_terminal(photo):
    ends = os.openpty()
    finished = piped("photo.png -o - --format png", stdout=ends[1])
    for end in ends:
        os.close(end)
    assert finished.returncode == 2 and b"is a terminal" in finished.stderr


def test_dates_are_kept_and_a_finished_batch_stays_finished(run, photo):
    os.utime("photo.png", ns=(0, then := 981_173_106_000_000_000))
    run("restore photo.png -o one.png --sigma 1 --keep-dates")
    run("restore photo.png -o out/ --sigma 1")
    assert os.stat("one.png").st_mtime_ns == then != os.stat("out/photo.png").st_mtime_ns
    assert run("restore photo.png -o out/ --sigma 1 --keep-dates --json").json["skipped"] == 1
    assert os.stat("out/photo.png").st_mtime_ns == then


def test_the_call_does_what_the_command_does(run, photo, capfd):
    Image.fromarray(photo).save("-in.jpg", comment="mine")
    run("restore ./-in.jpg -o a.jpg --sigma 1,2 --region 8,8,64,64 --no-learned --quality 80")
    options = {"sigma": (1, 2), "region": (8, 8, 64, 64), "learned": False, "quality": 80}
    found = tensor_restore.restore_file("-in.jpg", Path("b.jpg"), memory=1 << 30, **options)
    assert found == report("b.jpg") and found["request"] == report("a.jpg")["request"]
    assert Path("b.jpg").read_bytes() == Path("a.jpg").read_bytes()
    assert Image.open("b.jpg").info["comment"] == b"mine" and capfd.readouterr() == ("", "")
    for more, cause in (({}, "already exists"), ({"find": "x"}, "find"), ({"psf": photo}, "file")):
        with pytest.raises(tensor_restore.InputError, match=cause):
            tensor_restore.restore_file("-in.jpg", "b.jpg", **more)
    with pytest.raises(TypeError, match="sigmaa"):
        tensor_restore.restore_file("-in.jpg", "c.jpg", sigmaa=1)
    with pytest.raises(tensor_restore.InputError, match="restore_file"):
        tensor_restore.restore("-in.jpg")


@pytest.mark.parametrize("mode", "P PA 1 L LA RGB RGBA RGBa RGBX HSV LAB YCbCr CMYK".split())
def test_a_pillow_image_is_restored_by_its_colours(photo, mode):
    start = {"PA": "P", "RGBa": "RGBA"}.get(mode, "RGB")
    image = Image.fromarray(photo).convert(start).convert(mode)
    plain = "L" if mode in ("1", "L", "LA") else "RGB"
    as_shown = image.convert("RGBA") if mode == "RGBa" else image
    how = {"sigma": 1, "param": 0.01}
    wanted = tensor_restore.restore(np.asarray(as_shown.convert(plain)), **how).image
    found = tensor_restore.restore(image, **how).image
    if mode in ("HSV", "YCbCr", "CMYK", "LAB"):
        found = np.asarray(Image.frombytes(mode, image.size, found.tobytes()).convert("RGB"))
    found = np.atleast_3d(found)[..., : len(plain)]
    assert abs(found - np.atleast_3d(wanted).astype(int)).mean() < 1.5
