"""No original is ever written over, and no output is left half done."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.tools import COMMAND, report

QUICK = "--sigma 1 --param 0.01"
NAMES = "seq/f_1.png seq/f_2.png tree/p.png tree/sub/p.png tree/sub/q.png mask.png psf.png".split()
SIDECARS = "tree/sub/r.png.json", "other/summary.csv", "other/p.png.json"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def originals(here):
    for number, name in enumerate(NAMES):
        Path(name).parent.mkdir(exist_ok=True, parents=True)
        pixels = np.random.default_rng(number).integers(0, 120, (12, 12), np.uint8)
        pixels[6, 6] = 255
        Image.fromarray(pixels).save(name)
    for name in SIDECARS:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text('{"my": "notes"}')
    os.symlink("seq", "link")
    os.link("tree/p.png", "twin.png")
    return contents()


@pytest.mark.parametrize("seed", range(8))
def test_no_original_ever_changes(run, originals, seed):
    """The user may name any file that the run reads. Where the tool names one, it may be any."""
    rng = np.random.default_rng(seed)
    inputs = {
        "seq/f_%d.png": ["seq/f_2.png", "link/f_1.png", "link/f_%d.png", "seq/../seq/f_1.png"],
        "tree/p.png": ["twin.png", "tree/sub/../p.png"],
    }
    extras = {"--mask": "mask.png", "--psf": "psf.png", "--reference": "tree/sub/q.png"}
    for _ in range(6):
        source = str(rng.choice(list(inputs)))
        option = str(rng.choice(list(extras)))
        targets = [*inputs[source], extras[option], "new.png", "new_%d.png", "tree/sub/r.png"]
        line = f"restore {source} {option} {extras[option]} --overwrite -o {rng.choice(targets)}"
        line += f" --frames {rng.choice(['0:1', '0:'])} --param 0.01"
        line += " --sigma 1" * (option != "--psf")
        if side := rng.choice(["", "--save-psf", "--report"]):
            line += f" {side} {rng.choice([*inputs[source], extras[option], 'side.png'])}"
        run(line, code=None)
    source, folder = rng.choice(["tree -r", "seq", "twin.png"]), rng.choice(["tree/sub", "other"])
    run(f"restore {source} -o {folder}/ --overwrite -j 1", QUICK, code=None)
    assert {path: contents().get(path) for path in originals} == originals


def test_a_folder_within_the_input_keeps_its_originals(run, originals):
    for flag in ("", "--overwrite"):
        done = run("restore tree -r -o tree/sub", QUICK, flag, code=1)
        assert "tree/sub/p.png: was not written by" in done.err and "--overwrite" not in done.err
        assert "sub/q.png: passed over" in done.out
    assert Path("tree/sub/p.png").read_bytes() == originals[Path("tree/sub/p.png")]


def test_a_redirected_file_is_an_input_too(originals):
    with open("mask.png", "rb") as same:
        line = [*COMMAND, *f"restore - -o mask.png --overwrite {QUICK}".split()]
        done = subprocess.run(line, stdin=same, capture_output=True, text=True)
    assert done.returncode == 1 and "is an input" in done.stderr and contents() == originals


def test_one_more_file_joins_the_summary_of_a_batch(run, originals):
    def rows():
        return {x["name"]: x for x in json.loads(Path("out/summary.json").read_text())["files"]}

    run("restore seq -o out -j 1", QUICK)
    assert "1 done" in run("restore twin.png -o out", QUICK).out
    run("restore seq/f_2.png -o out/f_2.png --sigma 2 --overwrite")
    sigmas = {name: row["sigma"] for name, row in rows().items()}
    assert sigmas == {"f_1.png": 1, "f_2.png": 2, "twin.png": 1}
    assert len(Path("out/summary.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize("landed", range(3))
def test_an_interrupted_landing_leaves_the_old_frames(run, originals, monkeypatch, landed):
    run("restore seq/f_%d.png -o g_%d.png", QUICK)
    before, replace, calls = contents(), Path.replace, iter(range(9))

    def interrupted(part, final):
        if final.name.startswith("g_") and next(calls) == landed:
            assert not Path("g_%d.png.json").exists()
            raise KeyboardInterrupt
        return replace(part, final)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(BaseException, match=r"^$"):
        run("restore seq/f_%d.png -o g_%d.png --sigma 2 --overwrite")
    assert contents() == before


def test_the_same_command_finishes_after_a_kill_while_landing(run, originals):
    killed = (
        "import os, pathlib; from tensor_restore.cli.main import main; old = pathlib.Path.replace;"
        "pathlib.Path.replace = lambda a, b: os._exit(9) if b.name == 'g_2.png' else old(a, b);"
        "main()"
    )
    line = f"restore seq/f_%d.png -o g_%d.png {QUICK}"
    assert subprocess.run([COMMAND[0], "-c", killed, *line.split()]).returncode == 9
    assert Path("g_1.png").exists() and list(Path().glob(".*.part"))
    run(line)
    assert report("g_%d.png")["frame_count"] == 2 and not list(Path().glob(".tensor*"))


def test_a_folder_under_a_frames_name_is_refused(run, originals):
    Path("g_2.png").mkdir()
    run.refuses("restore seq/f_%d.png -o g_%d.png --overwrite", QUICK, saying="is a folder")


@pytest.mark.parametrize("stray", ["f_3.PNG", "F_3.png", "f_03.png"])
def test_no_frame_is_left_out_in_silence(run, originals, stray):
    shutil.copy("seq/f_1.png", f"seq/{stray}")
    run.refuses("restore seq/f_%d.png -o g.mkv", QUICK, saying=f"would leave out {stray}")


@pytest.mark.parametrize("more", ["r.png", "r.png --json", "- --format png --report r.json"])
def test_a_full_stdout_is_one_line_and_leaves_nothing(originals, more):
    with open("/dev/full", "w") as full:
        line = [*COMMAND, *f"restore mask.png {QUICK} -o {more}".split()]
        done = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and contents() == originals
    assert done.stderr == "error: standard output: No space left on device\n"


def test_endless_input_and_a_huge_table_are_refused(run, originals, monkeypatch):
    monkeypatch.setattr("tensor_restore.jobs.piped.MOST_PIPED_BYTES", 1 << 22)
    with open("/dev/zero") as endless:
        monkeypatch.setattr("sys.stdin", endless)
        run.refuses("restore - -o r.png", saying="standard input: is longer than")
    Path("psf.csv").write_text(("0," * 1500 + "1\n") * 1500)
    run.refuses("restore mask.png -o r.png --psf psf.csv", saying="psf.csv: is too large")
