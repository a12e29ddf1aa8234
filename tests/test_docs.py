"""The manual's commands and examples run, and its reference pages are complete."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, ImageFilter

import tensor_restore
from simulation import field
from simulation.scores import blind_psnr
from tests.tools import ROOT, SAMPLES, make_clip

PAGES = [*sorted(ROOT.glob("*.md")), SAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def make_stacks():
    rng = np.random.default_rng(0)
    cells = rng.poisson(50, (6, 2, 24, 24)).astype("u2")
    described = {"axes": "ZCYX", "unit": "um", "spacing": 0.3}
    tifffile.imwrite("cells.tif", cells, imagej=True, resolution=(9, 9), metadata=described)
    tifffile.imwrite("bead.tif", tensor_restore.gaussian_psf((1, 1, 1), 2).astype("f4"))
    fits.writeto("sky.fits", field.stars(rng, 96)[1])


@pytest.mark.parametrize("page", ["README", "docs/guide", "docs/pipelines", "docs/stacks"])
def test_the_commands_run(run, photo, page):
    Path("sample_data").mkdir()
    for name in ("sample_data/coffee.png", "sample_data/shaken.jpg", "photo.jpg"):
        Image.fromarray(photo[:90]).filter(ImageFilter.GaussianBlur(1.5)).save(name)  # For speed.
    make_clip("sample_data/coffee.mp4")
    Path("burst").mkdir()
    for left in (0, 5):
        Image.fromarray(photo[:90, left:][:, :120]).save(f"burst/{left}.png")
    make_stacks()
    make_clip("clip.mp4", frames=25)
    for folder in ("clips", "originals"):
        Path(folder).mkdir()
        shutil.copy("clip.mp4", folder)
    lines = "".join(blocks(f"{page}.md", "sh")).splitlines()
    commands = [line.split("#")[0].split()[1:] for line in lines if line.startswith("tensor-")]
    assert len(commands) >= 3
    for words in commands:
        run(*words)
        if "-o" in words:
            assert Path(words[words.index("-o") + 1].replace("%04d", "0001")).exists()


def test_the_first_command_restores_its_real_sample(run):
    shutil.copytree(SAMPLES, "sample_data")
    run(*blocks("README.md", "sh")[0].split()[1:])
    truth = np.asarray(Image.open(SAMPLES / "coffee.png")) / 255
    files = "sample_data/shaken.jpg", "sharp.jpg"
    before, after = (blind_psnr(np.asarray(Image.open(file)), truth) for file in files)
    assert after > before + 4


@pytest.mark.parametrize("page", ["docs/api.md", "docs/stacks.md"])
def test_the_api_examples_run(monkeypatch, page):
    monkeypatch.chdir(ROOT)
    examples, names = blocks(page, "python"), {}
    assert examples and all("assert " in example for example in examples)
    for example in examples:
        exec(example, names)


def test_every_public_name_is_documented():
    text = (ROOT / "docs/api.md").read_text()
    assert [name for name in tensor_restore.__all__ if f"`{name}" not in text] == []


def test_every_stored_field_is_documented(run, photo):
    record = run("blur photo.png -o c.png --sigma 1 --json").json
    summary = run("restore c.png -o out/ --method ggkb --json").json
    report = json.loads(Path("out/c.png.json").read_text())
    fields = {*record, *summary, *summary["files"][0], *report, *report["history"][0]}
    text = (ROOT / "docs/reports.md").read_text()
    assert [name for name in [*fields, *tensor_restore.StopReason] if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
