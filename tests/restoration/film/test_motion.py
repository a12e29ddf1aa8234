"""Films that their own motion has blurred."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from simulation import field, films
from simulation.clips import read_clip, write_h264
from simulation.data import photos
from simulation.scores import film_gains, luma
from tensor_restore import restore
from tests.tools import SAMPLES, decode, packets, report


@pytest.fixture(scope="module")
def scene():
    return np.asarray(Image.open(SAMPLES / "coffee.png"))[40:328, 110:494] / 255


@pytest.fixture(scope="module")
def shaken(scene):
    return films.clip(scene, np.random.default_rng(1), 8, shake=10)


def gains(frames, result, truth):
    return film_gains(*map(luma, (frames, result, truth)))


def test_a_camera_that_moved_is_undone_in_every_frame(run, shaken):
    truth, frames = shaken
    write_h264("a.mp4", frames, 14)
    (shot,) = run("restore a.mp4 -o b.mp4 --no-learned --lossless --json").json["shots"]
    gained = gains(*(read_clip(name, frames.shape) for name in ("a.mp4", "b.mp4")), truth)
    assert gained.mean() > 3 and gained.min() > -0.3
    assert shot["fused"] and shot["shutter"] > 0.75 and 6 < shot["streak"] < 20
    (seen,) = run("check a.mp4 --json").json["files"]
    assert seen["look"] == "shaken" and seen["blur"] == pytest.approx(shot["streak"], rel=0.2)
    assert not run("restore a.mp4 -o c.mp4 --no-fuse --json").json["shots"][0]["fused"]


def test_half_a_shutter_is_told_from_a_whole_one(run, scene):
    write_h264("a.mp4", films.clip(scene, np.random.default_rng(2), 7, 16, shutter=0.5)[1], 14)
    (shot,) = run("restore a.mp4 -o b.mp4 --json").json["shots"]
    assert shot["shutter"] == pytest.approx(0.5, abs=0.17)


def test_limbs_gain_and_a_still_background_keeps_its_values():
    scene = photos()["astronaut.png"][:360, :460]
    truth, frames = films.clip(scene, np.random.default_rng(0), 8, limbs=22)
    result = restore(frames).image
    gained, still = gains(frames, result, truth), np.ptp(truth, axis=0).max(axis=2) < 0.01
    assert gained.mean() > 0.4 and gained.min() > -0.3
    assert np.mean(abs(result.astype(int) - frames).max(axis=3)[:, still] > 2) < 0.03


def test_a_sharp_film_is_copied_whatever_moves_in_it(run, scene):
    frames = films.clip(scene, np.random.default_rng(4), 8, 8, 14, shutter=0.02, instants=1)[1]
    write_h264("a.mp4", frames, 14)
    run("restore a.mp4 -o b.mp4")
    assert packets("b.mp4") == packets("a.mp4")


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 3, 4, 5, 6, 7], [0, 1, 2, 3, 5, 6, 7]])
def test_a_doubled_or_dropped_frame_upsets_no_other(shaken, order):
    truth, frames = (one[order] for one in shaken)
    gained = gains(frames, restore(frames).image, truth)
    assert gained.mean() > 2.5 and gained.min() > -0.3


def test_segments_and_a_piece_give_the_frames_of_a_plain_run(run, scene, short_segments):
    write_h264("a.mp4", films.clip(scene[:224, :256], np.random.default_rng(5), 18, 8)[1], 14)
    run("restore a.mp4 -o plain.mkv --lossless")
    assert report("plain.mkv")["shots"][0]["shutter"]
    with short_segments():
        run("restore a.mp4 -o parts.mkv --lossless")
    plain = decode("plain.mkv").reshape(18, -1).astype(int)
    assert abs(decode("parts.mkv").reshape(18, -1) - plain).max(axis=1).tolist() == [0] * 18
    run("restore a.mp4 -o piece.mkv --lossless --frames 6:13")
    piece, seen = decode("piece.mkv").reshape(7, -1), decode("a.mp4").reshape(18, -1)[6:13]
    assert np.std(piece - plain[6:13]) < 0.3 * np.std(seen - plain[6:13])
    assert report("piece.mkv")["shots"][0]["frames"] == "6:13"


def test_bars_and_a_caption_pass_through(shaken):
    truth, frames = shaken
    barred = np.pad([field.stamped(one) for one in frames], ((0, 0), (24, 24), (0, 0), (0, 0)))
    result, ink = restore(barred).image, field.stamped(np.zeros_like(frames[0])).any(axis=2)
    assert not result[:, :24].any() and not result[:, -24:].any()
    assert np.array_equal(result[:, 24:-24][:, ink], barred[:, 24:-24][:, ink])
    assert gains(frames[:, 40:], result[:, 64:-24], truth[:, 40:]).mean() > 2.5


def test_a_box_on_a_film_is_restored_from_its_motion(shaken):
    truth, frames = shaken
    result, box = restore(frames, region=(60, 30, 180, 130)).image, np.s_[:, 30:160, 60:240]
    assert gains(frames[box], result[box], truth[box]).mean() > 2.5
    assert np.array_equal(result[:, :, :50], frames[:, :, :50])


def test_the_best_effort_gains_more(shaken):
    truth, frames = (one[:4, :144, :176] for one in shaken)
    usual, best = (restore(frames, effort=one).image for one in ("normal", "best"))
    assert gains(frames, best, truth).mean() > gains(frames, usual, truth).mean() + 0.3


def test_a_sharp_film_of_real_people_is_copied(run, data):
    Path("ball.mp4").symlink_to(data / "film/ball.sharp.mp4")
    assert run("restore ball.mp4 -o b.mp4 --json").json["verdict"] == "sharp"
    assert run("check ball.mp4 --json").json["files"][0]["look"] == "sharp"
    assert packets("b.mp4") == packets("ball.mp4")
