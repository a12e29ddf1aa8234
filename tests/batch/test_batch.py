"""Folders, on this machine and on a cluster."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest
from PIL import Image

from tests.processes import encoding
from tests.tools import COMMAND, make_clip, report, wait_for


@pytest.fixture
def mixed(photo):
    Path("in/deep").mkdir(parents=True)
    for name in ("a.png", "=sum.png", ".hidden.png", "deep/b.JPG"):
        Image.fromarray(photo).save(f"in/{name}")
    make_clip("in/deep/c.avi")
    Path("in/notes.txt").write_text("not media")


@pytest.fixture
def clips(here):
    Path("in").mkdir()
    make_clip("in/0.mp4", "-preset ultrafast", size="48x32", frames=8)
    for index in range(1, 5):
        shutil.copy("in/0.mp4", f"in/{index}.mp4")


def tree(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        str(p.relative_to(folder)): p.read_bytes()
        for p in files
        if p.suffix not in (".json", ".csv")
    }


def test_a_mixed_folder_with_a_broken_file(run, mixed):
    Path("in/broken.mp4").write_bytes(b"junk" * 100)
    finished = run("restore in -o in/out --recursive --sigma 1 --jobs 2 --json", code=1)
    assert sorted(tree("in/out")) == ["=sum.png", "a.png", "deep/b.JPG", "deep/c.mp4"]
    assert (
        "error: in/broken.mp4" in finished.err and report("in/out/deep/c.mp4")["frame_count"] == 12
    )
    assert finished.json == json.loads(Path("in/out/summary.json").read_text())
    assert (finished.json["done"], finished.json["failed"]) == (4, 1)
    with open("in/out/summary.csv", newline="") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    assert rows["'=sum.png"]["status"] == "done" and "not a video" in rows["broken.mp4"]["error"]
    Path("in/broken.mp4").unlink()
    again = run("restore in -o in/out --recursive --sigma 1 --json").json
    assert (again["done"], again["skipped"]) == (0, 4)


def test_stale_outputs_are_named(run, mixed, photo):
    assert run("restore in -o out --sigma 1 --quiet").out == ""
    assert run("restore in -o out --sigma 2", code=1).err.count("settings have changed (psf)") == 2
    Image.fromarray(photo[::-1]).save("in/a.png")
    message = run("restore in -o out --sigma 1", code=1).err
    assert "out/a.png" in message and "--overwrite" in message and "sum" not in message
    redone = run("restore in -o out --sigma 1 --overwrite --json").json
    assert (redone["done"], redone["skipped"]) == (1, 1)
    Path("out/a.png").write_text("edited")
    Path("out/=sum.png").unlink()
    third = run("restore in -o out --sigma 1 --json", code=1).json
    assert (third["done"], third["failed"]) == (1, 1) and Path("out/a.png").read_text() == "edited"


def test_inputs_are_never_overwritten(run, mixed, photo):
    before = Path("photo.png").read_bytes()
    done = run("restore in/a.png in/deep/../../photo.png -o . --overwrite --sigma 1", code=1)
    assert "is an input" in done.err and "1 done" in done.out
    assert Path("photo.png").read_bytes() == before
    run.refuses("restore in -o in", saying="input folder")
    run.refuses("restore in -o photo.png", saying="output folder")


def test_blur_restore_and_evaluate_a_tree(run, mixed):
    for jobs in (1, 2):
        run(f"blur in -o soft{jobs} -r --sigma 2 --noise-level 0.01 --seed 3 --jobs {jobs}")
    soft = tree("soft1")
    assert soft["a.png"] == tree("soft2")["a.png"] != soft["=sum.png"] and "deep/b.png" in soft
    restored = run("restore soft1 -o out -r --json").json
    before, after = (run(f"evaluate {name} in -r --json").json for name in ("soft1", "out"))
    assert after["done"] == 4 and after["mean"] == pytest.approx(restored["mean"])
    assert after["mean"]["psnr"] > before["mean"]["psnr"] + 1


BATCH = "restore in -o out --sigma 1 --refine --preset ultrafast"


def test_a_killed_worker_costs_one_file(run, clips):
    batch = psutil.Popen(
        [*COMMAND, *BATCH.split(), "--jobs", "2"], stderr=subprocess.PIPE, text=True
    )
    wait_for(lambda: encoding(batch)).kill()
    assert "killed by signal 9" in batch.communicate()[1] and batch.returncode == 1
    assert len(tree("out")) == 4
    assert run(BATCH, "--json").json["done"] == 1


@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_a_killed_batch_resumes(run, clips, how):
    batch = psutil.Popen([*COMMAND, *BATCH.split(), "--jobs", "2"])
    wait_for(lambda: list(Path().glob("out/*.mp4.json")) and encoding(batch))
    family = batch.children(recursive=True)
    getattr(batch, how)()
    batch.wait()

    def gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(gone, family)))
    # A kill may leave a hidden file half written. It is no film, and the next run must remove it.
    finished = len(list(Path("out").glob("*.mp4")))
    resumed = run(BATCH, "--json").json
    assert 0 < finished < 5 and (resumed["skipped"], resumed["done"]) == (finished, 5 - finished)
    assert len(tree("out")) == 5 and len(set(tree("out").values())) == 1


def test_a_cluster_that_loses_a_worker_matches_a_local_run(run, clips, cluster):
    workers = cluster.add_workers(2)
    batch = psutil.Popen([*COMMAND, *BATCH.split(), "--scheduler", cluster.address])
    wait_for(lambda: encoding(*workers)).kill()
    assert batch.wait(120) == 0
    os.rename("out", "remote")
    run(BATCH, "--jobs 2")
    assert len(tree("remote")) == 5 and tree("remote") == tree("out")
