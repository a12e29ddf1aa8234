"""The manual's commands and examples run, and its reference pages are complete."""

import json
import re
import shutil
from pathlib import Path

import pytest
from PIL import Image

import tensor_restore
from tests.tools import ROOT, SAMPLES, make_clip

PAGES = [ROOT / "README.md", SAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_the_commands_run(run, photo, page):
    shutil.copytree(SAMPLES, "sample_data")
    Image.fromarray(photo).save("photo.jpg")
    make_clip("clip.mp4", frames=25)
    for folder in ("clips", "originals"):
        Path(folder).mkdir()
        shutil.copy("clip.mp4", folder)
    lines = "".join(blocks(page, "sh")).splitlines()
    commands = [line.split("#")[0].split()[1:] for line in lines if line.startswith("tensor-")]
    assert len(commands) >= 4
    for words in commands:
        run(*words)
        assert "-o" not in words or Path(words[words.index("-o") + 1]).exists()


def test_the_api_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    examples, names = blocks("docs/api.md", "python"), {}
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
