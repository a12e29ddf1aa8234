"""A folder of results with one of everything."""

import json
from pathlib import Path

import numpy as np
import tifffile
from astropy.io import fits
from PIL import Image

from simulation import camera, field
from simulation.clips import write_h264
from tests.tools import write_dng

AWKWARD = "<script>alert(1)<!-- &amp; {{data}} #?%20\"'.png"


def restore_a_folder(run, coffee):
    """From in/ to out/. gone.png has lost its input, and broken.png failed."""
    Path("in/deep").mkdir(parents=True)
    rng = np.random.default_rng(0)
    soft = field.soft(coffee, 2, rng)
    (turned := Image.Exif())[274] = 6
    Image.fromarray(np.rot90(soft.repeat(6, 0).repeat(6, 1))).save("in/large.jpg", exif=turned)
    for name in ("gone.png", AWKWARD):
        Image.fromarray(soft).save(f"in/{name}")
    tifffile.imwrite("in/deep/dim.tif", soft[..., 1] + np.uint16(1000))
    fits.writeto("in/sky.fits", soft[..., 1] * np.float32(1e-4))
    write_dng("in/raw.dng", field.soft(camera.to_light(coffee), 2, rng) / 255)
    Path("in/broken.png").write_text("no picture")
    run("restore in -o out -r --sigma 2 --jobs 1", code=1)
    Path("in/gone.png").unlink()
    Image.fromarray(camera.to_bytes(coffee[20:110, 60:200])).save("sharp.png")
    write_h264("film.mp4", field.shots(coffee[30:160, 60:220], rng)[1], 15)
    for name in ("sharp.png", "film.mp4"):
        run(f"restore {name} -o out/{name}")


def multiply(count):
    """Copies of one report, with results and confidences of their own."""
    report = json.loads(Path("out/sharp.png.json").read_text())
    for number in range(count):
        Image.new("RGB", (140, 90), (number % 32 * 8, number // 32 * 8, 0)).save(
            f"out/{number}.png"
        )
        own = {"output": f"out/{number}.png", "confidence": 0.5 + number % 50 / 100}
        Path(f"out/{number}.png.json").write_text(json.dumps(report | own))
