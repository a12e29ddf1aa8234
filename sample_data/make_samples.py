"""Makes the sample photos and clip from scikit-image's `coffee`."""

import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import skimage.data
from PIL import Image

from simulation import camera

HERE = Path(__file__).parent
PAN = "crop=320:240:x=90+4*n:y=30+2*n,scale=out_color_matrix=bt709,format=yuv420p"
TAGS = "setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=bt709"

Image.fromarray(skimage.data.coffee()).save(HERE / "coffee.png", optimize=True)
rng = np.random.default_rng(0)
shaken = camera.exposed(
    camera.to_light(skimage.data.coffee() / 255), camera.hand_shake(23, rng), rng
)
Image.fromarray(shaken).save(HERE / "shaken.jpg", quality=92)
subprocess.run(
    [
        imageio_ffmpeg.get_ffmpeg_exe(),
        *"-v error -y -loop 1 -framerate 25 -i coffee.png -f lavfi -i sine=440 -t 1.2".split(),
        *f"-vf {PAN},{TAGS} -crf 12 -c:a aac -b:a 48k -bitexact coffee.mp4".split(),
    ],
    cwd=HERE,
    check=True,
)
