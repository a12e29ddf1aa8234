"""Test pictures, blurred by SciPy from a scene larger than the frame."""

import io
import os
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import skimage.data
from PIL import Image
from scipy import io as matlab
from scipy import ndimage, signal

DATA = Path(os.environ["TENSOR_RESTORE_DATA"]) if os.environ.get("TENSOR_RESTORE_DATA") else None
_WHEEL = ("astronaut.png", "coffee.png", "chelsea.png", "rocket.jpg", "motorcycle_left.png",
          "ihc.png", "hubble_deep_field.jpg", "retina.jpg")  # fmt: skip


def ffmpeg(*arguments, data=None):
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y", *map(str, arguments)]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def shrunk(image, longest=512):
    image = image.convert("RGB")
    image.thumbnail((longest, longest), Image.Resampling.LANCZOS)
    return np.asarray(image) / 255


def photos():
    """Colour photos, of up to 512 pixels a side."""
    folder = Path(skimage.data.data_dir)
    found = {name: shrunk(Image.open(folder / name)) for name in _WHEEL}
    if DATA:
        for name in ("paper/papav256.pbm", "exif/Landscape_1.jpg"):
            found[name] = shrunk(Image.open(DATA / name))
        for name in ("video/flower.mp4", "video/stream-of-water.mp4"):
            still = ffmpeg("-i", DATA / name, "-frames:v", 1, "-f", "apng", "-")
            found[name] = shrunk(Image.open(io.BytesIO(still)), 480)
    return found


def mosaic(height, width):
    """A large scene, of the photos side by side."""
    tiles = [np.pad(p, [(0, 512), (0, 512), (0, 0)], "symmetric") for p in photos().values()]
    rows, columns = range(-(-height // 400)), range(-(-width // 500))
    strips = ([tiles[(5 * r + c) % len(tiles)][:400, :500] for c in columns] for r in rows)
    return np.vstack([np.hstack(strip) for strip in strips])[:height, :width]


def gaussian(sigma):
    reach = int(np.ceil(4 * sigma))
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.outer(taps, taps) / taps.sum() ** 2


def captured(scene, psf, noise, rng):
    """The frame's truth, and what an 8-bit camera records; `noise` is a share of white."""
    blurred = signal.fftconvolve(scene, psf.reshape(psf.shape + (1,) * (scene.ndim - 2)), "valid")
    height, width = (size // 2 * 2 for size in blurred.shape[:2])
    blurred = blurred[:height, :width]
    truth = scene[psf.shape[0] // 2 :, psf.shape[1] // 2 :][:height, :width]
    return truth, to_bytes(blurred + noise * rng.standard_normal(blurred.shape))


def to_bytes(picture):
    return np.rint(np.clip(picture, 0, 1) * 255).astype(np.uint8)


def filmed(scene, psf, noise, rng, frames=8):
    """As `captured`, for a slow pan across the scene."""
    moved = (ndimage.shift(scene, (0, -0.7 * t, 0), order=3, mode="mirror") for t in range(frames))
    truths, clip = zip(*(captured(s[:, :-8], psf, noise, rng) for s in moved), strict=True)
    return np.clip(truths, 0, 1), np.stack(clip)


_EXACT = ("-sws_flags", "bicubic+accurate_rnd+full_chroma_int")


def write_h264(path, clip, crf):
    size = f"{clip.shape[2]}x{clip.shape[1]}"
    source = ("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", size, "-i", "-")
    ffmpeg(*source, *_EXACT, "-pix_fmt", "yuv420p", "-crf", crf, path, data=clip.tobytes())


def read_clip(path, shape):
    raw = ffmpeg("-i", path, *_EXACT, "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
    return np.frombuffer(raw, np.uint8).reshape(-1, *shape[-3:])


def psnr(picture, truth):
    """Of the picture as an 8-bit file would hold it."""
    stored = picture if picture.dtype == np.uint8 else to_bytes(picture)
    return float(-10 * np.log10(np.mean((stored / 255 - truth) ** 2)))


def levin_captures():
    """(sharp, captured, PSF) for each real camera shake."""
    files = (matlab.loadmat(path) for path in sorted((DATA / "levin09").glob("*.mat")))
    return [(file["x"], file["y"], file["f"][::-1, ::-1] / file["f"].sum()) for file in files]


def aligned_psnr(picture, truth):
    """Levin's captures are offset: the best whole-pixel shift within ±5, without a 20 px rim."""
    picture = picture / 255 if picture.dtype == np.uint8 else np.clip(picture, 0, 1)
    height, width = truth.shape
    errors = (
        np.mean((picture[y : height - 40 + y, x : width - 40 + x] - truth[20:-20, 20:-20]) ** 2)
        for y in range(15, 26)
        for x in range(15, 26)
    )
    return float(-10 * np.log10(min(errors)))
