"""Commands as people type them, and errors that name the cause."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from tensor_restore.media.video.reader import Video
from tests.tools import COMMAND, make_clip

KERNEL = np.array([[0, 1.5, 0], [2, 4.25, 1], [0, 1, 0]])
TABLES = {
    "k.csv": b"0,1.5,0\n2,4.25,1\n0,1,0\n",
    "k.txt": b"# a PSF\n  0 1.5e0 0\n2  4.25 1\n\n0 1 0",
    "excel.csv": "\ufeff0;1,5;0\r\n2;4,25;1\r\n0;1;0\r\n;;\r\n".encode(),
    "unicode.txt": "0\t1,5\t0\r\n2\t4,25\t1\r\n0\t1\t0".encode("utf-16"),
    "quoted.csv": b'"0","1,5","0"\n"2","4,25","1"\n"0","1","0"\n',
}


@pytest.mark.parametrize("name", [*TABLES, "k.mat"])
def test_psfs_as_tables(run, photo, name):
    savemat("k.mat", {"psf": KERNEL, "image": np.ones((4, 4))})
    if name in TABLES:
        Path(name).write_bytes(TABLES[name])
    found = run(f"blur photo.png -o c.png --psf {name} --json").json
    assert np.allclose(found["psf"]["values"], KERNEL / KERNEL.sum())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2", "line 1"),
        ("1,2\n3", "line 2"),
        ("1,234;2\n3;4", "decimal comma"),
        ("", "no numbers"),
    ],
)
def test_tables_that_could_be_misread_are_refused(run, photo, text, cause):
    Path("k.csv").write_text(text)
    run.refuses("blur photo.png -o c.png --psf k.csv", saying=("k.csv", cause))


@pytest.mark.parametrize("ending", ["npy", "tif", "csv", "txt"])
def test_a_saved_psf_reads_back(run, photo, ending):
    run(f"restore photo.png -o a.png --psf motion:5,30 --save-psf k.{ending}")
    run(f"blur photo.png -o b.npy --psf k.{ending}")
    run("blur photo.png -o c.npy --psf motion:5,30")
    assert np.allclose(np.load("b.npy"), np.load("c.npy"), atol=1e-6)


def test_any_letter_case_and_per_cents(run, photo):
    typed = "--psf Gaussian:2 --method GGKB --boundary Reflect --param GCV --noise-level 1%"
    found = run("restore photo.png -o a.png --json --max-iterations 5", typed).json
    assert (found["psf"]["sigma"], found["param"], found["noise_level"]) == (2, "gcv", 0.01)


def test_a_stated_noise_level_counts_without_a_psf(run, photo):
    run("blur photo.png -o c.png --sigma 2")
    line = "restore c.png -o r.png --no-record --force --overwrite --json --noise-level"
    quiet, noisy = (run(line, level).json for level in ("0.1%", "10%"))
    assert noisy["mu"] > 5 * quiet["mu"] and noisy["noise_level"] == 0.1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("deblur photo.png", "tensor-restore restore"),
        ("photo.png", "tensor-restore restore"),
        ("restore photo.png", "-o photo-restored.png"),
        ("restore photo.png sharp.png", "-o sharp.png"),
        ("evaluate - photo.png", "standard input"),
        ("blur photo.png -o - --sigma 1", "standard input"),
        ("restore photo.png -o -", "--format png"),
        ("restore photo.png -o - --format png --json", "--report"),
        ("restore photo.png photo.png -o - --format png", "one picture"),
        ("restore photo.png -o r.mp4 --fps 1/0", "30000/1001"),
        ("restore photo.png photo.png -o one.png", "-o one/ --format png"),
        ("restore photo.png -o r.png --noise-level 5", "5%"),
        ("restore photo.png -o r.png --strength 1,5", "1.5"),
        ("restore photo.png -o r.png --psf disc:2,5", "disc:2.5"),
    ],
)
def test_mistakes_are_named(run, photo, line, cause):
    run.refuses(line, saying=cause, code=2)
    assert os.listdir() == ["photo.png"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--psf disc:1000", "twice the 128x96"),
        ("--sigma 2 --method gmres --restart 10000", "keep --restart"),
        ("--sigma 2 --method ggkb --noise-level 500%", "black"),
    ],
)
def test_what_would_hang_or_be_black_is_refused(run, photo, options, cause):
    run.refuses(f"restore photo.png -o r.png {options}", saying=cause)


def test_a_pair_of_sigmas_is_echoed(run, photo):
    assert "1 vertical and 5 horizontal" in run("restore photo.png -o r.png --sigma 1,5").err


def test_evaluate_sums_a_clip_up(run):
    make_clip("a.mp4")
    run("blur a.mp4 -o c.mp4 --sigma 1")
    lines = run("evaluate c.mp4 a.mp4 --plot plot.svg").out.splitlines()
    scores = [frame["psnr"] for frame in run("evaluate c.mp4 a.mp4 --json").json["per_frame"]]
    assert len(lines) == 2 and f"frame {np.argmin(scores)}:" in lines[1]
    assert "frame 6" in Path("plot.svg").read_text()


def test_a_name_that_the_terminal_cannot_show(photo):
    line = [*COMMAND, "blur", "photo.png", "-o", "写真.png", "--sigma", "1"]
    finished = subprocess.run(
        line, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert finished.returncode == 0 and b"\\u5199" in finished.stdout


@pytest.mark.parametrize("command", ["restore", "blur"])
def test_an_input_that_changes_during_the_run_is_an_error(run, monkeypatch, command):
    make_clip("a.mkv", frames=100)
    probed = Video._probe

    def then_cut(video):
        probed(video)
        os.truncate("a.mkv", os.path.getsize("a.mkv") * 2 // 3)

    monkeypatch.setattr(Video, "_probe", then_cut)
    assert "changed while" in run(f"{command} a.mkv -o r.mp4 --sigma 1", code=1).err
    assert os.listdir() == ["a.mkv"]


def test_a_result_survives_an_output_that_is_held_open(run, photo, monkeypatch):
    rename = Path.replace

    def as_on_windows(path, target):
        if target.name == "r.png":
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    message = run("restore photo.png -o r.png --sigma 1", code=1).err
    assert next(Path().glob("r.new-*.png")).name in message


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "####"])
def test_a_spreadsheets_error_is_no_comment(run, photo, error):
    Path("k.csv").write_text(f"# A PSF\n{error},2,1\n2,4,2\n1,2,1\n")
    run.refuses("restore photo.png -o r.png --psf k.csv", saying=("line 2", error))
