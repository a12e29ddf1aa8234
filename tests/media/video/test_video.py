"""A restored video differs from its source only in sharpness."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tensor_restore import restore
from tests.tools import decode, describe, ffmpeg, make_clip, packets, psnr, report, times

TONES = "-f lavfi -t 0.48 -i sine=440 -f lavfi -t 0.48 -i sine=880"
BOTH_TONES = "-map 0 -map 1 -map 2"
BT709 = (
    ",scale=out_color_matrix=bt709,setparams=colorspace=bt709:color_primaries=bt709:color_trc=bt709"
)
METHODS = ["", "--method ggkb"]  # The video's own planes, and RGB.


def layout(path):
    """Such as "yuv420p(tv, bt709"."""
    return re.search(r"Video: .*?, (\w+(?:\([^)]*\))?)", describe(path))[1].replace(
        ", progressive", ""
    )


@pytest.mark.parametrize("ending", ["mp4", "mov", "mkv"])
@pytest.mark.parametrize("size", ["96x64", "101x75"])
def test_blur_is_lossless_and_restore_improves(run, ending, size):
    make_clip("a.mkv", "-c:v ffv1 -pix_fmt bgr0", size)
    run(f"blur a.mkv -o c.{ending} --sigma 1.5 --noise-level 0.005")
    run("blur a.mkv -o c.npy --sigma 1.5 --noise-level 0.005 --bit-depth 8")
    assert np.array_equal(decode(f"c.{ending}"), np.load("c.npy").ravel())
    run(f"restore c.{ending} -o r.{ending} --crf 10")
    found, truth = report(f"r.{ending}"), decode("a.mkv")
    assert found["psnr"] == pytest.approx(psnr(decode(f"r.{ending}"), truth), abs=0.01)
    assert found["psnr"] > psnr(np.load("c.npy").ravel(), truth) + 1
    assert len(found["per_frame"]) == 12 and size in describe(f"r.{ending}")
    assert (
        layout(f"r.{ending}") == f"yuv{420 if size == '96x64' else 444}p(tv, bt709/unknown/unknown)"
    )


@pytest.mark.parametrize("ending", ["mp4", "mov", "mkv"])
def test_variable_rate_keeps_every_timestamp(run, ending):
    make_clip(
        "a.mp4", ",settb=1/1000,setpts=N*N*7+N*20 -fps_mode passthrough -enc_time_base 1/1000"
    )
    run.copy("a.mp4", f"r.{ending}")
    assert times(f"r.{ending}") == times("a.mp4") and len(set(np.diff(times("a.mp4")))) > 5


@pytest.mark.parametrize("name", ["a.gif", "a.webp", "a.avif"])
def test_an_animation_keeps_its_frames_and_length(run, photo, name):
    first, *rest = (Image.fromarray(np.roll(photo, n, axis=1)) for n in range(5))
    first.save(name, save_all=True, append_images=rest, duration=[40, 80, 120, 40, 40])
    run.copy(name, "r.mp4")
    assert [1000 * time for time in times("r.mp4")] == [0, 40, 120, 240, 280]
    assert "Duration: 00:00:00.32" in describe("r.mp4")


@pytest.mark.parametrize("frames", [1, 20])
def test_ntsc_rate_stays_a_fraction(run, frames):
    make_clip("a.mp4", rate="30000/1001", frames=frames)
    run.copy("a.mp4", "r.mp4")
    assert times("r.mp4") == [Fraction(1001 * n, 30000) for n in range(frames)]
    assert len({re.search(r"Duration: \S+", describe(name))[0] for name in ("a.mp4", "r.mp4")}) == 1


def test_1080_lines_stay_1080(run):
    ffmpeg("-f lavfi -i testsrc2=s=64x1080:d=0.1 -pix_fmt yuv420p a.mp4")
    run.copy("a.mp4", "r.mp4")
    assert "64x1080" in describe("r.mp4")


@pytest.mark.parametrize("method", METHODS)
def test_rotation_and_pixel_aspect(run, method):
    make_clip("flat.mp4", ",setsar=4/3")
    ffmpeg("-display_rotation 90 -i flat.mp4 -c copy a.mp4")
    run.copy("a.mp4", "r.mp4", method, "--crf 5")
    assert "64x96 [SAR 3:4" in describe("r.mp4") and "rotation" not in describe("r.mp4")
    assert psnr(decode("r.mp4"), decode("a.mp4")) > 38


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "options",
    [
        "",
        BT709,
        ",scale=out_range=pc:out_color_matrix=bt601,setparams=colorspace=bt470bg -color_range pc",
        ",scale=out_color_matrix=bt2020,setparams=colorspace=bt2020nc:color_primaries=bt2020"
        ":color_trc=arib-std-b67 -pix_fmt yuv420p10le",
    ],
)
def test_depth_matrix_range_and_tags_carry_over(run, options, method):
    make_clip("a.mp4", options)
    run.copy("a.mp4", "r.mp4", method, "--crf 1")
    assert layout("r.mp4") == layout("a.mp4")
    before, after = (decode(name, "rgb48le").reshape(-1, 3) / 257 for name in ("a.mp4", "r.mp4"))
    assert psnr(after, before) > 42 and abs((after - before).mean(axis=0)).max() < 0.3


@pytest.mark.parametrize("ending", ["mp4", "mov", "mkv"])
@pytest.mark.parametrize(
    "name", ["yuv420p", "yuv422p10le", "yuv444p12le", "gray", "gray16le", "gbrp10le", "gbrp16le"]
)
def test_lossless_keeps_every_sample(run, name, ending):
    make_clip("a.mkv", f"-c:v ffv1 -pix_fmt {name}", frames=3)
    run.copy("a.mkv", f"r.{ending}", "--lossless")
    assert np.array_equal(decode(f"r.{ending}", name), decode("a.mkv", name))


def test_decoding_does_not_darken_or_drop_to_8_bits(run, coffee):
    make_clip("a.mkv", f"{BT709} -c:v ffv1 -pix_fmt yuv420p10le", frames=1)
    make_clip("b.mp4", f"{BT709} -qp 0", frames=1)
    make_clip("truth.png", "-pix_fmt rgb24", frames=1)
    for name, levels in (("a.mkv", 600), ("b.mp4", 200)):
        run.copy(name, "r.npy")
        assert abs(np.mean(np.load("r.npy") * 255 - np.asarray(Image.open("truth.png")))) < 0.3
        assert len(np.unique(np.load("r.npy").round(4))) > levels


@pytest.mark.parametrize("ending", ["mp4", "mov", "mkv"])
def test_every_audio_track_is_copied_in_sync(run, ending):
    make_clip(
        "a.mp4", f"{BOTH_TONES} -metadata:s:a:1 language=fra -metadata title=Tea", more_inputs=TONES
    )
    run.copy("a.mp4", f"r.{ending}")
    for track in ("a:0", "a:1"):
        before, after = packets("a.mp4", track), packets(f"r.{ending}", track)
        assert [crc for _, crc in before] == [crc for _, crc in after]
        lead = (after[-1][0] - times(f"r.{ending}")[0]) - (before[-1][0] - times("a.mp4")[0])
        assert abs(lead) < 0.002
    assert "Tea" in describe(f"r.{ending}") and times(f"r.{ending}") == times("a.mp4")
    assert re.search(r"\(fr[ae]\): Audio", describe(f"r.{ending}"))


@pytest.mark.parametrize("name", ["a.mkv", "a.ts", "a.mp4"])
def test_a_late_picture_stays_late(run, name):
    make_clip(
        name,
        ",setpts=PTS+0.2/TB -fps_mode passthrough -c:v libx264 -c:a aac",
        more_inputs="-f lavfi -t 1 -i sine",
    )
    run.copy(name, "r.mp4")
    before, after = (times(n, "a:0")[-1] - times(n)[0] for n in (name, "r.mp4"))
    assert abs(before - after) < 0.003 and times("r.mp4")[0] < 0.3


def test_audio_is_re_encoded_only_if_it_must_be(run):
    make_clip("a.mkv", f"{BOTH_TONES} -c:a:0 wmav2 -c:a:1 aac", more_inputs=TONES)
    warnings = run.copy("a.mkv", "r.mp4").err
    assert "track 1 (audio, wmav2)" in warnings and "track 2" not in warnings
    assert describe("r.mp4").count("Audio: aac") == 2
    assert run.copy("a.mkv", "r.mkv").err == "" and "wmav2" in describe("r.mkv")


def test_cover_art_and_data_tracks_are_named_and_dropped(run, photo):
    make_clip("plain.mp4")
    Path("words.srt").write_text("1\n00:00:00,000 --> 00:00:00,300\nHello\n")
    inputs = "-i photo.png -i plain.mp4 -i words.srt -map 0 -map 1 -map 2 -c copy -c:s mov_text"
    ffmpeg(f"{inputs} -disposition:v:0 attached_pic -timecode 01:00:00:00 a.mp4")
    warnings = run.copy("a.mp4", "r.mkv").err
    assert "cover art" in warnings and "(data" in warnings
    assert len(times("r.mkv")) == 12 and "Subtitle" in describe("r.mkv")


@pytest.mark.parametrize("name", ["a.mov", "a.mp4"])
def test_a_timecode_track_does_not_hide_the_sound(run, name):
    make_clip(name, f"{BOTH_TONES} -timecode 01:00:00:00", more_inputs=TONES)
    run.copy(name, "r.mp4")
    assert all(packets("r.mp4", track) == packets(name, track) for track in ("a:0", "a:1"))


def test_frames_picks_a_piece_with_its_sound(run):
    make_clip("a.mp4", frames=50, more_inputs="-f lavfi -t 2 -i sine")
    run.copy("a.mp4", "r.mp4", "--frames 10:35 --lossless")
    whole = decode("a.mp4", "yuv420p").reshape(50, -1)
    assert np.array_equal(decode("r.mp4", "yuv420p"), whole[10:35].ravel())
    sound = times("r.mp4", "a:0")
    assert times("r.mp4")[0] == 0 and abs(sound[0]) < 0.05 and abs(sound[-1] - 1) < 0.05
    run.refuses("restore a.mp4 -o s.mp4 --frames 50:60", saying="selects none")


def test_a_piece_is_scored_against_the_same_frames(run):
    make_clip("a.mp4")
    run("blur a.mp4 -o c.mp4 --sigma 1 --frames 4:")
    assert run("restore c.mp4 -o r.png --frames 3:4 --json").json["psnr"] > 35


@pytest.mark.parametrize("name", ["a.gif", "a.avi", "a.webm", "a.h264", "a.y4m", "a.mpg", "a.apng"])
def test_other_containers(run, name):
    make_clip(name, "-pix_fmt rgb24" if name == "a.apng" else "")
    run("restore", name, "-o r.mp4 --sigma 1")
    assert np.diff(times("r.mp4")).tolist() == [Fraction(1, 25)] * 11


def test_a_long_clip_is_sampled_past_its_black_opening(run):
    make_clip("a.mp4", ",gblur=sigma=2:steps=4,fade=in:400:1 -preset ultrafast -crf 10", frames=620)
    found = run("restore a.mp4 -o r.mp4 --preset ultrafast --json").json
    assert found["frame_count"] == 620 and found["psf"]["sigma"] == pytest.approx(2, rel=0.3)


def test_one_global_solve_in_two_passes_equals_the_one_in_memory(run):
    make_clip("a.mp4", size="200x150", frames=30)
    run("blur a.mp4 -o c.npy --sigma 2 --noise-level 0.01")
    run("restore c.npy -o r.npy --method ggkb")
    options = {"method": "ggkb", "boundary": "reflect", "noise_level": 0.01, "memory": 1 << 32}
    wanted = restore(np.load("c.npy"), sigma=2, engine="matrix-free", **options).image
    assert np.allclose(np.load("r.npy"), wanted, atol=1e-9)


def test_groups_are_in_the_report(run):
    make_clip("a.mp4")
    options = "--psf motion:5,30 --method ggkb --noise-level 0.05 --memory 8M --json"
    found = run("restore a.mp4 -o r.mp4", options).json
    assert 1 <= found["frames_per_group"] < 12 == len(times("r.mp4"))


@pytest.mark.parametrize("options", ["", "--refine"])
def test_compressed_video_is_improved_on_its_own_planes(run, options):
    make_clip("truth.mkv", "-c:v ffv1 -pix_fmt bgr0", size="160x128", frames=6)
    ffmpeg("-i truth.mkv -vf gblur=sigma=2:steps=6 -pix_fmt yuv420p -crf 20 a.mp4")
    found = run("restore a.mp4 -o r.mp4 --sigma 2 --reference truth.mkv --json", options).json
    assert found["psnr"] > psnr(decode("a.mp4"), decode("truth.mkv")) + 1


@pytest.mark.parametrize(
    "name",
    [
        "flower.mp4",
        "stream-of-water.mp4",
        "bear-vp9-odd-dimensions.webm",
        "sample_android_slow_motion.mp4",
    ],
)
def test_real_videos(run, data, name):
    source = Path(name)
    source.symlink_to(data / "video" / name)
    run("restore", source, "-o r.mp4 --sigma 0.4 --preset ultrafast")
    assert times("r.mp4") == times(source)
    assert layout("r.mp4").partition("(")[2] == layout(source).partition("(")[2] or "bear" in name
    if "Audio" in describe(source):
        assert packets("r.mp4", "a:0") == packets(source, "a:0")
    assert psnr(decode("r.mp4", "gray"), decode(source, "gray")) > 28


def test_letterboxed_video_is_restored_inside_its_bars(run):
    make_clip("truth.mkv", ",pad=160:176:0:24 -c:v ffv1", size="160x128", frames=6)
    make_clip("a.mp4", ",gblur=sigma=2:steps=6,pad=160:176:0:24 -crf 18", size="160x128", frames=6)
    found = run("restore a.mp4 -o r.mp4 --sigma 2 --reference truth.mkv --json").json
    assert "160x128" in found["notes"][0]
    assert found["psnr"] > psnr(decode("a.mp4"), decode("truth.mkv")) + 1
