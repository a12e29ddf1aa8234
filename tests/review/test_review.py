"""What the page holds. `tests/browser` has what it does."""

import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
from PIL import Image

from tests.review.folders import AWKWARD, restore_a_folder
from tests.tools import ROOT, decode, psnr


def items(page="review.html"):
    data = re.search(r'application/json">(.*?)</script>', Path(page).read_text())[1]
    return {one["name"]: one for one in json.loads(data)["items"]}


def test_a_folder_with_one_of_everything(run, coffee, here, monkeypatch):
    restore_a_folder(run, coffee)
    monkeypatch.chdir("in/deep")  # The reports' paths do not start from here.
    assert "7 restored, 1 left alone, 1 failed" in run("review ../../out").out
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
        assert not found[name]["problems"] and view["psf"].startswith("data:image/png")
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
