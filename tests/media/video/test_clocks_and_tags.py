"""Broken clocks, streams that change part-way, chroma, tags, and ffmpeg's own troubles."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

from tensor_restore.media.video.ycbcr import YCbCr
from tests.tools import decode, describe, ffmpeg, make_clip, psnr, times

TONE = "-f lavfi -t 2 -i sine"


def joined(*names):
    Path("a.ts").write_bytes(b"".join(Path(name).read_bytes() for name in names))


def duration(path):
    return float(re.search(r"Duration: 00:00:([\d.]+)", describe(path))[1])


@pytest.mark.parametrize("jump", [0, 3600])
def test_clips_joined_by_cat_play_one_after_the_other(run, jump):
    for name, offset in (("1.ts", 0), ("2.ts", jump)):
        make_clip(
            name, f"-c:v libx264 -c:a aac -output_ts_offset {offset}", frames=50, more_inputs=TONE
        )
    joined("1.ts", "2.ts")
    run.copy("a.ts", "r.mp4")
    assert len(times("r.mp4")) == 100 and duration("r.mp4") == pytest.approx(4, abs=0.15)
    assert abs(times("r.mp4")[-1] - times("r.mp4", "a:0")[-1]) < 0.1


@pytest.mark.parametrize("span", [(15, 20), (8, 16), (20, 24)])
def test_frames_are_counted_across_a_change_of_size(run, span):
    make_clip("1.ts", "-c:v libx264")
    make_clip("2.ts", "-c:v libx264 -output_ts_offset 0.48", size="128x80")
    joined("1.ts", "2.ts")
    run.copy("a.ts", "all.npy")
    run.copy("a.ts", "some.npy", "--frames {}:{}".format(*span))
    assert np.array_equal(np.load("some.npy"), np.load("all.npy")[slice(*span)])


@pytest.mark.parametrize("method", ["", "--method ggkb"])
@pytest.mark.parametrize("layout", ["yuv420p", "yuv422p"])
def test_left_sited_chroma_stays_where_it_is(run, method, layout):
    waves = "geq=lum=128:cb=128+60*sin(X*0.5):cr=128"
    ffmpeg(
        f"-f lavfi -i color=s=128x32:d=0.1,format={layout},{waves} -qp 0 "
        f"-chroma_sample_location left a.mp4"
    )
    run.copy("a.mp4", "r.mp4", method, "--crf 1")

    def phase(path, layout):
        row = decode(path, layout)[128 * 32 :][:64].astype(float)
        return np.angle((row - 128)[7:57] @ np.exp(-0.5j * np.arange(50)))

    assert abs(phase("r.mp4", "yuv420p") - phase("a.mp4", layout)) / 0.5 * 2 < 0.06  # Pixels.


def test_a_trimmed_clip_does_not_regain_its_sound_in_mkv(run):
    make_clip("whole.mp4", "-g 50", frames=50, more_inputs=TONE)
    ffmpeg("-ss 0.9 -i whole.mp4 -c copy a.mp4")
    run.copy("a.mp4", "r.mkv")
    assert duration("r.mkv") == pytest.approx(duration("a.mp4"), abs=0.08)
    assert times("r.mkv", "a:0")[0] > -0.06 and times("r.mkv")[0] < 0.05
    heard = (ffmpeg(f"-i {name} -vn -f s16le -").stdout for name in ("a.mp4", "r.mkv"))
    before, after = (np.frombuffer(sound, "<i2").astype(int) for sound in heard)
    assert len(before) == len(after) and abs(before - after).max() <= 1


@pytest.mark.parametrize("ending", ["mp4", "mov", "mkv"])
def test_keys_languages_and_timecode_carry_over(run, ending):
    tags = "-metadata com.apple.quicktime.location.ISO6709=+10.0+020.0/ -movflags use_metadata_tags"
    tags += " -metadata:s:v language=deu -metadata:s:a language=nld -timecode 01:02:03:04"
    make_clip("a.mp4", tags, more_inputs=TONE)
    assert "tags" not in run.copy("a.mp4", f"r.{ending}").err
    text = describe(f"r.{ending}")
    assert "+10.0+020.0/" in text and "01:02:03:04" in text
    assert re.search(r"\((deu|ger)\): Video", text) and re.search(r"\((nld|dut)\): Audio", text)


def test_a_tag_that_a_container_drops_is_named(run):
    make_clip("a.mkv", "-metadata:s:v lens=35mm")
    assert "track 0's LENS" in run.copy("a.mkv", "r.mp4").err


def test_interlacing_that_starts_late_gets_a_warning(run):
    make_clip("1.ts", "-c:v mpeg2video")
    make_clip(
        "2.ts",
        ",setparams=field_mode=tff -c:v mpeg2video -flags +ilme+ildct -output_ts_offset 0.48",
    )
    joined("1.ts", "2.ts")
    assert "interlaced" in run.copy("a.ts", "r.mp4").err


@pytest.mark.parametrize("method", ["", "--method ggkb"])
@pytest.mark.parametrize("matrix", ["bt2020c", "ycgco", "ictcp"])
def test_matrices_that_the_scaler_refuses(run, matrix, method):
    make_clip("plain.mp4", "-qp 0")
    code = {"ycgco": 8, "bt2020c": 10, "ictcp": 14}[matrix]
    ffmpeg(f"-i plain.mp4 -c copy -bsf:v h264_metadata=matrix_coefficients={code} a.mp4")
    run.copy("a.mp4", "r.mp4", method, "--crf 1")
    before, after = (
        np.frombuffer(ffmpeg(f"-i {n} -f rawvideo -").stdout, "u1") for n in ("a.mp4", "r.mp4")
    )
    assert matrix in describe("r.mp4") and psnr(after, before) > 33


@pytest.mark.parametrize("rate", ["1/2", "1/3"])
@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_a_slow_clip_is_not_damaged(run, rate, name):
    make_clip(name, rate=rate, frames=6)
    assert run.copy(name, "r.mp4").err == "" and times("r.mp4") == times(name)


def test_a_users_text_in_the_log_stays_text(run):
    Path("tags.txt").write_text(
        ";FFMETADATA1\ntitle=ICC profile and mastering display\\\nside data - ICC profile: x\n"
        "Stream \\#0:7: Audio: x=partial file\n"
    )
    make_clip("a.mkv", "-map_metadata 1", more_inputs="-i tags.txt")
    assert run.copy("a.mkv", "r.mkv").err == "" and "mastering display" in describe("r.mkv")


def test_ffmpegs_own_troubles_are_its_own(run, monkeypatch):
    make_clip("a.mp4")
    Path("old").write_text("#!/bin/sh\necho ffmpeg version 5.1.6; echo 'libavformat 59. 27.100'\n")
    os.chmod("old", 0o755)
    monkeypatch.setenv("AV_LOG_FORCE_COLOR", "1")
    assert run.copy("a.mp4", "r.mp4").err == ""
    for program, cause in (("./old", "7.1 or later"), ("./ffmepg", "cannot be run")):
        monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", program)
        run.refuses(
            "restore a.mp4 -o s.mp4", saying=(f"error: {program}:", cause, "IMAGEIO_FFMPEG_EXE")
        )


@pytest.mark.parametrize(
    "tags", [{"colorspace": "bt709"}, {"colorspace": "bt2020nc", "range": "pc"}, {}]
)
def test_ycbcr_agrees_with_zimg(here, tags):
    rgb = np.random.default_rng(0).integers(0, 1024, (16, 16, 3)).astype("<u2")
    Path("raw").write_bytes(rgb.transpose(2, 0, 1)[[1, 2, 0]].tobytes())
    matrix = {"bt709": "709", "bt2020nc": "2020_ncl"}.get(tags.get("colorspace"), "470bg")
    levels = "full" if "range" in tags else "limited"
    convert = f"zscale=m={matrix}:rin=full:r={levels},format=yuv444p10le"
    raw = ffmpeg(
        f"-f rawvideo -pix_fmt gbrp10le -s 16x16 -i raw -vf {convert} -f rawvideo -"
    ).stdout
    theirs = np.frombuffer(raw, "<u2").reshape(3, 16, 16, 1)
    assert abs(np.array(YCbCr(tags, 10).from_rgb((rgb,)), int) - theirs).max() <= 1
    assert abs(YCbCr(tags, 10).to_rgb(tuple(theirs))[0].astype(int) - rgb).max() <= 2
