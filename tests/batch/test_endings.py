"""However a batch ends, it leaves no worker and no half-written file; and it says what it did."""

import csv
import os
import shutil
import signal
import subprocess
from functools import partial
from pathlib import Path

import psutil
import pytest
from PIL import Image, ImageSequence

from tensor_restore.batch.executor import News
from tensor_restore.batch.run import Batch
from tensor_restore.jobs.task import Task
from tensor_restore.psfs.disc import Disc
from tensor_restore.settings.frame_range import FrameRange
from tensor_restore.settings.solver import Settings
from tests.processes import encoding
from tests.tools import COMMAND, make_clip, wait_for

SET_HANDLER = signal.signal  # The `run` fixture replaces it.
BATCH = "restore in -o out --sigma 1 --refine --preset ultrafast"


@pytest.fixture
def films(here):
    Path("in").mkdir()
    make_clip("in/0.mp4", "-preset ultrafast", size="320x240", frames=120)
    shutil.copy("in/0.mp4", "in/1.mp4")


def test_a_folder_is_locked_and_a_hang_up_cleans_it(run, films):
    heed = partial(SET_HANDLER, signal.SIGHUP, signal.SIG_DFL)  # The tests may run under nohup.
    batch = psutil.Popen([*COMMAND, *BATCH.split()], start_new_session=True, preexec_fn=heed)
    wait_for(lambda: encoding(batch))
    family = batch.children(recursive=True)
    assert "another run" in run(BATCH, code=1).err and list(Path("out").glob(".*.part"))
    os.killpg(batch.pid, signal.SIGHUP)
    assert batch.wait(60) == 129 and os.listdir("out") == []
    assert not [p for p in psutil.wait_procs(family, 10)[1] if p.status() != psutil.STATUS_ZOMBIE]


def test_ctrl_c_stops_a_clusters_workers_and_a_dead_scheduler_is_one_line(films, cluster):
    workers, line = (
        cluster.add_workers(1),
        [*COMMAND, *BATCH.split(), "-q", "--scheduler", cluster.address],
    )
    batch = psutil.Popen(line, stderr=subprocess.DEVNULL)
    wait_for(lambda: encoding(*workers))
    batch.send_signal(signal.SIGINT)
    assert batch.wait(60) == 130 and os.listdir("out") == [] and not encoding(*workers)
    batch = psutil.Popen(line, stderr=subprocess.PIPE, text=True)
    wait_for(lambda: encoding(*workers))
    cluster.scheduler.kill()
    message = batch.communicate(timeout=90)[1]
    assert batch.returncode == 1 and message.count("\n") == 1 and "scheduler has gone" in message


def test_progress_comes_from_within_a_long_file(films):
    settings, heard = Settings(psf=Disc(2), refine=True), []
    task = Task(Path("in/0.mp4"), Path("out/0.mp4"), settings, name="0", span=FrameRange(0, 12))
    Batch("restore", [task], Path("out")).run(heard.append)
    assert any(isinstance(event, News) and 0 < event.share < 1 for event in heard)


def test_notes_reach_the_summary_and_animations_stay_so(run, photo):
    Path("in").mkdir()
    Image.fromarray(photo[:90]).save("in/sharp.png")
    frames = [Image.fromarray(photo[:64, shift:][:, :64]) for shift in range(3)]
    for name in ("in/a.webp", "in/b.png"):
        frames[0].save(
            name, save_all=True, append_images=frames[1:], duration=[50, 120, 80], loop=2
        )
    assert "sharp.png: the picture looks sharp already" in run("restore in/sharp.png -o alone/").out
    with open("alone/summary.csv", newline="") as file:
        assert "left as it is" in next(csv.DictReader(file))["notes"]
    run("restore in -o out --sigma 0.8")
    for name in ("out/a.webp", "out/b.png"):
        with Image.open(name) as found:
            durations = [
                frame.load() and frame.info["duration"] for frame in ImageSequence.Iterator(found)
            ]
            assert durations == [50, 120, 80] and found.info["loop"] == 2
