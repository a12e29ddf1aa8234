"""Frame sequences."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from simulation import camera, field
from tests.tools import decode, describe, ffmpeg, make_clip, psnr


@pytest.fixture
def frames(here, photo):
    Path("in").mkdir()
    made = [np.roll(photo, 2 * number, 1) for number in range(4)]
    for number, frame in enumerate(made, 9):
        Image.fromarray(frame).save(f"in/f_{number:04d}.png", dpi=(number * 10,) * 2)
    return made


def test_frames_make_a_film_with_one_blur_for_each_shot(run, coffee):
    truth, seen, *_ = field.shots(coffee[30:160, 60:220], np.random.default_rng(0))
    for number, frame in enumerate(seen):
        Image.fromarray(frame).save(f"f_{number:04d}.tif")
    found = run("restore f_%04d.tif -o film.mp4 --fps 24000/1001 --json").json
    assert [shot["frames"] for shot in found["shots"]] == ["0:12", "12:24", "24:36"]
    film, truth = decode("film.mp4").reshape(seen.shape), camera.to_bytes(truth)
    assert "23.98 fps" in describe("film.mp4")
    assert psnr(film[:12], truth[:12]) > psnr(seen[:12], truth[:12]) + 1


def test_a_film_makes_the_frames_that_ffmpeg_names(run):
    make_clip("clip.mp4", frames=5)
    run.copy("clip.mp4", "100%%_%03d.png")
    assert sorted(map(str, Path().glob("*.png"))) == [f"100%_00{n}.png" for n in range(1, 6)]
    ffmpeg("-i 100%%_%03d.png -c:v ffv1 again.mkv")
    assert psnr(decode("again.mkv"), decode("clip.mp4")) > 38
    run.refuses("restore clip.mp4 -o 100%%_%03d.png", saying=["100%_001.png", "--overwrite"])
    assert "3 older frames" in run.copy("clip.mp4", "100%%_%03d.png", "--frames 0:2").err


def test_frames_keep_their_numbers_metadata_and_dates(run, frames):
    os.utime("in/f_0011.png", (5, 5))
    run.copy("in/f_%04d.png", "g%d.tif", "--frames 1: --keep-dates")
    assert sorted(map(str, Path().glob("g*.tif"))) == ["g10.tif", "g11.tif", "g12.tif"]
    with Image.open("g11.tif") as third:
        assert np.array_equal(third, frames[2]) and round(third.info["dpi"][0]) == 110
    assert os.stat("g11.tif").st_mtime == 5 != os.stat("g12.tif").st_mtime
    run("restore in/f_%04d.png -o sharp_%04d.png")
    assert Path("sharp_0010.png").read_bytes() == Path("in/f_0010.png").read_bytes()


def test_a_gap_or_another_size_is_named(run, frames):
    Image.fromarray(frames[0][:50]).save("in/f_0011.png")
    run.refuses("restore in/f_%04d.png -o g_%d.png", saying=["in/f_0011.png", "128x50", "128x96"])
    run.refuses("restore in/f_%04d.png -o in/f_00%d.png --overwrite", saying="is an input")
    os.remove("in/f_0011.png")
    run.refuses("restore in/f_%04d.png -o out.mp4", saying="in/f_0011.png: is missing")
    run.refuses("restore in/f_%03d.png -o out.mp4", saying="no frame such as f_001.png")


def test_a_file_of_that_very_name_wins(run, frames):
    Image.fromarray(frames[3]).save("in/f_%04d.png", "PNG")
    run.copy("in/f_%04d.png", "50%dark.png")
    assert np.array_equal(Image.open("50%dark.png"), frames[3])
