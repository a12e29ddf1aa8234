"""The review page in Chromium, opened from disk. Its screenshots go to results/browser/."""

import io
import os
import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.review.folders import AWKWARD, multiply, restore_a_folder
from tests.tools import ROOT, psnr


@pytest.fixture
def page(run, coffee, here):
    restore_a_folder(run, coffee)
    run("review out -o", here / "my #1 review.html")
    program = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    assert program, "install Chromium, or name it in CHROMIUM"
    with sync_playwright() as playwright:
        opened, troubles = playwright.chromium.launch(executable_path=program).new_page(), []
        for event in ("pageerror", "dialog", "requestfailed", "console"):
            opened.on(event, troubles.append)
        opened.on(
            "request", lambda one: one.url.startswith(("file:", "data:")) or troubles.append(one)
        )
        opened.goto((here / "my #1 review.html").as_uri())
        yield opened
        # A picture that was still loading when the next was chosen is given up.
        assert [one for one in troubles if "ABORTED" not in str(getattr(one, "failure", ""))] == []


def look(page, name):
    page.wait_for_timeout(200)
    page.screenshot(path=ROOT / f"results/browser/{name}.png")


def test_filters_the_wipe_and_panning_by_keyboard(page):
    cards = page.locator(".card:visible")
    expect(page.get_by_text(AWKWARD, exact=True)).to_be_visible()
    look(page, "folder")
    for count in (9, 7, 1, 1):
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(cards).to_have_count(count)
    page.get_by_role("button", name="All (9)").click()
    cards.filter(has_text="large.jpg").press("Enter")
    look(page, "picture")
    for key in ("ArrowLeft", "z", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator("#wipe")).to_have_value("40")
    page.wait_for_timeout(400)
    left, top = page.locator("#stage").evaluate("e => [e.scrollLeft, e.scrollTop]")
    box = page.locator("#stage").bounding_box()
    assert top > (1200 - box["height"]) / 2 + 10
    whole = np.asarray(Image.open(io.BytesIO(page.screenshot())))
    shown = whole[round(box["y"]) :, round(box["x"]) :, :3]
    sides = [np.asarray(Image.open(f"{one}/large.jpg"))[top:, left:] for one in ("in", "out")]
    for part, own, other in (
        (np.s_[20:300, 20:400], *sides),
        (np.s_[20:300, 700:1100], *sides[::-1]),
    ):
        assert psnr(shown[part], own[part]) > psnr(shown[part], other[part]) + 3
    page.keyboard.press("n")
    expect(page.locator("#name")).not_to_contain_text("large.jpg")
    page.keyboard.press("Escape")
    expect(page.locator(".card:focus")).to_have_count(1)


def test_a_phone_shows_a_films_shots_and_a_missing_input(page):
    page.set_viewport_size({"width": 340, "height": 680})
    assert page.locator("html").evaluate("e => e.scrollWidth") <= 340
    expect(page.locator(".card", has_text="gone.png")).to_contain_text("The input is missing")
    page.locator(".card", has_text="film.mp4").click()
    page.get_by_role("button", name="Frames 12:24").click()
    expect(page.locator("#verdict")).to_contain_text("left as it is")
    page.get_by_role("button", name="Frames 0:12").click()
    look(page, "phone")
    assert page.locator("#viewer").evaluate("e => e.scrollWidth") <= 340
    assert page.locator("#after").evaluate("e => e.naturalWidth") == 128


def test_of_a_thousand_only_those_in_view_are_loaded(page, run):
    multiply(1000)
    run("review out")
    page.goto(page.url.rpartition("/")[0] + "/review.html")
    expect(page.locator(".card")).to_have_count(1009)
    assert (
        page.locator(".card img").evaluate_all("all => all.filter(e => e.naturalWidth).length")
        < 200
    )
    sure = [int(text[2:4]) for text in page.locator(".sure").all_text_contents()]
    assert sure == sorted(sure)
