"""blur, restore and evaluate on one file at a time."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from tests.tools import COMMAND, ROOT, make_clip, psnr, relative_error, report


def pixels(path):
    return np.asarray(Image.open(path))


@pytest.fixture
def soft(run, photo):
    run("blur photo.png -o c.png --sigma 2 --noise-level 1e-3")
    return photo


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
def test_restore_takes_its_defaults_from_the_record(run, soft, method):
    finished = run(f"restore c.png -o r.png --method {method}")
    found = report("r.png")
    assert "blur record c.png.json" in finished.err and "PSNR" in finished.out
    assert found["psnr"] == pytest.approx(psnr(pixels("r.png"), soft))
    assert found["psnr"] > psnr(pixels("c.png"), soft) + 2
    assert (found["format_version"], found["method"], found["psf"]["sigma"]) == (1, method, 2)
    assert found["time"] > found["solve_time"] > 0 and found["mu"] > 0 and found["rule_met"]
    scored = run("evaluate r.png photo.png --json").json
    assert all(scored[name] == found[name] for name in ("psnr", "snr", "re", "ssim"))


def test_the_record_holds_the_noise_that_is_in_the_file(run, soft):
    clean = ndimage.gaussian_filter(soft.astype(float), (2, 2, 0))
    assert report("c.png")["noise_level"] == pytest.approx(relative_error(pixels("c.png"), clean))
    run("blur photo.png -o c.jpg --sigma 2")
    assert report("c.jpg")["noise_level"] == pytest.approx(relative_error(pixels("c.jpg"), clean))


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f8"])
def test_float_arrays_are_neither_scaled_nor_clipped(run, coffee, dtype):
    array = (coffee[:40, :50] * 900 - 300).astype(dtype)
    np.save("x.npy", np.asfortranarray(array))
    run("blur x.npy -o c.npy --sigma 1 --boundary zero --noise-level 0.01")
    clean = ndimage.gaussian_filter(array.astype(float), (1, 1, 0), mode="constant")
    assert relative_error(np.load("c.npy"), clean) == pytest.approx(0.01, rel=1e-2)
    run("restore c.npy -o r.npy")
    assert np.load("r.npy").dtype.itemsize == array.itemsize and np.load("r.npy").min() < -200


def test_axes_decide_and_are_remembered(run):
    cube = np.random.default_rng(0).random((12, 14, 16))
    np.save("x.npy", cube)
    run.refuses("blur x.npy -o c.npy --sigma 1", saying=("x.npy", "ambiguous"))
    for axes, sigmas in (("THW", (0, 1, 1)), ("HWC", (1, 1, 0))):
        run(f"blur x.npy -o c.npy --sigma 1 --axes {axes} --overwrite")
        assert np.allclose(np.load("c.npy"), ndimage.gaussian_filter(cube, sigmas))
        run("restore c.npy -o r.npy --overwrite")
        assert relative_error(np.load("r.npy"), cube) < 0.2
        assert run("evaluate r.npy x.npy --json").json["re"] == report("r.npy")["re"]


def test_the_seed_decides_the_noise(run, photo):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        run(f"blur photo.png -o {name}.png --sigma 1,2.5 --noise-level 0.02 --seed {seed}")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes() != Path("c.png").read_bytes()


def test_a_stale_record_is_ignored(run, soft):
    Image.fromarray(pixels("c.png")[::-1]).save("c.png")
    assert "has changed" in run("restore c.png -o r.png").err
    assert report("r.png")["psf_estimated"] and report("r.png")["psnr"] is None


def test_a_changed_original_is_not_scored_against(run, soft):
    Image.fromarray(soft[::-1]).save("photo.png")
    assert "no scores" in run("restore c.png -o r.png").err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_record_survives_an_editor(run, soft, encoding):
    text = Path("c.png.json").read_text().replace("\n", "\r\n")
    Path("c.png.json").write_bytes(text.encode(encoding))
    assert run("restore c.png -o r.png --json").json["blur_record"] == "c.png.json"


@pytest.mark.parametrize(
    "damage",
    [
        "",
        "{}",
        "[1]",
        '{"format_version": 1, "kind": "bl',
        {"psf": {"kind": "gaussian", "sigma": "two"}},
        {"psf": {"kind": "array", "values": [[0]]}},
        {"psf": None},
        {"boundary": "mirror"},
        {"noise_level": float("nan")},
        {"original": 3},
        {"frames": 3},
        {"format_version": 99},
    ],
)
def test_a_damaged_record_is_an_error(run, soft, damage):
    text = damage if isinstance(damage, str) else json.dumps(report("c.png") | damage)
    Path("c.png.json").write_text(text)
    run.refuses("restore c.png -o r.png", saying=("c.png.json", "--no-record"))
    run("restore c.png -o r.png --no-record --sigma 1")


def test_another_programs_sidecar_is_no_record(run, photo):
    Path("photo.png.json").write_text('{"title": "photo.png"}')
    assert run("restore photo.png -o r.png --sigma 1 --json").json["blur_record"] is None


def test_format_version_1_still_opens(run, here):
    shutil.copytree(ROOT / "tests/format_1", here, dirs_exist_ok=True)
    stored = report("restored/soft.png")
    again = run("restore blurred/soft.png -o again.png --json").json
    assert set(stored) <= set(again) and again["psf"] == stored["psf"]
    assert again["psnr"] == pytest.approx(stored["psnr"], abs=0.5)
    summary = json.loads(Path("restored/summary.json").read_text())
    resumed = run("restore blurred -o restored --json").json
    assert resumed["skipped"] == 1 and set(summary) <= set(resumed)
    assert set(summary["files"][0]) <= set(resumed["files"][0])


def test_an_unmet_rule_is_reported_with_advice(run, soft):
    assert "--max-iterations" in run("restore c.png -o r.png --method ggkb --max-iterations 2").err
    assert report("r.png")["stop_reason"] == "max_iterations"


def test_identical_files_give_strict_json(run, photo):
    scored = run("evaluate photo.png photo.png --json").json
    assert (scored["psnr"], scored["re"]) == (None, 0) and scored["ssim"] == pytest.approx(1)


@pytest.mark.parametrize("kind", ["colour", "corner", "floor", "even"])
def test_psf_files_as_people_have_them(run, photo, kind):
    spot = np.outer(*[[1, 4, 6, 4, 1]] * 2) * 7
    frames = {
        "colour": np.dstack([spot, spot, spot]),
        "corner": np.pad(spot, [(3, 200), (150, 20)]),
        "floor": np.pad(spot, 60) + 2,
        "even": np.pad(spot, [(1, 0), (3, 2)]),
    }
    Image.fromarray(frames[kind].astype(np.uint8)).save("psf.png")
    run("blur photo.png -o c.npy --psf psf.png")
    assert np.allclose(
        np.load("c.npy"), ndimage.convolve(photo / 255, spot[..., None] / spot.sum())
    )


def test_psf_as_is_keeps_a_shift(run, photo):
    np.save("shift.npy", np.pad([[1]], [(0, 8), (4, 4)]))
    run("blur photo.png -o c.png --psf shift.npy --psf-as-is --boundary periodic")
    assert np.array_equal(pixels("c.png"), np.roll(photo, -4, axis=0))


def test_nothing_is_overwritten_unasked(run, soft):
    Path("link.png").symlink_to("c.png")
    Path("notes.json").write_text("{}")
    for output in ("c.png", "./link.png", "photo.png", "r.png --report c.png.json"):
        run.refuses(f"restore c.png --overwrite -o {output}", saying="never overwritten")
    run.refuses("blur photo.png -o c.png --sigma 1", saying=("c.png", "--overwrite"))
    run.refuses("restore c.png -o r.png --report notes.json", saying=("notes.json", "--overwrite"))
    run.refuses("restore c.png -o r.png --report r.png", saying="two different outputs")


@pytest.mark.parametrize(
    "options",
    [
        "--sigma nan",
        "--sigma 1e9",
        "--sigma -1",
        "--sigma 1,2,3,4",
        "--sigma 1 --psf disc:2",
        "--radius 3",
        "--psf disc:inf",
        "--psf motion:5",
        "--param best",
        "--param nan",
        "--strength 0",
        "--noise-level -1",
        "--method gmres --boundary open",
        "--frames 3:1",
        "--memory lots",
        "--crf nan",
        "--bogus",
    ],
)
def test_bad_usage_is_one_line_and_code_2(run, photo, options):
    run.refuses(f"restore photo.png -o r.png {options}", saying="error: ", code=2)


@pytest.mark.parametrize("method", ["auto", "gmres", "ggkb"])
def test_plots(run, soft, method):
    run(f"restore c.png -o r.png --method {method} --plot plot.png")
    assert pixels("plot.png").std() > 30


def test_plot_of_a_clip(run):
    make_clip("a.mp4")
    run("blur a.mp4 -o c.mp4 --sigma 1")
    run("evaluate c.mp4 a.mp4 --plot plot.svg")
    assert "PSNR per frame" in Path("plot.svg").read_text()


@pytest.mark.parametrize(
    ("module", "options"),
    [("matplotlib", "-o r.png --plot p.png"), ("distributed", "-o out/ --scheduler 127.0.0.1:1")],
)
def test_a_missing_extra_says_what_to_install(run, photo, monkeypatch, module, options):
    monkeypatch.setitem(sys.modules, module, None)
    run.refuses(f"restore photo.png {options}", saying=f"pip install {module}")


@pytest.mark.parametrize("command", ["", "blur", "restore", "evaluate"])
def test_help_has_an_example_and_loads_no_numpy(command):
    line = [sys.executable, "-X", "importtime", *COMMAND[1:], *command.split(), "--help"]
    finished = subprocess.run(line, capture_output=True, text=True, check=True)
    assert f"  tensor-restore {command}" in finished.stdout.partition("Examples:")[2]
    assert "numpy" not in finished.stderr and "click" in finished.stderr
