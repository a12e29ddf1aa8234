"""The review page in Chromium and Firefox, from disk. Screenshots go to results/browser/."""

import io
import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps
from playwright.sync_api import expect, sync_playwright

from tests.review.folders import AWKWARD, multiply, restore_a_folder
from tests.tools import ROOT, psnr, report

PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox", "firefox-esr")}


@pytest.fixture(params=PROGRAMS)
def page(request, run, coffee, here):
    restore_a_folder(run, coffee)
    run("review out -o", here / "my #1 review.html")
    name = request.param
    programs = os.environ.get(name.upper()), *map(shutil.which, PROGRAMS[name])
    assert any(programs), f"install {name}, or name it in {name.upper()}"
    # The ordinary build of Firefox, which saves a download without a word to Playwright.
    saving = {"browser.download.folderList": 2, "browser.download.dir": str(here)}
    how = {"channel": "moz-firefox", "firefox_user_prefs": saving} if name == "firefox" else {}
    with sync_playwright() as playwright:
        browser = playwright[name].launch(executable_path=next(filter(None, programs)), **how)
        media = "color_scheme", "reduced_motion", "forced_colors", "contrast"  # Firefox has none.
        opened, troubles = browser.new_context(**dict.fromkeys(media, "null")).new_page(), []
        opened.set_default_timeout(10_000)
        for event in ("pageerror", "dialog", "requestfailed", "console"):
            opened.on(event, lambda one: troubles.append(one))
        opened.on("download", lambda one: one.save_as(here / one.suggested_filename))
        local = "file:", "data:", "blob:"
        opened.on("request", lambda one: one.url.startswith(local) or troubles.append(one))
        opened.goto((here / "my #1 review.html").as_uri())
        opened.folder = ROOT / "results/browser" / name
        yield opened
        # A picture that was still loading when the next was chosen is given up.
        assert [one for one in troubles if "ABORTED" not in str(getattr(one, "failure", ""))] == []


def look(page, name):
    page.wait_for_timeout(200)
    return np.asarray(Image.open(io.BytesIO(page.screenshot(path=page.folder / f"{name}.png"))))


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def edges(page, name):
    box = page.locator(name).bounding_box()
    return np.array([box["x"], box["y"]]), np.array([box["width"], box["height"]])


def test_filters_the_wipe_and_panning(page):
    cards = page.locator(".card:visible")
    expect(page.get_by_text(AWKWARD, exact=True)).to_be_visible()
    look(page, "folder")
    for count in (9, 7, 1, 1):
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(cards).to_have_count(count)
    page.get_by_role("button", name="All (9)").click()
    cards.filter(has_text="large.jpg").press("Enter")
    page.locator("#pair").click(position={"x": 60, "y": 60})
    for key in ("ArrowLeft", "z", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator("#wipe")).to_have_value("40")
    (corner, room), (start, size) = edges(page, "#stage"), edges(page, "#pair")
    assert list(size) == [1800, 1200] and (corner - start)[1] > (1200 - room[1]) / 2 + 10
    drag(page, corner + room * 0.4, corner + room * 0.5)
    expect(page.locator("#wipe")).to_have_value("50")
    (x, y), (left, top) = np.rint([corner, corner - start]).astype(int)
    shown = look(page, "zoomed")[y:, x:, :3]
    files = (ImageOps.exif_transpose(Image.open(f"{one}/large.jpg")) for one in ("in", "out"))
    sides = [np.asarray(one)[top:, left:] for one in files]
    for part, own, other in (
        (np.s_[40:300, 20:400], *sides),
        (np.s_[40:300, 500:850], *sides[::-1]),
    ):
        assert psnr(shown[part], own[part]) > psnr(shown[part], other[part]) + 3
    page.locator("#wipe").press("Home")
    expect(page.locator(".tag:visible")).to_have_text(["After"])
    assert page.locator("#wiper").inner_text().split() == ["All", "after", "All", "before"]
    page.keyboard.press("n")
    expect(page.locator("#name")).not_to_contain_text("large.jpg")
    page.keyboard.press("Escape")
    expect(page.locator(".card:focus")).to_have_count(1)


def test_a_box_on_a_turned_and_reduced_photo_gives_its_command(page, run, here):
    page.locator(".card", has_text="large.jpg").click()
    expect(page.locator("#places a")).to_have_text(
        [str(here / x / "large.jpg") for x in ("in", "out")]
    )
    start, size = edges(page, "#pair")
    drag(page, start + size * (0.3, 0.75), start + size * (0.1, 0.5))
    page.get_by_role("button", name="Copy: Restore only this box").click()
    expect(page.locator("#boxed .command button")).to_have_text("Copied")
    look(page, "box")
    words = shlex.split(page.locator("#boxed code").inner_text())
    run(*map(Path, words[1:]))
    assert report(words[4])["request"]["region"] == pytest.approx([180, 600, 360, 300], abs=4)
    expect(page.locator("#psf")).to_be_hidden()
    page.locator("summary").click()
    page.keyboard.press("m")
    expect(page.locator("#map")).to_be_visible()
    expect(page.locator("#length")).to_have_text("5 pixels")
    page.locator("#figures").scroll_into_view_if_needed()
    look(page, "map")


def test_marks_and_the_place_survive_a_reload(page, here):
    page.get_by_role("button", name="Restored (7)").click()
    page.locator(".card", has_text="alert").click()
    place = page.locator("#next").bounding_box()
    for key in "knx":
        page.keyboard.press(key)
    name = page.locator("#name").inner_text()
    page.reload()
    expect(page.locator("#name")).to_have_text(name)
    expect(page.locator("#rejected")).to_have_attribute("aria-pressed", "true")
    assert page.locator("#next").bounding_box() == place
    page.evaluate("history.back()")
    expect(page.locator("#viewer")).to_be_hidden()
    expect(page.locator(".card:visible")).to_have_count(7)
    expect(page.locator(".card:focus")).to_contain_text(name)
    for mark, wanted in (("kept", AWKWARD), ("rejected", name)):
        page.locator(f"#save-{mark}").click()
        saved = here / f"{mark}.txt"
        for _ in range(100):
            if not (saved.exists() and saved.stat().st_size):
                page.wait_for_timeout(100)
        assert saved.read_text() == f"{here / 'out' / wanted}\n"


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
    assert min(edges(page, f"#{name}")[1].min() for name in ("next", "kept", "close")) >= 44
    (corner, room), width = edges(page, "#stage"), edges(page, "#pair")[1][0]
    page.locator("#stage").evaluate("e => e.setPointerCapture = () => {}")  # These are not real.
    for event, finger, away in (
        ("down", 1, -30),
        ("down", 2, 30),
        ("move", 1, -60),
        ("move", 2, 60),
    ):
        x, y = corner + room / 2 + (away, 0)
        touch = {"pointerId": finger, "pointerType": "touch", "clientX": x, "clientY": y}
        page.dispatch_event("#stage", f"pointer{event}", touch)
    assert edges(page, "#pair")[1][0] == pytest.approx(2 * width, abs=4)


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


def test_two_tabs_agree_and_marks_follow_a_renamed_folder(page, run, here):
    other = page.context.new_page()
    other.goto(page.url)
    for tab, name in ((page, "large.jpg"), (other, "sharp.png")):
        tab.locator(".card", has_text=name).click()
        tab.keyboard.press("k")
        tab.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Kept (2)")).to_be_visible()
    run("review out -o out/page.html")
    Path("out").rename("later")
    page.goto((here / "later/page.html").as_uri())
    if page.folder.name == "chromium":  # Firefox keeps a storage for each address.
        with page.expect_download() as download:
            page.locator("#save-kept").click()
        listed = Path(download.value.path()).read_text().splitlines()
        assert sorted(listed) == [str(here / "later" / one) for one in ("large.jpg", "sharp.png")]


def test_boxes_do_not_collide_with_the_wipe_and_come_back_named(page, run):
    page.locator(".card", has_text="large.jpg").click()
    start, size = edges(page, "#pair")
    middle = start + size / 2
    drag(page, middle + np.array([30, 0]), start + size * (0.7, 0.8))
    expect(page.locator("#wipe")).to_have_value("70")
    expect(page.locator("#boxes div")).to_have_count(0)
    for corner in ((0.05, 0.1), (0.3, 0.6), (0.05, 0.6)):
        drag(page, start + size * corner, start + size * corner + 70)
    page.keyboard.press("Escape")
    expect(page.locator("#boxes .drawn")).to_have_count(2)
    page.get_by_role("button", name="Copy: Restore only these 2 boxes").click()
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#wipe")).to_have_value("60")
    expect(page.locator("#boxed .command button")).to_have_text("Copy")
    run(*map(Path, shlex.split(page.locator("#boxed code").inner_text())[1:]))
    run("review out")
    page.goto(page.url.partition("my%20")[0] + "review.html")
    page.locator(".card", has_text="-and-1").click()
    expect(page.locator("#boxes .done")).to_have_text([re.compile(r"Restored: \d+,")] * 2)
    expect(page.locator("#verdict")).to_contain_text("only in the boxes")
    drag(page, start + size * 0.75, start + size * 0.9)
    assert page.locator("#boxed code").inner_text().count("--region") == 3
    look(page, "boxes")


def test_zoom_has_keys_and_the_panel_starts_at_its_top(page):
    page.set_viewport_size({"width": 1100, "height": 420})
    page.locator(".card", has_text="large.jpg").click()
    for key, zoom in (("z", 100), ("+", 125), ("-", 100), ("-", 80)):
        page.keyboard.press(key)
        expect(page.locator("#zoom")).to_have_text(f"{zoom} %")
        assert edges(page, "#pair")[1][0] == pytest.approx(18 * zoom, abs=1)
    assert page.locator("#about").evaluate("e => (e.scrollTop = 999, e.scrollTop)") > 0
    page.locator("#next").click()
    assert page.locator("#about").evaluate("e => e.scrollTop") == 0


def test_the_scroll_the_view_and_the_shot_survive(page):
    page.set_viewport_size({"width": 600, "height": 420})
    card = page.locator(".card").last
    card.scroll_into_view_if_needed()
    page.wait_for_timeout(200)
    top = card.bounding_box()["y"]
    page.reload()
    page.wait_for_timeout(300)
    assert card.bounding_box()["y"] == pytest.approx(top, abs=3)
    page.locator(".card", has_text="film.mp4").click()
    page.get_by_role("button", name="Frames 24:36").click()
    page.locator("#stage").press("ArrowRight")
    page.keyboard.press("z")
    page.reload()
    expect(page.locator("#shots [aria-pressed=true]")).to_have_text("Frames 24:36")
    expect(page.locator("#wipe")).to_have_value("60")
    expect(page.locator("#zoom")).to_have_text("100 %")
    page.locator("#close").click()
    page.evaluate("history.back()")
    page.wait_for_timeout(300)
    expect(page.locator("#viewer")).to_be_hidden()
    expect(page.locator(".card", has_text="film.mp4")).to_be_in_viewport()


def test_a_restored_shot_plays_under_the_wipe(page):
    page.locator(".card", has_text="film.mp4").click()
    expect(page.locator("#after-reel")).to_be_visible()
    views = [look(page, "playing") for _ in range(3)]
    assert not all(np.array_equal(views[0], other) for other in views[1:])
    clips = [
        page.locator(f"#{x}").evaluate("e => e.style.clipPath") for x in ("before", "before-reel")
    ]
    assert clips[0] == clips[1] != ""
    page.keyboard.press("f")
    expect(page.locator("#after-reel")).to_be_hidden()
    page.get_by_role("button", name="Frames 12:24").click()
    expect(page.locator("#play")).to_be_hidden()
