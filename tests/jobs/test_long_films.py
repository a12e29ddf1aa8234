"""Films in segments: no seam, no lost time, and no lost work."""

import os
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest

from simulation import field
from simulation.clips import write_h264
from tests.processes import encoding
from tests.tools import COMMAND, decode, describe, make_clip, packets, report, times, wait_for

UNEVEN = ",settb=1/90000,setpts=N*3003+mod(N*N\\,7)*301+45000"
UNEVEN += " -fps_mode passthrough -enc_time_base 1/90000"
SLOW = "restore a.mp4 -o b.mp4 --sigma 1 --refine --no-learned --preset ultrafast"


def segments_done():
    return len(list(Path().glob(".*.work/0*.json")))


@pytest.mark.parametrize(
    ("name", "options", "ending"),
    [
        ("a.mp4", "", "mp4"),
        ("a.mp4", UNEVEN, "mp4"),
        ("a.mkv", UNEVEN, "mkv"),
        ("a.ts", "-c:v libx264 -c:a aac", "mov"),
        ("a.avi", "-c:v mpeg4 -bf 2 -c:a mp3", "mkv"),
    ],
)
def test_segments_join_as_if_there_were_none(run, short_segments, name, options, ending):
    make_clip(name, options, rate="30000/1001", frames=20, more_inputs="-f lavfi -t 0.7 -i sine")
    with short_segments():
        run(f"restore {name} -o b.{ending} --sigma 1 --preset veryfast --crf 10")
    run(f"restore {name} -o whole.{ending} --sigma 1 --preset veryfast --crf 10")
    assert len(times(f"b.{ending}")) == 20 and times(f"b.{ending}") == times(f"whole.{ending}")
    assert packets(f"b.{ending}", "a:0") == packets(f"whole.{ending}", "a:0")
    joined, whole = (decode(f"{stem}.{ending}", "gray").reshape(20, -1) for stem in ("b", "whole"))
    assert np.square(joined - whole.astype(float)).mean(axis=1).max() < 6
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("ending", ["mp4", "mkv"])
def test_lossless_segments_keep_every_sample_and_tag(run, ending):
    tags = ",setparams=range=pc:colorspace=bt2020nc:color_trc=smpte2084:color_primaries=bt2020"
    make_clip("a.mkv", f"{tags} -c:v ffv1 -pix_fmt yuv420p10le -color_range pc", frames=150)
    run.copy("a.mkv", f"b.{ending}", "--lossless")
    assert np.array_equal(*(decode(name, "yuv420p10le") for name in ("a.mkv", f"b.{ending}")))
    assert "yuv420p10le(pc, bt2020nc/bt2020/smpte2084" in describe(f"b.{ending}")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes(run, stop):
    make_clip("a.mp4", "-preset ultrafast", size="48x32", frames=210)
    process = psutil.Popen([*COMMAND, *SLOW.split()], stderr=subprocess.PIPE, text=True)
    wait_for(segments_done)
    process.send_signal(stop)
    message = process.communicate()[1]
    assert not Path("b.mp4").exists() and (stop == signal.SIGKILL or ".work" in message)
    assert re.search(r"resumed: [12] of 3", run(SLOW).err)
    assert times("b.mp4") == times("a.mp4") and sorted(os.listdir()) == [
        "a.mp4",
        "b.mp4",
        "b.mp4.json",
    ]


def failing_to_join(run, monkeypatch, line):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr("tensor_restore.media.video.writing.writer.Writer.join", full_disk)
        assert re.search("No space.*work so far", run(line, code=1).err)


def test_a_resumed_film_equals_a_whole_one_and_other_options_start_afresh(run, coffee, monkeypatch):
    views = np.tile(field.pan(coffee[30:160, 60:220], 10), (15, 1, 1, 1))
    write_h264("a.mp4", field.shaken(views, np.random.default_rng(0)), 18)
    line = "restore a.mp4 -o b.mp4 --lossless --overwrite"
    failing_to_join(run, monkeypatch, line)
    next(Path().glob(".*.work/000001.mp4")).write_bytes(b"cut short")
    assert "resumed: 1 of 2" in run(line).err and report("b.mp4")["shots"][0]["fused"]
    resumed = decode("b.mp4", "yuv420p")
    failing_to_join(run, monkeypatch, f"{line} --sigma 2")
    assert "resumed" not in run(line).err and np.array_equal(resumed, decode("b.mp4", "yuv420p"))


def test_a_film_spreads_over_a_cluster_that_loses_a_worker(run, cluster):
    make_clip("a.mp4", "-preset ultrafast", size="48x32", frames=150)
    line = [*COMMAND, *SLOW.split(), "--lossless", "--scheduler", cluster.address]
    process = psutil.Popen(line, stderr=subprocess.PIPE, text=True)
    assert "waiting for a worker" in process.stderr.readline()
    workers = cluster.add_workers(2)
    wait_for(lambda: encoding(*workers)).kill()
    assert process.wait(120) == 0 and not list(Path().glob(".*"))
    remote = decode("b.mp4", "yuv420p")
    run(SLOW, "--lossless --overwrite")
    assert np.array_equal(remote, decode("b.mp4", "yuv420p"))
