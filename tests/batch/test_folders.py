"""Folders as they come off cameras and recorders."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image

from simulation import camera
from tensor_restore.batch.listing import writing_tasks
from tensor_restore.jobs.run import run_task
from tensor_restore.jobs.task import Task
from tensor_restore.psfs.disc import Disc
from tensor_restore.settings.solver import Settings
from tests.tools import make_clip, write_dng


def outputs(kind=None):
    listing = writing_tasks(Task(Path()), [Path("in")], Path("out"), False, kind)
    return {task.name: task.output.name for task in listing.tasks}


def test_a_card_is_restored_and_the_rest_is_counted_and_named(run, photo):
    Path("in/sub").mkdir(parents=True)
    for name, form in (("a.MP4", "mp4"), ("b.264", "h264"), ("c.dav", "mpeg"), ("d.MOD", "vob")):
        make_clip(f"in/{name}", f"-f {form}", frames=3)
    shutil.copy("in/a.MP4", "in/a.LRV")
    Path("in/go.mod").write_text("module example\n")
    Image.fromarray(photo).save("in/e.JPG")
    write_dng("in/e.dng", camera.to_light(photo / 255))
    done = run("restore in -o out --sigma 1 --jobs 1")
    assert "6 done, 0 skipped, 0 failed, 3 passed over" in done.out.splitlines()[-1]
    summary = json.loads(Path("out/summary.json").read_text())
    assert [one["name"] for one in summary["passed_over"]] == ["a.LRV", "go.mod", "sub"]
    assert {"e.JPG", "e.tif", "b.mp4", "c.mp4", "d.mp4"} < set(os.listdir("out"))


def test_files_that_would_share_a_name_each_get_one(here):
    Path("in").mkdir()
    for name in ("a.JPG", "a.dng", "a.png", "b.png", "B.png", "c.webm", "c.avi"):
        Path("in", name).write_bytes(b"x")
    assert outputs()["c.avi"] == "c.mp4" and outputs()["c.webm"] == "c.webm.mp4"
    names = outputs("jpg")
    assert (names["a.JPG"], names["a.dng"], names["a.png"]) == ("a.jpg", "a.dng.jpg", "a.png.jpg")
    assert len({name.lower() for name in names.values()}) == len(names)


def test_a_finished_output_keeps_its_name(run, photo):
    Path("in").mkdir()
    Path("out").mkdir()
    for source, output in (("b.webm", "b.mp4"), ("scan.dcm", "scan.png")):
        Path("in", source).write_bytes(b"x")
        Path("out", output).write_bytes(b"x")
        earlier = {"format_version": 1, "kind": "restore", "input": f"elsewhere/{source}"}
        Path(f"out/{output}.json").write_text(json.dumps(earlier))
    Path("in/b.264").write_bytes(b"x")
    assert outputs() == {"b.264": "b.264.mp4", "b.webm": "b.mp4", "scan.dcm": "scan.png"}


def test_names_at_the_limit_work_or_are_refused_before_the_work(run, photo, monkeypatch):
    most = os.pathconf(".", "PC_NAME_MAX")
    longest, fitting = ("a" * (length - 4) + ".png" for length in (most, most - 5))
    Path("in").mkdir()
    for name in (longest, fitting):
        shutil.copy("photo.png", f"in/{name}")
    done = run("restore in -o out --sigma 1 --jobs 1", code=1)
    assert "too long" in done.err and Path("out", fitting).exists()
    run(f"restore in/{longest} -o {longest} --sigma 1 --report short.json")
    monkeypatch.setattr("tensor_restore.jobs.restore.open_source", pytest.fail)
    for name in (longest.replace("a", "b"), "b" + longest):
        run.refuses(f"restore photo.png -o {name}", saying="too long")


def test_a_worker_in_another_folder_guards_the_psf(run, photo, cluster):
    Path("out").mkdir()
    Image.new("L", (3, 3), 255).save("out/photo.png")
    before, line = Path("out/photo.png").read_bytes(), "restore photo.png -o out/ --overwrite"
    cluster.add_workers(1)
    assert (
        "is an input" in run(line, "--psf out/photo.png --scheduler", cluster.address, code=1).err
    )
    assert Path("out/photo.png").read_bytes() == before


@pytest.mark.parametrize(
    ("scheme", "saying"), [("http", "dashboard"), ("tls", "certificates"), ("ftp", "no Dask")]
)
def test_an_address_that_cannot_work_is_refused_unasked(run, photo, monkeypatch, scheme, saying):
    monkeypatch.setattr("distributed.Client", lambda *_, **__: pytest.fail("it tried to connect"))
    run.refuses(f"restore photo.png -o r.png --scheduler {scheme}://127.0.0.1:1", saying=saying)


@pytest.mark.parametrize("name", ["DSC0001.HIF", "unnamed"])
def test_a_cameras_heif_is_a_photo(here, photo, name):
    Path("in").mkdir()
    pytest.importorskip("pillow_heif").from_pillow(Image.fromarray(photo)).save(f"in/{name}")
    assert outputs()[name].endswith(".png")


def test_a_file_of_a_batch_does_not_list_the_output_folder(photo, monkeypatch):
    """Or else the time of a batch would grow with the square of its files."""
    Path("in").mkdir()
    Path("out").mkdir()
    Image.fromarray(photo).save("in/a.png")
    template = Task(Path(), settings=Settings(psf=Disc(1)))
    (task,) = writing_tasks(template, [Path("in")], Path("out"), False, None).tasks
    listed, glob = [], Path.glob
    monkeypatch.setattr(Path, "glob", lambda folder, x: listed.append(folder) or glob(folder, x))
    assert run_task(task).status == "done" and Path("out") not in listed
    run_task(replace(task, resume=False, overwrite=True))
    assert Path("out") in listed
