"""Every codec and container that we write, for a short film and for one that goes in segments."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest

from tests.tools import decode, describe, ffmpeg, make_clip, psnr, times

FULL_RANGE = ",scale=out_range=pc -pix_fmt yuv420p -color_range pc"
HDR = ",setparams=colorspace=bt2020nc:color_trc=smpte2084:color_primaries=bt2020,setsar=4/3"
SOURCES = {"full range": FULL_RANGE, "HDR": f"{HDR} -pix_fmt yuv420p10le"}
# Every two of the three choices meet at least once.
PAIRS = [
    (source, ("--crf 8", "--lossless")[(row + column) % 2], ending)
    for row, source in enumerate(SOURCES)
    for column, ending in enumerate(["mp4", "mov", "mkv", "webm", "avi"])
]


def tags(path):
    """What ffmpeg says of the file, less its name and its sizes in bytes."""
    return re.sub(r"from '.*|\d+ kb/s|@ 0x\w+", "", describe(path))


@pytest.fixture
def in_segments(run, short_segments):
    def restore(source, output, *options):
        with short_segments():
            return run.copy(source, output, *options)

    return restore


@pytest.mark.parametrize(("source", "options", "ending"), PAIRS)
def test_a_long_film_has_the_tags_of_a_short_one(run, in_segments, source, options, ending):
    make_clip(
        "a.mp4", f"{SOURCES[source]} -metadata title=Tea", more_inputs="-f lavfi -t 0.48 -i sine"
    )
    short, long = f"short.{ending}", f"long.{ending}"
    said = run.copy("a.mp4", short, options).err
    assert in_segments("a.mp4", long, options).err == said.replace(short, long)
    assert tags(long) == tags(short) and times(long) == times(short) and "Audio" in tags(long)
    wanted = "(pc" if source == "full range" else "bt2020nc/bt2020/smpte2084"
    assert wanted in tags(long) or "no room" in said
    written, given = (decode(name, "gray").ravel().astype(float) for name in (long, "a.mp4"))
    if "no room" in said:  # Without its tags, it is decoded to other levels.
        written = np.polyval(np.polyfit(written, given, 1), written)
    assert psnr(written, given) > 38


@pytest.mark.parametrize("folder", ["Take #2", "what?", "it's 100%", "a:b"])
def test_a_long_film_is_written_under_any_folder_name(in_segments, folder):
    make_clip("a.mp4")
    Path(folder).mkdir()
    in_segments("a.mp4", f"{folder}/b.mp4")
    Path(folder, "b.mp4").rename("b.mp4")
    assert times("b.mp4") == times("a.mp4")


def test_avi_spaces_uneven_frames_evenly_and_says_so(run, in_segments):
    make_clip(
        "a.mp4", ",settb=1/1000,setpts=N*N*7+N*20 -fps_mode passthrough -enc_time_base 1/1000"
    )
    for write in (run.copy, in_segments):
        assert "evenly spaced" in write("a.mp4", "r.avi").err
        assert len(times("r.avi")) == 12 and len(set(np.diff(times("r.avi")))) == 1


def make_sphere(name):
    """Google's first 360° mark, which ffmpeg reads but does not write."""
    make_clip(name)
    keys = (
        "Spherical>true",
        "Stitched>true",
        "StitchingSoftware>x",
        "ProjectionType>equirectangular",
    )
    keys += ("StereoMode>top-bottom",)
    text = "".join(f"<GSpherical:{key}</GSpherical:{key.split('>')[0]}>" for key in keys).encode()
    box = b"uuid" + bytes.fromhex("ffcc8263f8554a938814587a02521fdd") + text
    data = bytearray(Path(name).read_bytes())
    for parent in (data.rfind(b"moov") - 4, data.rfind(b"trak") - 4):
        end = parent + int.from_bytes(data[parent : parent + 4])
        struct.pack_into(">I", data, parent, end - parent + len(box) + 4)
    Path(name).write_bytes(data[:end] + (len(box) + 4).to_bytes(4) + box + data[end:])


@pytest.mark.parametrize("ending", ["mp4", "mkv", "webm", "avi"])
def test_the_360_mark_and_the_3d_layout_are_kept_or_named(run, in_segments, ending):
    make_sphere("a.mp4")
    for write in (run.copy, in_segments):
        said, found = write("a.mp4", f"r.{ending}").err, describe(f"r.{ending}")
        kept = "equirectangular" in found and "top and bottom" in found
        assert (kept, "360°" in said) == (ending != "avi", ending == "avi")


def test_a_layout_that_is_stated_twice_is_read(run):
    make_clip("a.mkv", "-x264-params frame-packing=3 -metadata:s:v stereo_mode=left_right")
    assert run.copy("a.mkv", "r.mkv").err == "" and "side by side" in describe("r.mkv")
    assert len(decode("r.mkv", "gray")) == 12 * 96 * 64


def test_attachments_and_track_flags_are_kept(run, in_segments, photo):
    make_clip("plain.mp4")
    Path("words.srt").write_text("1\n00:00:00,100 --> 00:00:00,300\nHello\n")
    Path("face.ttf").write_bytes(b"\0\1\0\0" + bytes(range(60)))
    ffmpeg(
        "-i plain.mp4 -i words.srt -map 0 -map 1 -map 1 -c:v copy -c:s ass "
        "-default_mode passthrough "
        "-disposition:s:0 0 -disposition:s:1 forced+hearing_impaired -attach face.ttf -attach "
        "photo.png -metadata:s:t:0 mimetype=font/ttf -metadata:s:t:1 mimetype=image/png "
        "-metadata:s:v stereo_mode=right_left a.mkv"
    )
    for write in (run.copy, in_segments):
        assert write("a.mkv", "r.mkv").err == ""
        streams = (
            re.findall(r"#0:[1-9].*|filename.*|Stereo 3D.*", tags(n)) for n in ("a.mkv", "r.mkv")
        )
        assert next(streams) == next(streams)
        assert Path("face.ttf").read_bytes() in Path("r.mkv").read_bytes()
    said = run.copy("a.mkv", "r.mp4").err
    assert "attachment" in said and "flag default" in said
