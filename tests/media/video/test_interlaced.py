"""Interlaced films: each field is restored alone, and the film stays interlaced."""

import re

import numpy as np
import pytest
from scipy import ndimage

from simulation.camera import to_bytes
from simulation.clips import ffmpeg
from tests import tools
from tests.tools import decode, make_clip, psnr

UNMARKED = "-pix_fmt yuv422p -c:v huffyuv"
MARKED = "-vf setfield={},scale=interl=1,format=yuv420p -flags +ilme+ildct -c:v mpeg2video -q:v 2"


def woven(scene, name, options, order="tff", sigma=2):
    """A pan of five pixels a field. Returns its truth."""
    first, clips = int(order == "bff"), []
    for view in (ndimage.gaussian_filter(scene, (sigma, sigma, 0)), scene):
        fields = np.array([view[:192, 5 * step :][:, :224] for step in range(12)])
        fields[::2, 1 - first :: 2] = fields[1::2, 1 - first :: 2]
        clips.append(fields[::2])
    seen = to_bytes(clips[0] + np.random.default_rng(0).normal(0, 0.003, clips[0].shape))
    source = "-f rawvideo -pix_fmt rgb24 -s 224x192 -i -"
    ffmpeg(*source.split(), *options.format(order).split(), name, data=seen.tobytes())
    return clips[1]


def orders(name):
    """Of its frames: T or B for the first field, and P for none."""
    return set(
        re.findall(r" i:(\w) ", tools.ffmpeg(f"-i {name} -vf showinfo -f null -").stderr.decode())
    )


def luma_psnr(name, truth):
    weights = [0.299, 0.587, 0.114]
    return psnr(decode(name).reshape(truth.shape) @ weights, 255 * truth @ weights)


@pytest.mark.parametrize(
    ("name", "made", "order", "options"),
    [
        ("a.mpg", MARKED, "tff", "--sigma 2"),
        ("a.mpg", MARKED, "bff", ""),
        ("a.avi", UNMARKED, "bff", "--sigma 2 --method ggkb"),
        ("a.avi", UNMARKED, "tff", "--sigma 2"),
        ("a.mp4", "-pix_fmt yuv444p -crf 8", "bff", "--sigma 2 --interlace bff"),
        ("a.mp4", "-pix_fmt yuv420p -crf 12", "tff", "--sigma 2"),
    ],
)
def test_its_fields_are_restored_and_keep_their_order(run, coffee, name, made, order, options):
    truth = woven(coffee, name, made, order)
    assert "warning" not in run(f"restore {name} -o b.mp4 --crf 12", options).err
    assert luma_psnr("b.mp4", truth) > luma_psnr(name, truth) + 1
    assert orders("b.mp4") == {order[0].upper()}


def test_the_option_overrules_the_flag(run, coffee):
    woven(coffee, "a.mpg", MARKED)
    assert "interlaced" not in run("restore a.mpg -o b.mp4 --sigma 2 --interlace progressive").err
    assert orders("b.mp4") == {"P"}


def test_a_sharp_one_is_left_alone(run, coffee):
    woven(coffee, "a.mpg", MARKED, sigma=0)
    assert run("restore a.mpg -o b.mkv --json").json["verdict"] != "restored"


def test_an_unmarked_film_without_combs_is_taken_whole(run):
    make_clip("a.avi", UNMARKED, size="192x128")
    assert "interlaced" not in run.copy("a.avi", "b.mp4").err


def test_fine_stripes_that_move_are_no_fields(run):
    frames = np.full((8, 96, 128), 120, np.uint8)
    for number, frame in enumerate(frames):
        frame[20:70, 8 * number :][:, :48] = np.tile([[60], [180]], (25, 1))
    source = "-f rawvideo -pix_fmt gray -s 128x96 -i - -pix_fmt yuv420p -crf 5 a.mp4"
    ffmpeg(*source.split(), data=frames.tobytes())
    assert "interlaced" not in run.copy("a.mp4", "b.mp4").err


def test_of_a_poster_a_burst_and_its_thumbnails_the_burst_is_read(run):
    tracks = [(0.04, "320x240"), (0.2, "32x24"), (0.2, "160x120"), (0.2, "64x48")]
    inputs = " ".join(f"-f lavfi -t {time} -i testsrc=s={size}" for time, size in tracks)
    tools.ffmpeg(f"{inputs} -map 0 -map 1 -map 2 -map 3 -pix_fmt yuv420p -brand msf1 a.mp4")
    run.copy("a.mp4", "b.npy")
    assert np.load("b.npy").shape == (5, 120, 160, 3)
