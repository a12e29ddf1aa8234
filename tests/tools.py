"""Independent ways to make and inspect files: nothing here imports the product."""

import functools
import io
import json
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import tifffile
from PIL import Image

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
COMMAND = [sys.executable, "-m", "tensor_restore"]
CAST = np.array([0.45, 1, 0.65])  # Of a raw file's sensor.
EXACT = "-sws_flags bicubic+accurate_rnd+full_chroma_int"


def ffmpeg(arguments, check=True):
    command = [
        imageio_ffmpeg.get_ffmpeg_exe(),
        "-hide_banner",
        "-nostdin",
        "-y",
        *arguments.split(),
    ]
    return subprocess.run(command, capture_output=True, check=check)


@functools.cache
def _uncompressed_coffee():
    """ffmpeg decodes a looped picture anew for every frame."""
    Image.open(SAMPLES / "coffee.png").save(file := io.BytesIO(), "PPM")
    return file.getvalue()


def make_clip(name, options="", size="96x64", rate=25, frames=12, more_inputs=""):
    source = f"-loop 1 -framerate {rate} -t {float(frames / Fraction(rate)) - 1e-4} -i coffee.ppm"
    Path("coffee.ppm").write_bytes(_uncompressed_coffee())
    pan = f"crop={size.replace('x', ':')}:x=200+mod(2*n\\,100):y=100"
    filters, _, options = options.partition(" ") if options.startswith(",") else ("", "", options)
    layout = "" if "pix_fmt" in options else "-pix_fmt yuv420p"
    ffmpeg(f"{source} {more_inputs} -filter:v:0 {pan}{filters} {layout} {options} {name}")
    Path("coffee.ppm").unlink()


def describe(path):
    return ffmpeg(f"-i {path}", check=False).stderr.decode()


def decode(path, layout="rgb24"):
    raw = ffmpeg(
        f"-i {path} -map 0:v:0 -fps_mode passthrough {EXACT} -pix_fmt {layout} -f rawvideo -"
    )
    return np.frombuffer(raw.stdout, "<u2" if layout.endswith("le") else "u1")


def packets(path, stream="v:0"):
    """(time, checksum) of each packet, in order of time."""
    lines = ffmpeg(f"-copyts -i {path} -map 0:{stream} -c copy -f framecrc -").stdout.decode()
    lines = lines.splitlines()
    tick = next(Fraction(line.split()[-1]) for line in lines if line.startswith("#tb"))
    rows = (line.split(",") for line in lines if not line.startswith("#"))
    return sorted((int(row[2]) * tick, row[5]) for row in rows)


def times(path, stream="v:0"):
    return [when for when, _ in packets(path, stream)]


def report(path):
    return json.loads(Path(f"{path}.json").read_text())


def psnr(first, second, peak=255):
    error = np.mean((np.asarray(first, float) - second) ** 2)
    return 10 * np.log10(peak**2 / error) if error else np.inf


def relative_error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def dense(operator):
    """The operator's matrix, from its action on every unit tensor."""
    size = int(np.prod(operator.input_shape))
    return operator.apply(np.eye(size).reshape(*operator.input_shape, size)).reshape(-1, size)


def gradient_matrix(height, width, periodic=False):
    def differences(size):
        matrix = np.roll(np.eye(size), 1, axis=1) - np.eye(size)
        return matrix if periodic else matrix[:-1]

    down, across = differences(height), differences(width)
    return np.vstack([np.kron(down, np.eye(width)), np.kron(np.eye(height), across)])


def tikhonov(matrix, c, mu, penalty=None):
    weight = np.eye(matrix.shape[1]) if penalty is None else penalty.T @ penalty
    return np.linalg.solve(matrix.T @ matrix + mu * weight, matrix.T @ c.reshape(len(matrix), -1))


def wait_for(condition, seconds=90):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def mosaic(rgb):
    """RGGB."""
    colours = np.tile([[0, 1], [1, 2]], np.add(rgb.shape[:2], 1) // 2)[: len(rgb), : rgb.shape[1]]
    return np.take_along_axis(rgb, colours[..., None], 2)[..., 0]


def fractions(values):
    return [number for value in np.ravel(values) for number in (round(value * 1e4), 10_000)]


def write_dng(name, light, orientation=1, first=(), sensor=(), neutral=True, sites=None, **how):
    """A preview, with a 12-bit mosaic or the given `sites` below it. It has sRGB's primaries."""
    from_xyz = [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.204, 1.057]]
    first = [*first, (271, 2, 0, "Maker"), (274, 3, 1, orientation), (50706, 1, 4, (1, 4, 0, 0))]
    first += [(50721, 10, 9, fractions(CAST[:, None] * from_xyz))]
    first += [(50728, 5, 3, fractions(CAST))] * neutral
    sensor, black, white = list(sensor), 200, 4095
    if sites is None:
        sensor += [(50714, 3, 1, black), (50717, 3, 1, white)]
        sites = np.rint(black + (white - black) * mosaic(light * CAST).clip(0, 1)).astype("u2")
    if sites.ndim == 2:
        sensor += [(33421, 3, 2, (2, 2)), (33422, 1, 4, (0, 1, 1, 2))]
    how |= {"photometric": "cfa"} if sites.ndim == 2 else {"photometric": 34892, "planarconfig": 1}
    with tifffile.TiffWriter(name) as file:
        file.write(np.zeros((16, 24, 3), "u1"), subifds=1, extratags=first, metadata=None)
        file.write(sites, extratags=sensor, metadata=None, **how)
