"""Photos to test on: scikit-image's, and those in the folder of third-party data."""

import io
import os
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image
from scipy import io as matlab

from simulation.clips import ffmpeg

DATA = Path(os.environ["TENSOR_RESTORE_DATA"]) if os.environ.get("TENSOR_RESTORE_DATA") else None
_WHEEL = ("astronaut.png", "coffee.png", "chelsea.png", "rocket.jpg", "motorcycle_left.png",
          "ihc.png", "hubble_deep_field.jpg", "retina.jpg")  # fmt: skip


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


def levin_captures():
    """(sharp, captured, PSF) for each real camera shake."""
    files = (matlab.loadmat(path) for path in sorted((DATA / "levin09").glob("*.mat")))
    return [(file["x"], file["y"], file["f"][::-1, ::-1] / file["f"].sum()) for file in files]
