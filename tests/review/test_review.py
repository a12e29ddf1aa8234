"""What the page holds. `tests/browser` has what it does."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageFilter

from simulation import field
from tensor_restore.batch.listing import writing_tasks
from tensor_restore.batch.run import Batch
from tensor_restore.jobs.task import Outcome, Task
from tensor_restore.psfs.disc import Disc
from tensor_restore.review.commands import quoted
from tensor_restore.settings.solver import Settings
from tests.review.folders import AWKWARD, restore_a_folder
from tests.tools import ROOT, decode, make_clip, psnr, report


def items(page="review.html"):
    data = re.search(r'application/json">(.*?)</script>', Path(page).read_text())[1]
    return {one["name"]: one for one in json.loads(data)["items"]}


def test_a_folder_with_one_of_everything(run, coffee, here, monkeypatch):
    restore_a_folder(run, coffee)
    monkeypatch.chdir("in/deep")  # The reports' paths do not start from here.
    assert "7 restored, 1 left as they were, 1 failed" in run("review ../../out").out
    found = items()
    assert next(iter(found)) == "broken.png" and "not an image" in found["broken.png"]["lines"][0]
    assert "input is missing" in found["gone.png"]["problems"][0]
    assert (
        "sharp already" in found["sharp.png"]["verdict"]
        and "<script>alert" not in Path("review.html").read_text()
    )
    for name in (AWKWARD, "deep/dim.tif", "sky.fits", "raw.tif"):
        (view,) = found[name]["views"]
        before, after = (
            np.asarray(Image.open(view[s]).convert("L")) / 255 for s in ("before", "after")
        )
        assert not found[name]["problems"] and view["psf"]["picture"].startswith("data:image/png")
        likeness = [
            np.corrcoef(one.ravel(), (coffee @ [0.2, 0.7, 0.1]).ravel())[0, 1]
            for one in (before, after)
        ]
        assert 0.9 < likeness[0] < likeness[1] and after.std() > 0.15
    film = decode(here / "out/film.mp4").reshape(36, 98, 128, 3)
    shown = [np.asarray(Image.open(view["after"])) for view in found["film.mp4"]["views"]]
    assert len(shown) == 3 and psnr(shown, film[6::12]) > 45


def test_a_report_of_the_first_release_is_read(run):
    shutil.copytree(ROOT / "tests/format_1", "old")
    run("review old")
    assert {one["status"] for one in items().values()} == {"restored"}


def test_damaged_reports_are_lines_and_other_files_are_spared(run, photo):
    run.refuses("review photo.png", saying="no report")
    good = run("restore photo.png -o a.png --sigma 1 --json").json
    changes = [{"psf": None}, {"shots": [1]}, {"format_version": 99}, {"notes": 3}]
    for number, text in enumerate(
        [*(json.dumps(good | one) for one in changes), json.dumps(good)[:90]]
    ):
        shutil.copy("a.png", f"{number}.png")
        Path(f"{number}.png.json").write_text(text)
    Path("review.html").write_text("mine")
    run.refuses("review .", saying="--overwrite")
    run("review . --overwrite")
    assert len(items()) == 6
    Path("review_files/mine.png").write_text("mine")
    run("review a.png")
    assert len(items()) == 1 and "mine.png" in os.listdir("review_files")


def statuses():
    return {name: one["status"] for name, one in items().items()}


@pytest.fixture
def folder(photo):
    Path("in").mkdir()
    for name in "abc":
        shutil.copy("photo.png", f"in/{name}.png")


def test_a_result_counts_before_what_a_batch_says_of_it(run, folder):
    Path("in/c.png").write_text("no picture")
    run("restore in -o out --sigma 1 -j 1", code=1)
    run("restore in -o out --sigma 2 -j 1", code=1)
    run("review out")
    assert statuses() == {"a.png": "restored", "b.png": "restored", "c.png": "failed"}
    assert "settings have changed" in items()["a.png"]["lines"][-1]
    shutil.copy("photo.png", "in/c.png")
    run("restore in/c.png -o out/mended.jpg --sigma 1")
    run("review out")
    assert statuses() == dict.fromkeys(["a.png", "b.png", "mended.jpg"], "restored")
    assert not any("later run" in line for line in items()["mended.jpg"]["lines"])


def test_what_has_no_result_is_counted_and_named(run, folder):
    def interrupt(event):
        if isinstance(event, Outcome) and event.task.name == "b.png":
            raise KeyboardInterrupt

    Path("in/notes.txt").write_text("mine")
    make_clip("in/d.mp4")
    model = Task(Path(), settings=Settings(psf=Disc(1)))
    listing = writing_tasks(model, [Path("in")], Path("out"), False, None)
    with pytest.raises(KeyboardInterrupt):
        Batch("restore", listing.tasks, Path("out"), 1, None, listing.passed_over).run(interrupt)
    for leftover in Path("out").glob("c.*"):  # It may have been quick enough.
        leftover.unlink()
    Path("out/b.png.json").write_text("")
    assert (
        "1 restored, 0 left as they were, 1 failed, 2 not done, 1 passed over"
        in run("review out").out
    )
    assert list(statuses().items()) == [
        ("b.png", "failed"),
        ("c.png", "undone"),
        ("d.mp4", "undone"),
        ("a.png", "restored"),
        ("notes.txt", "passed"),
    ]
    run("restore in -o out --psf disc:1 --overwrite -j 1")
    assert "4 restored, 0 left as they were, 0 failed, 1 passed over" in run("review out").out
    assert not list(Path("out").glob(".*"))


def test_nothing_of_anothers_is_touched(run, folder):
    shutil.copy("photo.png", "scan.html")
    for number, name in enumerate(("in/a.png", "scan.html"), 1):
        run(f"restore {name} -o {number}.png --sigma {number}")
    run("review 1.png -o in/p.html")
    run("review 2.png -o in/p.htm")
    both = len(os.listdir("in/p_files"))
    assert Path("in", items("in/p.html")["1.png"]["views"][0]["after"]).is_file()
    run("review 1.png -o in/p.htm")
    assert len(os.listdir("in/p_files")) == both - 2  # The other result, and its thumbnail.
    run.refuses("review 2.png -o scan.html --overwrite", saying="is an input")
    summary = run("restore in -o out -r --sigma 1 -j 1 --json").json
    assert [row["name"] for row in summary["files"]] == ["a.png", "b.png", "c.png"]


def test_pictures_are_shown_as_a_viewer_shows_them(run, photo):
    hidden = np.dstack([photo, np.full(photo.shape[:2], 255, np.uint8)])
    hidden[:30] = 255, 0, 255, 0
    Image.fromarray(hidden).save("alpha.png")
    make_clip("wide.mp4", "-vf scale=96:64,setsar=2")
    Path("out").mkdir()
    for name in ("alpha.png", "wide.mp4"):
        run(f"restore {name} -o out/{name} --sigma 1")
    run("review out")
    (clear,), (wide,) = (items()[name]["views"] for name in ("alpha.png", "wide.mp4"))
    for side in ("before", "after"):
        assert np.ptp(np.asarray(Image.open(clear[side]))[:30], axis=2).max() == 0
    assert (wide["pixels"], wide["size"]) == ([96, 64], [192, 64])
    assert Image.open(wide["thumbnail"]).size == (192, 64)


def test_the_map_shows_where_the_blur_is(run, coffee):
    half = Image.fromarray(np.uint8(255 * coffee))
    half.paste(half.filter(ImageFilter.GaussianBlur(3)).crop((150, 0, 300, 200)), (150, 0))
    half.save("half.png")
    run("restore half.png -o out.png --sigma 1")
    run("review out.png")
    opacity = np.asarray(Image.open(items()["out.png"]["views"][0]["map"]))[..., 3]
    assert opacity[:, :7].mean() < 30 and opacity[:, 11:].mean() > 100


@pytest.mark.skipif(not shutil.which("bash") or sys.platform != "linux", reason="for any bytes")
def test_a_command_keeps_its_options_and_any_name_stays_text(run, photo):
    name = "-a 'b' $(touch x) `y`\\\n\udcff;é.png"
    shutil.copy("photo.png", name)
    run("restore -o r.png --psf disc:2 --no-learned --strength 3 --", Path(name))
    run("review r.png")
    (one,) = items().values()
    box = one["region"][0] + "8" + one["region"][1] + "8,8,40,40" + one["region"][2]
    for line in (dict(one["commands"])["Smoother"], box):
        shell = ["bash", "-c", f"printf '%s\\0' {line}"]
        run(*map(Path, os.fsdecode(subprocess.check_output(shell)).split("\0")[1:-1]))
    smoother, boxed, first = (report(f"r{x}.png")["request"] for x in ("-smoother", "-8", ""))
    assert smoother == first | {"strength": 1.5} and boxed == first | {"region": [8, 8, 40, 40]}
    assert quoted("it's $x’s.png", windows=True) == "'it''s $x’’s.png'"


def words_of(command):
    return map(Path, shlex.split(command)[1:])


def test_a_file_that_failed_is_tried_again_with_the_batchs_options(run, folder):
    Path("in/c.png").write_text("no picture")
    run("restore in -o out --sigma 1.5 --no-learned --strength 2 -j 1", code=1)
    run("review out")
    shutil.copy("photo.png", "in/c.png")
    run(*words_of(dict(items()["c.png"]["commands"])["Try it alone"]))
    assert report("out/c.png")["request"] == report("out/a.png")["request"]


def test_a_refused_command_shows_in_its_row_until_one_works(run, folder):
    run("restore in -o out --sigma 1 -j 1")
    run("restore in/b.png -o out/b-box.png --sigma 1 --region 0,0,9,9", code=1)
    run("review out")
    (problem,) = (text for one in items().values() for text in one["problems"])
    assert items()["b.png"]["problems"] == [problem] and "b-box.png was refused" in problem
    run("restore in/b.png -o out/b-box.png --sigma 1 --region 0,0,40,40 --region 60,50,40,40")
    run("review out")
    boxed = items()["b-box.png"]
    assert not items()["b.png"]["problems"] and "only in the boxes" in boxed["verdict"]
    assert [one["box"] for one in boxed["boxes"]] == boxed["given_boxes"]
    run(*words_of(dict(boxed["commands"])["Sharper"]))
    assert report("out/b-box-sharper.png")["request"]["region"] == boxed["given_boxes"]


def test_the_page_and_the_command_use_the_same_words(run, coffee):
    Path("out").mkdir()
    sharp, soft = np.uint8(255 * coffee), field.soft(coffee, 2, np.random.default_rng(0))
    for name, pixels in (("sharp.png", sharp), ("soft.png", soft)):
        Image.fromarray(pixels).save(name)
        said = run(f"restore {name} -o out/{name}").err
        run("review out")
        assert items()[name]["verdict"].removeprefix("Restored: ")[1:-1] in said


def test_a_restored_shot_has_a_clip_with_before_above_after(run):
    make_clip("a.mp4", ",gblur=sigma=1.5 -crf 12", frames=70)
    run("restore a.mp4 -o b.mp4 --sigma 1.5 --frames 4:68")
    run("review b.mp4")
    clip = decode(items()["b.mp4"]["views"][0]["clip"]).reshape(50, 2, 64, 96, 3)
    before, after = (decode(name).reshape(-1, 64, 96, 3) for name in ("a.mp4", "b.mp4"))
    assert min(psnr(clip[:, 0], before[11:61]), psnr(clip[:, 1], after[7:57])) > 36
    assert psnr(clip[:, 1], after[7:57]) > psnr(clip[:, 1], before[11:61]) + 3
