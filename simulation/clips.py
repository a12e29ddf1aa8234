"""Clips to and from H.264, by ffmpeg itself."""

import io
import subprocess

import numpy as np
from PIL import Image

_EXACT = ("-sws_flags", "bicubic+accurate_rnd+full_chroma_int")


def ffmpeg(*arguments, data=None):
    import imageio_ffmpeg  # noqa: PLC0415 (a machine that only trains may lack it)

    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y", *map(str, arguments)]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def write_h264(path, clip, crf):
    size = f"{clip.shape[2]}x{clip.shape[1]}"
    source = ("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", size, "-i", "-")
    ffmpeg(*source, *_EXACT, "-pix_fmt", "yuv420p", "-crf", crf, path, data=clip.tobytes())


def read_clip(path, shape):
    raw = ffmpeg("-i", path, *_EXACT, "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
    return np.frombuffer(raw, np.uint8).reshape(-1, *shape[-3:])


def shape_of(path):
    """(H, W, 3)."""
    still = ffmpeg("-i", path, "-frames:v", 1, "-f", "apng", "-")
    return *Image.open(io.BytesIO(still)).size[::-1], 3
