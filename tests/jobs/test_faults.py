"""Bad input gets one line, and nothing is lost or left behind."""

import os
import resource
import shutil
import signal
import socket
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile
from PIL import Image

from tests.processes import ffmpegs
from tests.tools import COMMAND, ffmpeg, make_clip, times, wait_for


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize(
    "name",
    [
        "a.png",
        "a.jpg",
        "a.tif",
        "pages.tif",
        "a.npy",
        "a.mp4",
        "fast.mp4",
        "a.mkv",
        "a.webm",
        "a.avi",
    ],
)
def test_truncated_and_empty_files(run, photo, name, share):
    if name == "a.npy":
        np.save(name, photo)
    elif name == "pages.tif":
        tifffile.imwrite(name, np.stack([photo] * 4))
    elif name in ("a.png", "a.jpg", "a.tif"):
        Image.fromarray(photo).save(name)
    else:
        make_clip(name, "-g 5 -movflags +faststart" if name == "fast.mp4" else "-g 5", frames=60)
    os.truncate(name, int(share * os.path.getsize(name)))
    run.refuses(
        f"restore {name} -o r.mkv --sigma 1", saying=(name, "truncated" if share else "empty")
    )


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.full((4, 9, 9, 1), np.nan), "NaN"),
        (np.array([[1, np.inf]]), "infinite"),
        (np.array([[Trap()]]), "real numbers"),
        (np.ones((3, 3), complex), "real numbers"),
        (np.ones(5), "shape"),
        (np.ones((0, 5)), "shape"),
    ],
)
def test_bad_arrays(run, array, cause):
    np.save("a.npy", array)
    run.refuses("restore a.npy -o r.npy --sigma 1", saying=("a.npy", cause))


def test_other_bad_inputs(run, photo):
    cover = "-i photo.png -map 0 -map 1 -c:v copy -disposition:v attached_pic"
    ffmpeg(f"-f lavfi -t 0.2 -i sine {cover} song.mp4")
    Path("words.png").write_text("not a picture\n" * 50)
    np.save("zero.npy", np.zeros((3, 3)))
    os.mkfifo("pipe.png")
    run.refuses("restore song.mp4 -o r.mp4", saying=("song.mp4", "no video"))
    run.refuses("restore words.png -o r.png", saying=("words.png", "not an image"))
    Image.fromarray(photo).save("scan.pdf")
    run.refuses("restore scan.pdf -o r.png", saying=("scan.pdf", "export it"))
    run.refuses("restore gone.png -o r.png", saying=("gone.png", "No such file"))
    run.refuses("restore pipe.png -o r.png", saying=("pipe.png", "regular file"))
    run.refuses("restore photo.png -o r.png --psf zero.npy", saying=("zero.npy", "all zero"))


def test_mismatched_references(run, photo):
    Image.fromarray(photo[1:]).save("short.png")
    make_clip("a.mp4", frames=30)
    make_clip("b.mp4", frames=29)
    run.refuses("evaluate photo.png short.png", saying=("128x96", "128x95"))
    run.refuses("restore photo.png -o r.png --reference short.png", saying="short.png")
    run.refuses("evaluate a.mp4 b.mp4", saying=("30 frames", "29"))


def test_bad_destinations_are_refused(run, photo):
    make_clip("a.mp4")
    run.refuses("restore photo.png -o r.xyz", saying=("r.xyz", "unknown output format"))
    run.refuses("restore photo.png -o nowhere/r.png", saying="nowhere")
    run.refuses("restore photo.png -o photo.png/r.png", saying="photo.png/r.png")
    run.refuses("restore a.mp4 -o r.png", saying=("r.png", "--frames"))


def test_the_size_limit_is_checked_from_the_header(run, photo):
    data = bytearray(Path("photo.png").read_bytes())
    data[16:24] = struct.pack(">II", 60_000, 60_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    Path("huge.png").write_bytes(data)
    Path("huge.ppm").write_bytes(b"P6 60000 60000 255\n")
    for name in ("huge.png", "huge.ppm"):
        run.refuses(f"restore {name} -o r.png", saying=(name, "216 GB", "250 megapixels"))


@pytest.mark.parametrize(
    "stem", ["a b", "été", "100%d", "http:x", "-dash", "$(x);'\"", "a\nb", "\udcff"]
)
def test_file_names_stay_file_names(run, photo, stem):
    make_clip("a.mp4", frames=3, more_inputs="-f lavfi -t 0.1 -i sine")
    for source in ("a.mp4", "photo.png"):
        name, output = Path(stem + source), Path(f"{stem}out{source}")
        shutil.copy(source, name)
        run("blur --sigma 1", Path(f"--output={output}"), "--", name)
        assert run("restore -o", Path(f"r{source}"), "--json --", output).json["psnr"] > 25


@pytest.mark.parametrize(
    "text",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile '{}'\n",
        '<MPD profiles="urn:mpeg:dash:profile:isoff-on-demand:2011"><Period><AdaptationSet '
        'contentType="video"><Representation><BaseURL>{}</BaseURL></Representation>'
        "</AdaptationSet></Period></MPD>",
    ],
)
def test_playlists_open_nothing(run, text):
    with socket.create_server(("127.0.0.1", 0)) as server:
        Path("a.mp4").write_text(text.format(f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"))
        run.refuses("restore a.mp4 -o r.mp4", saying="a.mp4")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("event", ["SIGINT", "SIGTERM", "encoder", "decoder"])
def test_an_interruption_leaves_the_older_output_and_nothing_else(here, event):
    make_clip("a.mp4", "-preset ultrafast", size="320x240", frames=400)
    Path("r.mp4").write_text("older")
    line = [*COMMAND, *"restore a.mp4 -o r.mp4 --sigma 1 --refine --overwrite".split()]
    process = psutil.Popen(line, stderr=subprocess.PIPE, text=True)
    children = wait_for(lambda: len(both := ffmpegs(process)) == 2 and both)
    if event in children:
        children[event].kill()
    else:
        process.send_signal(signal.Signals[event])
    message = process.communicate()[1]
    assert process.returncode == (1 if event in children else 128 + signal.Signals[event])
    assert message.count("\n") == 1 and not any(c.is_running() for c in children.values())
    assert sorted(os.listdir()) == ["a.mp4", "r.mp4"] and Path("r.mp4").read_text() == "older"


@pytest.mark.parametrize("output", ["r.mp4", "r.mkv", "r.npy", "r.tif", "r.png --frames 0:1"])
def test_a_full_disk(here, output):
    make_clip("a.mp4", size="320x240")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    line = [*COMMAND, *f"restore a.mp4 --sigma 1 -o {output}".split()]
    finished = subprocess.run(line, capture_output=True, text=True, preexec_fn=small_disk)
    assert finished.returncode == 1 and finished.stderr.count("\n") == 1
    assert output.split()[0] in finished.stderr and os.listdir() == ["a.mp4"]


def test_damage_inside_a_video_is_reported(run):
    make_clip("a.mkv", "-g 5", frames=40)
    data = bytearray(Path("a.mkv").read_bytes())
    start = data.rindex(b"\x65\x88", 0, len(data) // 2) + 30
    data[start : start + 200] = bytes(range(200))
    Path("a.mkv").write_bytes(data)
    assert "damaged in places" in run("restore a.mkv -o r.mp4 --sigma 1").err
    assert len(times("r.mp4")) == 40
