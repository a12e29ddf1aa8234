"""Makes the sample photo and clip from scikit-image's `coffee`. Run it from anywhere."""

import subprocess
from pathlib import Path

import imageio_ffmpeg
import skimage.data
from PIL import Image

HERE = Path(__file__).parent
PAN = "crop=320:240:x=90+4*n:y=30+2*n,scale=out_color_matrix=bt709,format=yuv420p"
TAGS = "setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=bt709"

Image.fromarray(skimage.data.coffee()).save(HERE / "coffee.png", optimize=True)
subprocess.run(
    [
        imageio_ffmpeg.get_ffmpeg_exe(),
        *"-v error -y -loop 1 -framerate 25 -i coffee.png -f lavfi -i sine=440 -t 1.2".split(),
        *f"-vf {PAN},{TAGS} -crf 12 -c:a aac -b:a 48k -bitexact coffee.mp4".split(),
    ],
    cwd=HERE,
    check=True,
)
